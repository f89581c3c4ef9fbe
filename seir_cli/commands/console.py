"""The command line as the host of a study: its terminal, and its output folder."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, Self

from seir_cli.commands.options import pairs
from seir_cli.errors import Place, listing
from seir_cli.report.document import Document, Host, Picture, Severity
from seir_cli.report.formatting import printable
from seir_cli.report.output import summary
from seir_cli.report.output.folder import OutputFolder
from seir_cli.report.output.publish import publish
from seir_cli.report.render import terminal

if TYPE_CHECKING:
    from seir_cli.api.scenario import Scenario

DEFAULT_SCENARIO = "brazos"


class Console(Host):
    """Open one around a call of the API. At the end it shows that call's document, and saves it.

        with Console(out, no_plot, plot_format, as_json) as console:
            console.load("brazos").run(what_ifs=True)

    Warnings are shown as they come. Files appear only if the block ends without an error.
    """

    def __init__(
        self,
        out: Path | None = None,
        no_plot: bool = False,
        plot_format: str = "png",
        as_json: bool = False,
    ) -> None:
        self._out, self._as_json = out, as_json
        self._format = None if no_plot else str(plot_format)
        self._document = Document("")
        self._folder: OutputFolder | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        document, folder, arguments = self._document, self._folder, sys.argv[1:]
        with self._cleanup:
            if not self._as_json:
                terminal.show(document.blocks)
            if failure is not None:
                return
            drawn = document.attachments(pictures=True) if folder and self._format else ()
            if any(isinstance(each, Picture) for each in drawn):
                from seir_cli.report.plot.loading import load_for_files_alone

                load_for_files_alone()
            text = publish(document, folder, self._format, arguments) if folder else None
        if self._as_json:
            terminal.write((text or summary.encode(document.summary(arguments))).rstrip())
        elif folder:
            names = listing([*folder.staged, summary.NAME])
            terminal.say("\n" * bool(document.blocks) + f"Saved in {folder.path}: {names}")

    def open(self, command: str, stem: str | None = None, writes: Iterable[str] = ()) -> Document:
        """Claims the folder, so that a clash with a file of the user's is found before the work."""
        default = None if stem is None else Path("outputs", _folder_name(stem), command)
        if out := self._out or default:
            self._folder = folder = OutputFolder(out.expanduser())
            waiting = f"waiting for another run that is writing to '{folder.path}'."
            self._cleanup.enter_context(folder.claimed(lambda: self.tell(Severity.NOTE, waiting)))
            for name in writes:
                if "." in name or self._format:
                    folder.require_free(name if "." in name else f"{name}.{self._format}")
        self._document = Document(command, self)
        return self._document

    def tell(self, severity: Severity, message: str) -> None:
        terminal.tell(severity, message)

    def progress(
        self, task: str, total: float | None
    ) -> AbstractContextManager[Callable[[float], None]]:
        return terminal.progress(task, total)

    def create(self, document: Document, name: str) -> AbstractContextManager[BinaryIO]:
        return self._folder.stage(name) if self._folder else super().create(document, name)

    def load(
        self,
        name: str | None,
        changes: list[str] | None = None,
        metrics: list[str] | None = None,
        method: str | None = None,
        step: str | None = None,
    ) -> Scenario:
        """The scenario as the flags change it. They apply before the check, so can mend a file."""
        from dataclasses import replace

        from seir_cli.api.scenario import Scenario
        from seir_cli.reproduction.default_metrics import with_infections
        from seir_cli.scenario import addresses, catalog, loader

        given = pairs("--set", changes)
        written = [(address, value, f"--set {address}={value}") for address, value in given.items()]
        for key, value in ("method", method), ("step", step):
            if value is not None:
                written.append((f"solver.{key}", value, f"--{key} {value}"))
        entries = [(a, addresses.read_value(v, Place.of_option(flag))) for a, v, flag in written]
        record = loader.load(name or catalog.scenarios()[DEFAULT_SCENARIO], entries)
        if metrics:
            record = addresses.with_metrics(record, pairs("--metric", metrics), "--metric")
        if name is None:
            notice = f"no scenario was named, so this is the bundled '{DEFAULT_SCENARIO}'."
            record = replace(record, notices=(notice, *record.notices))
        return Scenario(with_infections(record), self, tuple(given), bool(metrics))


def _folder_name(stem: str) -> str:
    """A name that stays inside outputs/, and that Windows accepts."""
    return re.sub(r'[<>:"/\\|?*]', "_", printable(stem))[:80].strip(". ") or "_"
