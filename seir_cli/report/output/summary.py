"""summary.json: strict JSON, with checksums by which a later run knows the files as its own."""

import datetime
import hashlib
import json
import math
from collections.abc import Mapping
from pathlib import Path, PurePath

NAME = "summary.json"
# The summary's own checksum is taken with this in its place.
_UNSEALED = "0" * 64


def encode(fields: Mapping[str, object]) -> str:
    """ASCII, so that it survives any terminal."""
    return json.dumps(plain(fields), indent=2, allow_nan=False) + "\n"


def encode_with_checksums(fields: Mapping[str, object], checksums: Mapping[str, str]) -> str:
    text = encode({**fields, "checksums": {**checksums, NAME: _UNSEALED}})
    head, _, tail = text.rpartition(_UNSEALED)
    return head + hashlib.sha256(text.encode()).hexdigest() + tail


def checksum(path: Path) -> str | None:
    """None for anything but a regular file, which is all that seir writes."""
    if path.is_symlink() or not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def recorded_checksums(path: Path) -> dict[str, str] | None:
    """The other files that a summary lists; None unless it is just as seir wrote it."""
    if path.is_symlink() or not path.is_file():
        return None
    raw = path.read_bytes()
    try:
        checksums = dict(json.loads(raw)["checksums"])
        seal = checksums.pop(NAME)
        head, _, tail = raw.rpartition(seal.encode())
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return None
    if hashlib.sha256(head + _UNSEALED.encode() + tail).hexdigest() != seal:
        return None
    return {name: value for name, value in checksums.items() if PurePath(name).name == name}


def plain(value: object) -> object:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, datetime.date | PurePath):
        return str(value)
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    raise TypeError(f"a {type(value).__name__} has no form in JSON")
