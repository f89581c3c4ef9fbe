"""Everything that one command tells the user and writes to disk."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Self

from seir_cli.errors import listing
from seir_cli.report.formatting import printable
from seir_cli.report.output import summary
from seir_cli.report.output.folder import OutputFolder
from seir_cli.report.render import terminal
from seir_cli.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from seir_cli.report.output.csv_text import Column

# Past this many cells, the 16th and 17th digits would cost seconds.
_MOST_EXACT_CELLS = 500_000


class Report:
    """Open one around a command's work. Files appear only if the block ends without an error.

        with Report("run", "brazos", out=out, no_plot=no_plot, as_json=as_json) as report:
            report.table(["run", "peak"], [["baseline", 1234.5]])
            report.csv("trajectory.csv", {"t": t, "I": infectious})
            report.figure("curves", lambda: draw_curves(t, infectious))
            report.fields["runs"] = [...]

    `stem` names the default folder, outputs/<stem>/<command>. With neither `stem` nor `out`, no
    files are written. `writes` lists files to come (figures without their suffix), so that a clash
    with one of the user's is found before the work, not after it.
    """

    def __init__(
        self,
        command: str,
        stem: str | None = None,
        *,
        out: Path | None = None,
        no_plot: bool = False,
        plot_format: str = "png",
        as_json: bool = False,
        scenario: Mapping[str, object] | None = None,
        writes: Iterable[str] = (),
    ) -> None:
        if out is None and stem is not None:
            out = Path("outputs", _folder_name(stem), command)
        self.scenario = scenario
        self.fields: dict[str, object] = {}
        self.plots = out is not None and not no_plot
        self._command = command
        self._folder = None if out is None else OutputFolder(out.expanduser())
        self._format = str(plot_format)
        self._as_json = as_json
        self._expected = [
            name if "." in name else f"{name}.{plot_format}"
            for name in writes
            if "." in name or self.plots
        ]
        self._warnings: list[str] = []
        self._printed = ""  # The kind of the last thing shown: blank lines set tables apart.
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            if self._folder:
                waiting = f"waiting for another run that is writing to '{self._folder.path}'."
                stack.enter_context(self._folder.claimed(lambda: terminal.tell("Note", waiting)))
                for name in self._expected:
                    self._folder.require_free(name)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        with self._cleanup:
            if failure is not None:
                return
            text = self._publish(self._folder) if self._folder else None
        if self._as_json:
            terminal.write((text or summary.encode(self._summary([]))).rstrip())
        elif self._folder:
            names = listing([*self._folder.staged, summary.NAME])
            self._show("files", terminal.say, f"Saved in {self._folder.path}: {names}")

    @property
    def folder(self) -> Path:
        """Where the files will be once they are published."""
        return self._output.path

    def warn(self, *messages: str) -> None:
        """Reasons to doubt the result. A message that was already given is not repeated."""
        self._tell("Warning", messages)

    def notice(self, *messages: str) -> None:
        """Choices that were made for the user."""
        self._tell("Note", messages)

    def say(self, text: str) -> None:
        """A sentence, or several lines, for people; --json leaves it out."""
        self._show("text", terminal.say, text)

    def table(
        self, headers: Sequence[str], rows: Iterable[Sequence[object]], title: str = ""
    ) -> None:
        """Cells are numbers, None or NaN (shown as -), booleans, dates or text."""
        if not self._as_json:
            from seir_cli.report.render import tables

            heading = f"{printable(title)}\n\n" if title else ""
            text = tables.render(headers, rows, terminal.width())
            self._show("table", terminal.write, heading + text)

    def progress(
        self, description: str, total: float | None = None
    ) -> AbstractContextManager[Callable[[float], None]]:
        """`with report.progress("Sweeping", runs) as advance: advance(done)`."""
        return terminal.progress(description, total)

    def csv(self, name: str, columns: Mapping[str, Column] | Iterable[tuple[str, Column]]) -> None:
        """Pairs of header and column allow a header twice, as users' names may require."""
        from seir_cli.report.output import csv_text

        pairs = list(columns.items() if isinstance(columns, Mapping) else columns)
        values = [column for _, column in pairs]
        with self.csv_stream(name, [header for header, _ in pairs]) as write:
            if sum(map(len, values)) <= _MOST_EXACT_CELLS:
                write(csv_text.exact_rows(values))
            else:
                for block in csv_text.blocks(values):
                    write(block)

    @contextmanager
    def csv_stream(self, name: str, headers: Iterable[str]) -> Iterator[Callable[[bytes], object]]:
        """For a table too large to hold: yields `write`, to be given `csv_text.rows(chunk)`."""
        from seir_cli.report.output import csv_text

        with self._output.stage(name) as file:
            file.write(csv_text.header(headers))
            yield file.write

    def write(self, name: str, text: str) -> None:
        """Any other text file, such as fitted.yaml."""
        with self._output.stage(name) as file:
            file.write(text.encode(errors="replace"))

    def figure(self, name: str, draw: Callable[[], Figure]) -> None:
        """Save what `draw` returns as `name` plus the format's suffix. --no-plot never calls it."""
        if self.plots:
            from seir_cli.report.plot.saving import save

            with self._output.stage(f"{name}.{self._format}") as file:
                save(draw, file, self._format)

    @property
    def _output(self) -> OutputFolder:
        if self._folder is None:
            raise ValueError("this report was opened without a folder")
        return self._folder

    def _tell(self, kind: str, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self._warnings:
                self._warnings.append(message)
                terminal.tell(kind, message)

    def _show(self, kind: str, write: Callable[[str], None], text: str) -> None:
        if not self._as_json:
            apart = self._printed and (kind != self._printed or kind == "table")
            write(f"\n{text}" if apart else text)
            self._printed = kind

    def _summary(self, files: Sequence[Path]) -> dict[str, object]:
        return {
            "version": __version__,
            "command": self._command,
            "arguments": sys.argv[1:],
            "scenario": self.scenario,
            **self.fields,
            "warnings": self._warnings,
            "files": [path.as_posix() for path in files],
        }

    def _publish(self, folder: OutputFolder) -> str:
        # Whatever the command line names may be an input, as in `run fit/fitted.yaml --out fit`.
        named = [part for word in sys.argv[1:] for part in (word, word.partition("=")[2])]
        kept = folder.leftovers(named)
        if kept:
            self.notice(f"kept from an earlier run, and no part of this one: {listing(kept)}.")
        files = [folder.path / name for name in (*folder.staged, summary.NAME)]
        text = summary.encode_with_checksums(self._summary(files), folder.staged)
        folder.publish(text, kept)
        return text


def _folder_name(stem: str) -> str:
    """A name that stays inside outputs/, and that Windows accepts."""
    return re.sub(r'[<>:"/\\|?*]', "_", printable(stem))[:80].strip(". ") or "_"
