"""What kind of file it is, by its first bytes."""

from __future__ import annotations

import re
from pathlib import Path

from seir_cli.text import declared_encoding

HEAD_BYTES = 8192
WEB_PAGE = "a web page or XML"
READABLE = ("text", "gzip", "zip", "xls", "Parquet", "JSON")
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0",
    # PAR1 alone could be the name of a column.
    "Parquet": rb"PAR1[^\t\n\r -\xff]",
    "a PDF document": rb"%PDF",
    "a picture": rb"\x89PNG|\xff\xd8\xff",
    "a tar archive": rb"(?s).{257}ustar(\x00|  \x00)",
    "a 7z or rar archive": rb"7z\xbc\xaf|Rar!\x1a",
    "a bzip2, xz or zstd file": rb"BZh\d1AY&SY|\xfd7zXZ|\x28\xb5\x2f\xfd",
}
_OPENINGS = {
    "JSON": r'\{\s*["}]|\[\s*[\[{]|\[\s*\]\s*$',
    WEB_PAGE: r"(?i)<(!doctype|!--|\?xml|html|head|(body|meta|title|script|div|table|h1|p)[\s>])",
}


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(HEAD_BYTES)


def kind_of(head: bytes) -> str:
    """One of `READABLE`, or else words for what the file is. Most workbooks are zip files."""
    for kind, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return kind
    text = head.decode(declared_encoding(head) or "utf-8", "replace").lstrip()
    return next((kind for kind, start in _OPENINGS.items() if re.match(start, text)), "text")
