"""The output folder, which holds the whole of one run and never loses a file of the user's.

New files are staged in a hidden folder. To publish them, the earlier run moves out, summary first,
and the new one moves in, summary last: so a folder with a summary.json is always complete. A swap
that was cut short is undone, at once or, after a kill, by the next run.
"""

import os
import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from seir_cli.errors import InputError, SeirError
from seir_cli.report.output import summary
from seir_cli.report.output.lock import locked


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.staged: dict[str, str] = {}  # The checksum of each new file, by name.
        self._staging = path / ".seir-unfinished"
        self._earlier: dict[str, str] = {}
        self._verified: dict[str, tuple[int, int, int]] = {}

    @contextmanager
    def claimed(self, on_wait: Callable[[], None]) -> Iterator[None]:
        """Have the folder to ourselves; on leaving, whatever was not published is gone."""
        with ExitStack() as stack:
            try:
                absent = [p for p in (self.path, *self.path.parents) if not p.exists()]
                stack.callback(_remove_if_empty, absent)
                stack.enter_context(locked(self.path / ".seir-lock", on_wait))
                self._clear_staging()
                stack.callback(self._clear_staging_if_possible)
                self._staging.mkdir()
                self._earlier = summary.recorded_checksums(self.path / summary.NAME) or {}
                self.require_free(summary.NAME)
            except OSError as error:
                taken = isinstance(error, FileExistsError | NotADirectoryError)
                reason = "a file is in the way" if taken else error.strerror
                raise InputError(
                    f"cannot write to the folder '{self.path}': {reason}.",
                    fix="Choose another with --out.",
                ) from None
            yield

    def require_free(self, name: str) -> None:
        """Refuse to go on if writing `name` would replace something of the user's."""
        if Path(name).name != name:
            raise ValueError(f"{name!r} is not a plain file name")
        if os.path.lexists(self.path / name) and not self._is_ours(name):
            why = "has been edited" if name in self._earlier else "is edited or not from seir"
            raise InputError(
                f"'{self.path / name}' {why}, so it will not be replaced.",
                fix="Move or rename it, or choose another folder with --out.",
            )

    @contextmanager
    def stage(self, name: str) -> Iterator[BinaryIO]:
        self.require_free(name)
        with self._explained(name):
            with self._new(name).open("xb") as file:
                yield file
            self.staged[name] = summary.checksum(self._new(name)) or ""

    def leftovers(self, inputs: Collection[str]) -> list[str]:
        """Files of the earlier run that must stay: edited since, or read by this run."""
        read = {os.path.realpath(path) for path in inputs}
        # A scenario that stays needs the files that it names, such as its draws.
        staying = [n for n in self._earlier if n.endswith(".yaml") and n not in self.staged]
        for path in (self.path / name for name in staying):
            if os.path.realpath(path) in read and path.is_file():
                words = path.read_text("utf-8", "replace").split()
                read |= {os.path.realpath(self.path / n) for n in self._earlier if n in words}
        return [
            name
            for name in self._earlier
            if name not in self.staged
            and os.path.lexists(self.path / name)
            and (os.path.realpath(self.path / name) in read or not self._is_ours(name))
        ]

    def publish(self, summary_text: str, keep: Collection[str]) -> None:
        incoming = [*self.staged, summary.NAME]
        with self._explained(summary.NAME):
            self._new(summary.NAME).write_bytes(summary_text.encode())
        for name in incoming:
            self.require_free(name)
        for name in (summary.NAME, *self._earlier):
            if name not in keep and self._is_ours(name):
                with self._explained(name):
                    os.replace(self.path / name, self._old(name))
        for name in incoming:
            with self._explained(name):
                os.replace(self._new(name), self.path / name)

    def _new(self, name: str) -> Path:
        return self._staging / f"{name}.part"

    def _old(self, name: str) -> Path:
        return self._staging / f"{name}.old"

    def _is_ours(self, name: str) -> bool:
        path = self.path / name
        if name == summary.NAME:
            return summary.recorded_checksums(path) is not None
        if name not in self._earlier or not path.exists():
            return False
        # A large file is read once, unless it is touched while we work.
        status = path.lstat()
        stamp = (status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if self._verified.get(name) != stamp and summary.checksum(path) != self._earlier[name]:
            return False
        self._verified[name] = stamp
        return True

    def _clear_staging(self) -> None:
        if not self._staging.exists():
            return
        # A whole summary that is still staged marks a swap that began and did not end.
        incoming = summary.recorded_checksums(self._new(summary.NAME))
        if incoming is not None:
            self._undo_swap(incoming)
        shutil.rmtree(self._staging)

    def _undo_swap(self, incoming: dict[str, str]) -> None:
        for name, checksum in incoming.items():
            if not self._new(name).exists() and summary.checksum(self.path / name) == checksum:
                os.replace(self.path / name, self._new(name))
        for old in sorted(self._staging.glob("*.old"), key=lambda p: p.stem == summary.NAME):
            if not os.path.lexists(self.path / old.stem):
                os.replace(old, self.path / old.stem)
        # First to go, or a removal cut short would look like another swap to undo.
        self._new(summary.NAME).unlink()

    def _clear_staging_if_possible(self) -> None:
        with suppress(OSError):  # The next run tries again; the first fault is the one to report.
            self._clear_staging()

    @contextmanager
    def _explained(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if isinstance(error, ConnectionError | TimeoutError):
                raise  # From the work that feeds a streamed file, not from the disk.
            remedy = (
                "Close any program that has it open"
                if isinstance(error, PermissionError)
                else "Make room on the disk"
            )
            raise SeirError(
                f"cannot write '{self.path / name}': {error.strerror or error}.",
                fix=f"{remedy}, or choose another folder with --out.",
            ) from None


def _remove_if_empty(folders: list[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
