"""Decoding of text files, however they were saved."""

from __future__ import annotations

import codecs
from pathlib import Path

from seir_cli.errors import InputError, Place, suggest

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LEGACY_ENCODING = "cp1252"


def declared_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    sample = head[:400]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(raw: bytes, source: str) -> tuple[str, str]:
    """The text with its line ends as `\\n`, and the encoding that was used."""
    declared = declared_encoding(raw)
    for encoding in [declared] if declared else ["utf-8", LEGACY_ENCODING]:
        try:
            text = raw.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return plain_lines(text), encoding
    raise InputError("this is not a text file.", Place(source), "Save it as UTF-8 text.")


def plain_lines(text: str) -> str:
    """With its line ends as `\\n`, and no byte-order mark."""
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")


def require_file(path: Path, most_bytes: int, named_at: Place | None = None) -> None:
    """Refuse anything but a regular file of a bounded size: a pipe or device could hang."""
    try:
        if not path.exists():
            siblings = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
            alike = [name for name in siblings if Path(name).suffix == path.suffix]
            fix = suggest(path.name, sorted(alike)) or "Check the path."
            raise InputError(f"there is no file '{path}'.", named_at, fix)
        if not path.is_file():
            raise InputError(f"'{path}' is not a file.", named_at, "Name a file.")
        size = path.stat().st_size
    except (OSError, ValueError) as error:
        raise unreadable(path, error, named_at) from None
    if size > most_bytes:
        raise InputError(
            f"'{path}' has {size:,} bytes, and the limit is {most_bytes:,}.",
            named_at,
            "Check that it is the right file, or cut it down.",
        )


def unreadable(path: Path, error: Exception, named_at: Place | None = None) -> InputError:
    reason = getattr(error, "strerror", None) or error
    return InputError(f"cannot read '{path}': {reason}.", named_at, "Check the path and rights.")


def read_text(path: Path, most_bytes: int, named_at: Place | None = None) -> tuple[str, str]:
    require_file(path, most_bytes, named_at)
    try:
        return decode(path.read_bytes(), str(path))
    except OSError as error:
        raise unreadable(path, error, named_at) from None
