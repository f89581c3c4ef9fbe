"""All that one study has to say, apart from how it is shown or where it is saved."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from seir_cli.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from seir_cli.report.output.csv_text import Column


class Severity(StrEnum):
    NOTE = "Note"
    WARNING = "Warning"


class Table(NamedTuple):
    """Cells are numbers, None or NaN (shown as -), booleans, dates or text."""

    headers: Sequence[str]
    rows: list[Sequence[object]]
    title: str


class Csv(NamedTuple):
    name: str
    columns: list[tuple[str, Column]]


class StreamedCsv(NamedTuple):
    """A table too large to hold, which went to `Host.create` while it was computed."""

    name: str


class TextFile(NamedTuple):
    name: str
    text: str


class Picture(NamedTuple):
    """`name` has no suffix. Nothing is drawn until the picture is asked for."""

    name: str
    draw: Callable[[], Figure]


Attachment = Csv | StreamedCsv | TextFile | Picture


class Host:
    """What a study needs of its caller while it runs. This one shows nothing."""

    def open(self, command: str, stem: str | None = None, writes: Iterable[str] = ()) -> Document:
        """`stem` names the input. `writes` are the files to come, pictures without a suffix."""
        return Document(command, self)

    def tell(self, severity: Severity, message: str) -> None:
        pass

    def progress(
        self, task: str, total: float | None
    ) -> AbstractContextManager[Callable[[float], None]]:
        return nullcontext(lambda _: None)

    def create(self, document: Document, name: str) -> AbstractContextManager[BinaryIO]:
        return document.scratch_path(name).open("wb")


class Document:
    """A view fills it. `blocks` are for people, and `fields` for the JSON summary."""

    def __init__(self, command: str, host: Host | None = None) -> None:
        self.command, self._host = command, host or Host()
        self.scenario: Mapping[str, object] | None = None
        self.fields: dict[str, object] = {}
        self.blocks: list[str | Table] = []
        self.remarks: dict[str, Severity] = {}
        self.main_picture: str | None = None  # The first one, unless a view names another.
        self._attachments: list[Attachment] = []
        self._plotting: list[Callable[[], None]] = []
        self._scratch: Path | None = None

    def __getstate__(self) -> dict[str, object]:
        """Pictures are functions, and streamed tables lie on this machine's disk: both stay."""
        kept = [each for each in self._attachments if isinstance(each, Csv | TextFile)]
        local = {"_host": Host(), "_plotting": [], "_scratch": None, "main_picture": None}
        return vars(self) | local | {"_attachments": kept}

    def warn(self, *messages: str) -> None:
        """Reasons to doubt the result. A message that was already given is not repeated."""
        self._remark(Severity.WARNING, messages)

    def notice(self, *messages: str) -> None:
        """Choices that were made for the user."""
        self._remark(Severity.NOTE, messages)

    def _remark(self, severity: Severity, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self.remarks:
                self.remarks[message] = severity
                self._host.tell(severity, message)

    def progress(
        self, task: str, total: float | None = None
    ) -> AbstractContextManager[Callable[[float], None]]:
        """`with document.progress("Sweeping", runs) as advance: advance(done)`."""
        return self._host.progress(task, total)

    def say(self, text: str) -> None:
        self.blocks.append(text)

    def table(
        self, headers: Sequence[str], rows: Iterable[Sequence[object]], title: str = ""
    ) -> None:
        self.blocks.append(Table(headers, list(rows), title))

    def csv(self, name: str, columns: Mapping[str, Column] | Iterable[tuple[str, Column]]) -> None:
        """Pairs of header and column allow a header twice, as users' names may require."""
        pairs = columns.items() if isinstance(columns, Mapping) else columns
        self._attachments.append(Csv(name, list(pairs)))

    @contextmanager
    def csv_stream(self, name: str, headers: Iterable[str]) -> Iterator[Callable[[bytes], object]]:
        """Yields `write`, to be given `csv_text.rows(chunk)`."""
        from seir_cli.report.output import csv_text

        with self._host.create(self, name) as file:
            file.write(csv_text.header(headers))
            yield file.write
        self._attachments.append(StreamedCsv(name))

    def write(self, name: str, text: str) -> None:
        self._attachments.append(TextFile(name, text))

    def figure(self, name: str, draw: Callable[[], Figure]) -> None:
        self._attachments.append(Picture(name, draw))

    def when_plotting(self, add_figures: Callable[[], None]) -> None:
        """Puts off work that only pictures need."""
        self._plotting.append(add_figures)

    def attachments(self, pictures: bool) -> list[Attachment]:
        while pictures and self._plotting:
            self._plotting.pop(0)()
        return [each for each in self._attachments if pictures or not isinstance(each, Picture)]

    def scratch_path(self, name: str) -> Path:
        """In a temporary folder that lasts as long as the document."""
        import shutil
        import tempfile
        import weakref

        if self._scratch is None:
            self._scratch = Path(tempfile.mkdtemp(prefix="seir-"))
            weakref.finalize(self, shutil.rmtree, self._scratch, ignore_errors=True)
        return self._scratch / name

    def summary(
        self, arguments: Sequence[str] = (), files: Sequence[Path] = ()
    ) -> dict[str, object]:
        return {
            "version": __version__,
            "command": self.command,
            "arguments": arguments,
            "scenario": self.scenario,
            **self.fields,
            "warnings": list(self.remarks),
            "files": [path.as_posix() for path in files],
        }
