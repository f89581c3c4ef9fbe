"""A scenario in Python: each command that computes is one of its methods.

The methods import their studies when they are called, so that a command loads only its own.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from seir_cli import limits
from seir_cli.api import arguments
from seir_cli.api.arguments import Length, Moment, Step, choice, whole_number
from seir_cli.api.results import Library, Report, Result, SweepResult, result_of
from seir_cli.diagnostics import distributions, review
from seir_cli.errors import InputError, Place, listing
from seir_cli.methods import Kind
from seir_cli.methods import names as method_names
from seir_cli.report.document import Document, Host, Severity
from seir_cli.reproduction.default_metrics import with_infections
from seir_cli.scenario import addresses, draws, loader, records
from seir_cli.scenario.document import to_plain
from seir_cli.scenario.records import BASELINE
from seir_cli.scenario.values import check_known

if TYPE_CHECKING:
    import pandas

    from seir_cli.data.cells import Sheet
    from seir_cli.studies.run.study import Run


class Solution(Report):
    """The result of `fit` or `optimize`. `scenario` holds the values that were found."""

    def __init__(self, document: Document, scenario: Scenario) -> None:
        super().__init__(document)
        self.scenario = scenario


@dataclass(eq=False, repr=False)
class Scenario:
    """A checked scenario, from `load` or `loads`. Changing it gives a new one.

    A method's keywords are the flags of its command.
    """

    _record: records.Scenario
    _host: Host = field(default_factory=Library)
    # Addresses that were given a value, and so are not drawn.
    _given: tuple[str, ...] = ()
    _has_added_metrics: bool = False
    # The data of its `fit` section, where these came from a DataFrame.
    _frame: Sheet | None = None

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}>"

    @property
    def name(self) -> str:
        return self._record.name

    @property
    def groups(self) -> dict[str, tuple[str, ...]]:
        return dict(self._record.groups)

    @property
    def what_ifs(self) -> list[str]:
        return list(self._record.what_ifs)

    def with_values(self, values: Mapping[str, object]) -> Scenario:
        """Like `--set`: numbers, dates, truths or expressions, by address."""
        values = arguments.by_name("the values", values)
        written = {a: arguments.as_written(self._record, a, value) for a, value in values.items()}
        return self._changed(with_infections(addresses.with_values(self._record, written)), values)

    def with_metrics(self, metrics: Mapping[str, str]) -> Scenario:
        """Like `--metric`."""
        record = addresses.with_metrics(self._record, arguments.by_name("the metrics", metrics))
        return replace(self, _has_added_metrics=True)._changed(record)

    def what_if(self, name: str) -> Scenario:
        runs = addresses.runs_of(self._record)
        record = runs[check_known(name, list(runs), "a what-if", None)]
        return self._changed(record, self._record.what_ifs.get(name, ()))

    def check(self) -> Report:
        """The equations, the values and the schedule, as they are understood."""
        from seir_cli.report.views import check

        document = self._introduce(self._host.open("check"), what_ifs=True)
        distributions.columns(self._record)  # other commands can do without them
        check.show(document, self._record)
        return Report(document)

    def run(
        self,
        *,
        what_ifs: bool = False,
        method: str | None = None,
        step: Step = None,
        log: bool = False,
        engine: str = "auto",
    ) -> Result:
        """The scenario itself; with `what_ifs`, these too, as `seir run` does."""
        from seir_cli.studies.run.study import simulate, simulate_all

        scenario = self._solved_by(method, step)
        if not what_ifs:
            run = simulate(scenario._record, engine)
            scenario._tell(run.warnings)
            return scenario._alone(run, log)
        from seir_cli.report.views import run as view

        document = scenario._open("run", view.FILES, what_ifs=True)
        runs, warnings = simulate_all(scenario._record, engine)
        document.warn(*warnings)
        view.show(document, runs, log)
        others = {name: scenario._alone(run, log) for name, run in runs.items() if name != BASELINE}
        return result_of(runs[BASELINE], lambda: document, others)

    def _alone(self, run: Run, log: bool) -> Result:
        def describe() -> Document:
            from seir_cli.report.views.run import show

            document = Scenario(run.scenario)._introduce(Document("run"))
            document.warn(*run.warnings)
            show(document, {BASELINE: run}, log)
            return document

        return result_of(run, describe, {})

    def sweep(
        self, values: Mapping[str, ArrayLike], *, workers: int | None = None, engine: str = "auto"
    ) -> SweepResult:
        """One run for each element of the arrays, which broadcast together as in NumPy.

        They hold numbers, dates, lengths of time, or text as `--param` takes it.
        """
        from seir_cli.runtime.tally import Tally
        from seir_cli.studies.sweep.study import Rows, Sweep, run_table

        values = arguments.by_name("the values", values)
        shape, table = arguments.swept_table(self._record, values)
        addresses, tally = list(values), Tally(list(values))
        outcome, used = run_table(
            self._record, addresses, table, engine, arguments.workers(workers)
        )
        tally.add(outcome, table)
        self._tell(tally.warnings())

        def describe() -> Document:
            from seir_cli.report.views.sweep import show_rows

            document = self._introduce(Document("sweep"))
            sweep = Sweep.of_table(self._record, addresses, table, used)
            show_rows(document, sweep, Rows(table, outcome.metrics, outcome.problems(), tally))
            return document

        metrics = {name: metric.reshape(shape).copy() for name, metric in outcome.metrics.items()}
        return SweepResult(metrics, outcome.failed.reshape(shape))._with(describe=describe)

    def grid(
        self,
        *params: str,
        method: str | None = None,
        step: Step = None,
        log: bool = False,
        engine: str = "auto",
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Report:
        """`seir sweep`, with each `--param` as text. The rows are kept on disk, not in memory."""
        from seir_cli.report.views import sweep as view
        from seir_cli.studies.sweep.axes import from_option

        if not params or not all(isinstance(text, str) for text in params):
            fix = 'Write it like grid("beta=0.1:1:50", "gamma"). For arrays, use sweep.'
            raise InputError("give each address and its values as text.", None, fix)
        scenario = self._solved_by(method, step)
        document = scenario._open("sweep", view.FILES)
        axes, notices = zip(*(from_option(scenario._record, text) for text in params), strict=True)
        document.notice(*filter(None, notices))
        view.show(
            document, scenario._record, axes, engine, arguments.workers(workers), scheduler, log
        )
        return Report(document)

    def compare(
        self,
        *,
        methods: str | Sequence[str] = "euler,heun,rk4,pece",
        steps: Step | Iterable[Length | str] = None,
        hold: bool = False,
        engine: str = "auto",
    ) -> Report:
        """The error, the order and the cost of each method."""
        from seir_cli.report.views import compare as view
        from seir_cli.studies.compare import Comparison, read_methods, read_steps

        as_written = partial(arguments.as_written, self._record, "steps")
        sizes = None if steps is None else arguments.comma_list(steps, as_written)
        names = read_methods(arguments.comma_list(methods), sizes is not None, hold)
        document = self._open("compare", view.FILES)
        given = [] if sizes is None else read_steps(self._record, sizes)
        comparison = Comparison(self._record, engine, hold)
        with document.progress("Comparing", len(names)) as advance:
            rows = comparison.table(names, given, advance)
        view.show(document, comparison, rows)
        return Report(document)

    def analyze(
        self, *, method: str | None = None, step: Step = None, engine: str = "auto"
    ) -> Report:
        """R0, the growth rate, herd immunity and the equilibria."""
        from seir_cli.report.views import analyze as view
        from seir_cli.studies.analyze.study import analyze

        scenario = self._solved_by(method, step)
        document = scenario._open("analyze", view.FILES)
        view.show(document, analyze(scenario._record, engine), scenario._has_added_metrics)
        return Report(document)

    def fit(
        self,
        data: str | Path | pandas.DataFrame | pandas.Series[Any] | Mapping[str, Any] | None = None,
        *,
        where: Mapping[str, object] | None = None,
        from_: Moment = None,
        to: Moment = None,
        date_column: str | None = None,
        date_format: str | None = None,
        weeks: str | None = None,
        dated: str | None = None,
        count: bool = False,
        sum: bool = False,
        refresh: bool = False,
        loss: str | None = None,
        holdout: Length | None = None,
        optimizer: str = "global",
        no_intervals: bool = False,
        posterior: bool = False,
        seed: int = 1,
        method: str | None = None,
        step: Step = None,
        engine: str = "auto",
        workers: int | None = None,
    ) -> Solution:
        """Estimates what the `fit` section names. `data` takes the place of its file."""
        from seir_cli.api import fitting

        scenario = self._solved_by(method, step)
        search = fitting.Search.of(scenario._record, seed, optimizer, holdout, engine, workers)
        reading = (where, date_column, date_format, weeks, dated, count, sum)
        fit = fitting.section(
            scenario._record, scenario._frame, data, reading, from_, to, loss, refresh
        )
        document = scenario._open("fit", fitting.FILES)
        document.fields |= {"seed": search.seed, "optimizer": str(optimizer)}
        fitted = fitting.run(document, scenario._record, fit, search, not no_intervals, posterior)
        _note_redrawn(document, fitted, [unknown.address for unknown in fit.unknowns])
        return Solution(document, replace(scenario, _record=fitted, _frame=fit.frame))

    def forecast(
        self,
        data: str | Path | pandas.DataFrame | pandas.Series[Any] | Mapping[str, Any] | None = None,
        *,
        ahead: int = 4,
        as_of: Moment = None,
        backtest: str | tuple[Moment, Moment] | None = None,
        hub_target: str | None = None,
        hub_location: str | None = None,
        where: Mapping[str, object] | None = None,
        from_: Moment = None,
        to: Moment = None,
        date_column: str | None = None,
        date_format: str | None = None,
        weeks: str | None = None,
        dated: str | None = None,
        count: bool = False,
        sum: bool = False,
        refresh: bool = False,
        loss: str | None = None,
        holdout: Length | None = None,
        optimizer: str = "global",
        seed: int = 1,
        method: str | None = None,
        step: Step = None,
        engine: str = "auto",
        workers: int | None = None,
    ) -> Report:
        """The reports of the next weeks; or, with `backtest`, how good past forecasts were."""
        from seir_cli.api import fitting, forecasting

        scenario = self._solved_by(method, step)._without_given_draws()
        search = fitting.Search.of(scenario._record, seed, optimizer, holdout, engine, workers)
        reading = (where, date_column, date_format, weeks, dated, count, sum)
        fit = fitting.section(
            scenario._record, scenario._frame, data, reading, from_, to, loss, refresh
        )
        asked = forecasting.Question.of(
            ahead, as_of, backtest, hub_target, hub_location, self._given
        )
        document = scenario._open("forecast", forecasting.FILES, what_ifs=backtest is None)
        document.fields["seed"] = search.seed
        forecasting.run(document, scenario._record, fit, search, asked)
        return Report(document)

    def optimize(
        self,
        *,
        vary: Mapping[str, str | Sequence[object]],
        minimize: str | Sequence[str] = (),
        maximize: str | Sequence[str] = (),
        require: str | Sequence[str] = (),
        method: str | None = None,
        step: Step = None,
        engine: str = "auto",
    ) -> Solution:
        """The best policy that meets the conditions. `vary` gives each address (low, high)."""
        from seir_cli.report.views import optimize as view
        from seir_cli.studies.optimize.problem import read_problem
        from seir_cli.studies.optimize.study import optimize

        scenario = self._solved_by(method, step)
        ranges = arguments.as_ranges(scenario._record, "vary", vary)
        aims = map(arguments.one_or_more, (minimize, maximize, require))
        problem = read_problem(scenario._record, ranges, *aims)
        document = scenario._open("optimize", view.FILES)
        if draws.KEY in scenario._record.document:
            document.notice("the search takes the scenario's own values, and not its draws.")
            scenario = replace(
                scenario, _given=(*scenario._given, *ranges)
            )._without_given_columns()
        with document.progress("Searching") as advance:
            answer = optimize(scenario._record, problem, engine, advance)
        best = view.show(document, scenario._record, answer)
        _note_redrawn(document, best, ranges)
        return Solution(document, replace(scenario, _record=best))

    def ensemble(
        self,
        *,
        runs: int = 1000,
        stochastic: str | None = None,
        seed: int = 1,
        method: str | None = None,
        step: Step = None,
        log: bool = False,
        engine: str = "auto",
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Report:
        """Bands and intervals, from uncertain inputs or from chance."""
        from seir_cli.report.output import csv_text
        from seir_cli.report.views import ensemble as view
        from seir_cli.studies.uncertainty import chance
        from seir_cli.studies.uncertainty.ensemble import Ensemble

        runs, seed = whole_number("runs", runs, 1, limits.RUNS), whole_number("seed", seed, 0)
        known = method_names(Kind.STOCHASTIC)
        kind = None if stochastic is None else choice("stochastic", stochastic, known)
        if kind and method is not None:
            place = Place.of_option(f"--method {method}")
            raise InputError("--stochastic takes the place of a method.", place, "Leave one out.")
        size = None if step is None else str(arguments.as_written(self._record, "step", step))
        by_chance = kind and replace(self, _record=chance.with_solver(self._record, kind, size))
        scenario = (by_chance or self._solved_by(method, step))._without_given_draws()
        document = scenario._open("ensemble", view.FILES, what_ifs=True)
        study = Ensemble(scenario._record, runs, kind, seed, engine, csv_text.rows)
        view.show(document, study, arguments.workers(workers), scheduler, log)
        return Report(document)

    def sensitivity(
        self,
        *,
        samples: int = 4096,
        seed: int = 1,
        method: str | None = None,
        step: Step = None,
        engine: str = "auto",
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> Report:
        """Sobol indices: how much of each metric's variance each uncertain input explains."""
        from seir_cli.report.views import sensitivity as view
        from seir_cli.studies.uncertainty.sensitivity import Sensitivity

        samples = whole_number("samples", samples, 2, limits.RUNS)
        scenario = self._solved_by(method, step)._without_given_draws()
        document = scenario._open("sensitivity", view.FILES)
        if draws.KEY in scenario._record.document:
            document.notice(
                "the draws are left out: Sobol indices need inputs that are independent."
            )
        study = Sensitivity(scenario._record, samples, whole_number("seed", seed, 0), engine)
        if study.samples != samples:
            document.notice(f"the samples must be a power of 2, so there are {study.samples:,}.")
        view.show(document, study, arguments.workers(workers), scheduler)
        return Report(document)

    def report(
        self,
        *,
        sliders: Mapping[str, str | Sequence[object]] | None = None,
        seed: int = 1,
        method: str | None = None,
        step: Step = None,
        engine: str = "auto",
        workers: int | None = None,
    ) -> Report:
        """One page to send, which `save` writes. `sliders` gives each address (low, high)."""
        from seir_cli.api import reporting

        scenario, seed = self._solved_by(method, step), whole_number("seed", seed, 0)
        ranges = arguments.as_ranges(scenario._record, "sliders", sliders or {})
        document = scenario._open("report", reporting.FILES, what_ifs=True)
        document.fields["seed"] = seed
        part = replace(scenario, _host=reporting.Within(document))
        left = part._without_given_draws()._record

        def ensemble() -> Document:
            return part.ensemble(seed=seed, engine=engine, workers=workers)._document

        reporting.run(
            document,
            scenario._record,
            ranges,
            engine,
            fit=lambda: part.fit(seed=seed, engine=engine, workers=workers)._document,
            ensemble=ensemble if left.uncertain or draws.KEY in left.document else None,
        )
        return Report(document)

    def export(self, to: str | Path, *, force: bool = False) -> Report:
        """Writes the scenario, without its what-ifs, as an SBML file."""
        from seir_cli.api import sbml

        return Report(
            sbml.export(self._introduce(self._host.open("export")), self._record, to, force)
        )

    @cached_property
    def _warnings(self) -> list[str]:
        return review.review(self._record)

    def _checked(self) -> Scenario:
        self._warnings  # noqa: B018 - working them out raises any error now, not at the first run
        return self

    def _changed(self, record: records.Scenario, given: Iterable[str] = ()) -> Scenario:
        return replace(self, _record=record, _given=(*self._given, *given))._checked()

    def _solved_by(self, method: str | None, step: Step) -> Scenario:
        solver = {"solver.method": method, "solver.step": step}
        given = {address: value for address, value in solver.items() if value is not None}
        return self.with_values(given) if given else self

    def _without_given_draws(self) -> Scenario:
        from seir_cli.studies.uncertainty.draws import with_settled

        return replace(self, _record=with_settled(self._record, self._given))

    def _without_given_columns(self) -> Scenario:
        from seir_cli.studies.uncertainty.draws import without_columns

        return replace(self, _record=without_columns(self._record, self._given))

    def _open(self, command: str, writes: Iterable[str], what_ifs: bool = False) -> Document:
        return self._introduce(self._host.open(command, self._record.stem, writes), what_ifs)

    def _introduce(self, document: Document, what_ifs: bool = False) -> Document:
        """Validates the scenario, passes on what there is to say of it, and records it."""
        is_whole = what_ifs or not self._record.what_ifs
        warnings = self._warnings if is_whole else review.review(self._record, what_ifs=False)
        document.notice(*review.notices(self._record))
        document.warn(*warnings)
        document.scenario = to_plain(self._record.document)
        return document

    def _tell(self, messages: Iterable[str]) -> None:
        for message in [*review.notices(self._record), *self._warnings, *messages]:
            self._host.tell(Severity.WARNING, message)


def _note_redrawn(document: Document, record: records.Scenario, found: Iterable[str]) -> None:
    locate = partial(addresses.locate, record.document, place=None)
    drawn = set(map(locate, record.uncertain))
    if both := [address for address in found if locate(address) in drawn]:
        document.notice(
            f"an ensemble will still draw {listing(both)} from 'uncertain', in place of what "
            "was found here. To keep that, remove it there."
        )


def load(scenario: str | Path) -> Scenario:
    """A YAML file, a `summary.json`, or the name of a bundled scenario."""
    if not isinstance(scenario, str | PathLike):
        raise InputError("load takes a path or a name.", None, "For YAML text, use loads.")
    return Scenario(with_infections(loader.load(scenario)))._checked()


def import_sbml(
    model: str | Path, to: str | Path, *, end: float | None = None, force: bool = False
) -> Scenario:
    """Writes an SBML model as a scenario file, and loads that."""
    from seir_cli.api import sbml

    return load(sbml.import_model(Library().open("import"), model, to, end, force))


def loads(text: str) -> Scenario:
    """A scenario from YAML text. Paths in it are relative to the working folder."""
    return Scenario(with_infections(loader.loads(text)))._checked()
