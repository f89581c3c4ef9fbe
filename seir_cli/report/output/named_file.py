"""One file that the user names. It appears whole or not at all."""

import os
from pathlib import Path

from seir_cli.errors import InputError, SeirError


class NamedFile:
    """The name is checked at once, before the work. Only with `force` is a file replaced."""

    def __init__(self, path: Path, suffixes: tuple[str, ...], force: bool) -> None:
        self.path, self._force = path, force
        if path.suffix.lower() not in suffixes or not str(path).isprintable():
            cause = f"the file to write must end in {' or '.join(suffixes)}."
            raise InputError(cause, None, f"Try: --to model{suffixes[0]}")
        self._require_free()

    def _require_free(self) -> None:
        if os.path.lexists(self.path) and not (self._force and self.path.is_file()):
            fix = "Choose another name" + ", or replace it with --force" * self.path.is_file()
            raise InputError(f"'{self.path}' already exists.", None, f"{fix}.")

    def write(self, text: str) -> None:
        staged = self.path.with_name(f".seir-unfinished-{os.getpid()}")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            staged.write_bytes(text.encode())
            self._require_free()
            os.replace(staged, self.path)
        except OSError as error:
            cause = f"cannot write '{self.path}': {error.strerror}."
            raise SeirError(cause, None, "Choose another place with --to.") from None
        finally:
            if os.path.lexists(staged):
                staged.unlink()
