"""What the API returns. Every result can be summarised, tabulated, plotted and saved."""

from __future__ import annotations

import datetime
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from seir_cli.api.arguments import choice
from seir_cli.errors import InputError, listing, suggest
from seir_cli.report.document import Csv, Document, Host, Picture, Severity, StreamedCsv
from seir_cli.report.output import summary
from seir_cli.report.output.folder import OutputFolder
from seir_cli.report.output.publish import publish

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

    from seir_cli.runtime.outcome import Event
    from seir_cli.studies.run.study import Run

_PLOT_FORMATS = ("png", "svg", "pdf")


class ScenarioWarning(UserWarning):
    """A reason to doubt a result: what the command line prints as a warning."""


class Library(Host):
    """Issues each remark as a `ScenarioWarning`, from the line of the user's own call."""

    def tell(self, severity: Severity, message: str) -> None:
        frame, depth = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__name__", "").startswith("seir_cli."):
            frame, depth = frame.f_back, depth + 1
        warnings.warn(message, ScenarioWarning, stacklevel=depth)


class Report:
    """The result of a study: all that its command would print and write."""

    def __init__(self, document: Document) -> None:
        self._document = document

    def __repr__(self) -> str:
        document = self._document
        subject = f" of {document.scenario.get('name', 'scenario')!r}" if document.scenario else ""
        return f"<{type(self).__name__}: {document.command}{subject}>"

    def _repr_html_(self) -> str | None:
        from seir_cli.report.render import html

        return html.render(self._document, self._picture(None) if self._pictures() else None)

    @property
    def summary(self) -> dict[str, Any]:
        """What `--json` prints. Its `arguments` and `files` are empty."""
        return {key: summary.plain(value) for key, value in self._document.summary().items()}

    def to_frame(self, name: str | None = None) -> pandas.DataFrame:
        """One of the command's CSV files, such as "bands"; the first, if none is named."""
        from seir_cli.report.render import frames

        files = self._document.attachments(pictures=False)
        tables = {
            Path(each.name).stem: each for each in files if isinstance(each, Csv | StreamedCsv)
        }
        return frames.render(self._document, tables[_named(name, tables, "table")])

    def plot(self, name: str | None = None) -> Figure:
        """One of the command's pictures, such as "projection"; the main one, if none is named."""
        from seir_cli.report.plot.saving import drawn

        return drawn(self._picture(name).draw)

    def save(self, folder: str | Path, *, format: str = "png", no_plot: bool = False) -> list[Path]:
        """Writes what the command would, and returns the files. No file of yours is overwritten."""
        plot_format = None if no_plot else choice("format", format, _PLOT_FORMATS)
        output = OutputFolder(Path(folder).expanduser())
        with output.claimed(lambda: None):
            publish(self._document, output, plot_format)
        return [output.path / name for name in (*output.staged, summary.NAME)]

    def _pictures(self) -> dict[str, Picture]:
        files = self._document.attachments(pictures=True)
        return {each.name: each for each in files if isinstance(each, Picture)}

    def _picture(self, name: str | None) -> Picture:
        pictures = self._pictures()
        return pictures[_named(name or self._document.main_picture, pictures, "picture")]


def _named(name: str | None, known: Iterable[str], kind: str) -> str:
    names = list(known)
    if not names:
        raise InputError(f"this result has no {kind}.")
    if name is not None and name.removesuffix(".csv").removesuffix(".png") not in names:
        raise InputError(f"there is no {kind} '{name}'.", None, f"Choose from: {listing(names)}.")
    return names[0] if name is None else name.removesuffix(".csv").removesuffix(".png")


class _LazyReport(Report):
    """Plain arrays, whose document is made only if it is asked for, so that loops stay quick.

    A copy has the arrays alone.
    """

    __slots__ = ("_parts",)

    def _with(self, **parts: object) -> Self:
        object.__setattr__(self, "_parts", parts)
        return self

    def _part(self, name: str) -> Any:
        if name not in (parts := getattr(self, "_parts", {})):
            fix = "Use the result that the scenario gave, or compute it again."
            raise InputError("this copy of a result holds only its numbers.", None, fix)
        return parts[name]

    @cached_property
    def _document(self) -> Document:  # type: ignore[override]
        describe: Callable[[], Document] = self._part("describe")
        return describe()

    def _repr_html_(self) -> str | None:
        return super()._repr_html_() if "describe" in getattr(self, "_parts", {}) else None

    def __getstate__(self) -> tuple[dict[str, object], object]:
        own = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return own, getattr(self, "_parts", {}).get("what_ifs", {})

    def __setstate__(self, state: tuple[dict[str, object], object]) -> None:
        vars(self).update(state[0])
        self._with(what_ifs=state[1])


@dataclass(frozen=True, repr=False)
class Result(_LazyReport):
    """One run. Arrays have a row for each time in `t`, and a dimension for each group axis."""

    t: NDArray[np.float64]
    dates: list[datetime.date | None] | None
    compartments: dict[str, NDArray[np.float64]]
    flows: dict[str, NDArray[np.float64]]
    metrics: dict[str, float | None]
    events: list[Event]

    def __repr__(self) -> str:
        return f"<Result: {listing(self.compartments, 8)} at {len(self.t):,} times>"

    def __contains__(self, name: object) -> bool:
        return name in self.compartments

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        """A compartment, or `Rt`: the effective reproduction number."""
        if name in self.compartments:
            return self.compartments[name]
        shown = self._part("run").shown if "run" in getattr(self, "_parts", {}) else {}
        if name in shown and name != "Rt":
            return np.array(shown[name])
        if name != "Rt":
            raise KeyError(f"{name!r}. {suggest(str(name), [*self.compartments, *shown, 'Rt'])}")
        return self._rt

    @cached_property
    def _rt(self) -> NDArray[np.float64]:
        from seir_cli.studies.analyze.trajectory import rt_at_rows

        return rt_at_rows(self._part("run"))

    @property
    def what_ifs(self) -> dict[str, Result]:
        """The run of each what-if, after `run(what_ifs=True)`."""
        return dict(getattr(self, "_parts", {}).get("what_ifs", {}))


def result_of(run: Run, describe: Callable[[], Document], what_ifs: Mapping[str, Result]) -> Result:
    time = run.scenario.time
    dates = [time.date_of(t) for t in run.times.tolist()] if time.start else None
    # Copies, so that what a caller changes in place alters no table or picture.
    compartments, flows = (
        {name: x.copy() for name, x in each.items()} for each in (run.compartments, run.flows)
    )
    result = Result(run.times.copy(), dates, compartments, flows, dict(run.metrics), [*run.events])
    return result._with(run=run, describe=describe, what_ifs=what_ifs)


@dataclass(frozen=True, repr=False)
class SweepResult(_LazyReport):
    """Arrays have the shape of the swept values. A metric is NaN where it is null or `failed`."""

    metrics: dict[str, NDArray[np.float64]]
    failed: NDArray[np.bool_]

    def __repr__(self) -> str:
        return f"<SweepResult: {listing(self.metrics, 4)}, of shape {self.failed.shape}>"
