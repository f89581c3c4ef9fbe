"""`seir import`: an SBML file as a scenario's text, which has been loaded and run."""

from __future__ import annotations

import math
import textwrap
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from seir_cli.diagnostics import review
from seir_cli.equations.system import System
from seir_cli.errors import InputError, Place, SeirError, listing, shorten
from seir_cli.expressions.syntax import Number, to_text
from seir_cli.kernel.graph import Array, Node
from seir_cli.runtime.batch import Batch
from seir_cli.runtime.outcome import Outcome
from seir_cli.sbml.importing import about, clock, events
from seir_cli.sbml.importing.document import open_document
from seir_cli.sbml.importing.draft import Draft
from seir_cli.sbml.importing.reader import Reader
from seir_cli.sbml.importing.settling import settle
from seir_cli.sbml.words import Converted, printable_words
from seir_cli.scenario import loader
from seir_cli.scenario.document import from_plain, to_yaml

DEFAULT_END = 100
_SAME_MOMENT = 1e-9  # of the run
_ROUNDING = 1e-12  # of a species' own largest amount so far
_NOTICEABLE = 1e-5  # of a curve's height, with a moment ten times as long
_ORDER = ("model", "parameters", "initial", "time", "interventions", "show", "labels")
_HINT = """\
# To try a policy, add it under 'interventions', with a parameter's name for NAME:
#   lockdown: {start: 20, duration: 60, scale: {NAME: 0.5}}
"""
_WIDTH, _TRIAL_ROWS = 100, 1001


def convert(path: Path, end: float | None) -> Converted:
    return _Import(path, end).finish()


class _Import:
    """Trial runs decide what cannot be read from the formulas."""

    def __init__(self, path: Path, end: float | None) -> None:
        self._result = result = Converted()
        self._path, self._end = path, end or DEFAULT_END
        self._document = open_document(path, result.notices)
        self._model = Reader(self._document, result.notices, result.warnings).model
        self._dependence = settle(self._model, result.notices)
        self._signed: list[str] = []
        self._moment = clock.shortest_moment(
            self._model.events.values(), self._dependence, self._end
        )
        self._times = np.linspace(0, self._end, _TRIAL_ROWS)
        self._rivals = events.rivals(self._model, self._dependence)
        self._together = {
            x for pair, meet in self._rivals.items() if meet is not False for x in pair
        }
        if end is None:
            result.notices.append(
                f"SBML gives no span of time, so the run ends at {DEFAULT_END}. Choose with --end."
            )

    def finish(self) -> Converted:
        result = self._result
        try:
            draft, outcome = self._trial()
            if draft.schedule.is_delayed and self._hangs_on_the_moment(outcome):
                result.warnings.append(
                    f"the {self._moment:g} that is added to times of events changes the results. "
                    "Give a smaller --end, or write the triggers with >= in the SBML file."
                )
            self._keep_coinciding(draft, outcome)
        except InputError as error:
            raise self._refusal(error) from None
        except SeirError as error:
            result.warnings.append(f"a trial run failed: {error.cause}")
        draft = self._draft()
        result.notices += draft.schedule.notices
        if draft.schedule.is_delayed:
            result.notices.append(
                f"{self._moment:g} is added to times that an event waits to be past, so that it "
                "comes after the row, and any other event, for that very time."
            )
        if self._signed:
            result.notices.append(
                f"a flow cannot take a compartment below 0, so {listing(self._signed)}, which may "
                f"go there, {'are' if self._signed[1:] else 'is'} under 'equations'."
            )
        if self._together:
            result.notices.append(
                f"{listing(x for x in self._model.events if x in self._together)} can fire "
                "together, so each first keeps its values, and a later intervention applies them."
            )
        result.text = self._annotated(draft)
        return result

    def _draft(self) -> Draft:
        return Draft(self._model, self._dependence, self._moment, self._signed, self._together)

    def _trial(self) -> tuple[Draft, Outcome]:
        names, dependence = self._dependence.reacting, self._dependence
        starts = (self._model.quantities[name].start for name in names)
        # A start or an `assign` that is slightly below 0 would pass for 0.
        may_be_clipped = any(x and dependence.at_start(x) < 0 for x in starts)
        if not (may_be_clipped or dependence.assigned.intersection(names)):
            with suppress(SeirError) if names else nullcontext():
                return (draft := self._draft()), self._run(draft)
        free = Draft(self._model, dependence, self._moment, names, self._together)
        outcome = self._run(free)
        if moments := [event.t for event in outcome.events.get(0, [])]:
            self._times = np.union1d(self._times, moments)
            outcome = self._run(free)
        self._signed = [name for name in names if _dips(outcome.series[name])]
        with suppress(SeirError):
            return (draft := self._draft()), self._run(draft)
        self._signed = names  # it dips between the rows
        return free, outcome

    def _hangs_on_the_moment(self, outcome: Outcome) -> bool:
        """Whether a longer one ends in another state. Rows before the end may meet an event."""
        other = Draft(
            self._model, self._dependence, 10 * self._moment, self._signed, self._together
        )
        try:
            series = self._run(other).series
        except SeirError:
            return True
        gaps = ((abs(x[-1] - series[name][-1]), abs(x).max()) for name, x in outcome.series.items())
        return any(gap.item() > _NOTICEABLE * height for gap, height in gaps)

    def _keep_coinciding(self, draft: Draft, outcome: Outcome) -> None:
        moments: dict[str, set[int]] = {}
        for event in outcome.events.get(0, []):
            if event.action == "start" and event.intervention in draft.schedule.origins:
                tick = round(event.t / (_SAME_MOMENT * self._end))
                own = moments.setdefault(draft.schedule.origins[event.intervention], set())
                own |= {tick, tick + 1}
        self._together = {
            name
            for (a, b), meet in self._rivals.items()
            if meet or (meet is None and not moments.get(a, set()).isdisjoint(moments.get(b, ())))
            for name in (a, b)
        }

    def _run(self, draft: Draft) -> Outcome:
        scenario = loader.loads(self._yaml(draft))
        review.validated(scenario)
        batch = Batch(scenario, record=_values, times=self._times, metrics=False, events=True)
        (outcome := batch.run()).raise_first_error()
        return outcome

    def _refusal(self, error: InputError) -> InputError:
        line = shorten(error.place.text.strip(), 160) if error.place else ""
        fix = f"In a scenario it would read: {line}" if line else error.fix
        return InputError(
            f"this model is not supported: {error.cause}", Place(str(self._path)), fix
        )

    def _time(self) -> dict[str, str]:
        unit = about.time_unit(self._document)
        power = math.floor(math.log10(self._end)) - 2
        power = max(power, 0) if unit == "day" and self._end >= 20 else power
        time = {"end": to_text(Number(self._end)), "every": to_text(Number(float(f"1e{power}")))}
        return {key: x for key, x in (time | {"unit": unit}).items() if (key, x) != ("every", "1")}

    def _yaml(self, draft: Draft) -> str:
        sections = draft.sections | {"time": self._time()}
        opening = {
            "name": about.name(self._document, printable_words(self._path.stem)),
            "source": about.source(self._document),
        }
        blocks: list[dict[str, Any]] = [opening, *({key: sections[key]} for key in _ORDER)]
        filled = ({key: x for key, x in block.items() if x or key == "initial"} for block in blocks)
        return "\n".join(to_yaml(from_plain(x, Place(str(self._path)))) for x in filled if x)

    def _annotated(self, draft: Draft) -> str:
        result = self._result
        result.notices = list(dict.fromkeys(result.notices))
        result.warnings = list(dict.fromkeys(result.warnings))
        remarks = [f"Note: {x}" for x in result.notices] + [
            f"Warning: {x}" for x in result.warnings
        ]
        first = f"Imported from the SBML file {self._path.name}. Species are amounts."
        blocks = [_comment([first, *remarks]), self._yaml(draft)]
        blocks.append(_HINT)
        if notes := about.notes(self._document):
            blocks.append(_comment(["The model's own notes:", *notes], "#\n"))
        return "\n".join(blocks)


def _values(system: System) -> dict[str, Node]:
    return system.shown | system.compartments


def _dips(amounts: Array) -> bool:
    return bool((amounts < -_ROUNDING * np.maximum.accumulate(abs(amounts))).any())


def _comment(paragraphs: list[str], gap: str = "") -> str:
    wrap = textwrap.TextWrapper(_WIDTH, "# ", "# ", break_long_words=False, break_on_hyphens=False)
    return gap.join(wrap.fill(printable_words(text)) + "\n" for text in paragraphs)
