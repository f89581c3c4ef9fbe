"""Data files fetched over http(s), and kept in the user's cache folder."""

from __future__ import annotations

import datetime as dt
import hashlib
import os
import re
import tempfile
import time
import urllib.request
from http.client import HTTPException, HTTPResponse, IncompleteRead, InvalidURL
from pathlib import Path
from typing import IO
from urllib.error import HTTPError
from urllib.parse import quote

import platformdirs

from seir_cli import limits
from seir_cli.data.formats.archives import gunzip
from seir_cli.data.formats.replies import require_alike, require_table
from seir_cli.errors import InputError, Place

SILENCE_SECONDS = 20.0
FRESH_SECONDS = 6 * 3600
_BY_HAND = "Save the file yourself and give its path; `seir fit` takes it as --data FILE."
_CUT_SHORT = "the file was cut short"
# 203 is a whole file by way of a proxy. The rest of the 200s are a promise, a part or nothing.
_WHOLE = (200, 203)


def fetch(url: str, warnings: list[str], refresh: bool = False) -> Path:
    """The path of a local copy. An old copy stands in, with a warning, if the download fails.

    `refresh` downloads even if the copy is fresh, and accepts a table unlike the copy.
    """
    if not re.match("https?://", url, re.IGNORECASE):
        raise InputError("only http and https addresses are read.", Place(url), _BY_HAND)
    name = hashlib.sha256(url.partition("#")[0].encode(errors="replace")).hexdigest()[:32]
    copy = _cache_folder() / name
    saved = copy.stat().st_mtime if os.path.isfile(copy) else None
    if saved is not None and not refresh and 0 <= time.time() - saved < FRESH_SECONDS:
        return copy
    try:
        _download(url, copy, refresh)
    except (OSError, HTTPException, ValueError, InputError) as error:
        if saved is None and isinstance(error, InputError):
            raise
        reason = _reason(error)
        if saved is None:
            raise InputError(f"the download failed: {reason}.", Place(url), _BY_HAND) from None
        when = f"{dt.datetime.fromtimestamp(saved):%Y-%m-%d %H:%M}"
        warnings.append(f"The download failed ({reason}), so the copy of {when} is used.")
    return copy


def _cache_folder() -> Path:
    return platformdirs.user_cache_path("seir", appauthor=False) / "downloads"


def _reason(error: Exception) -> str:
    if isinstance(error, InputError):
        line = error.place and error.place.line
        return (f"line {line}: " if line else "") + error.cause.removesuffix(".")
    if isinstance(error, IncompleteRead):
        return _CUT_SHORT
    if isinstance(error, HTTPError):
        error.close()
        return f"the server answered with status {error.code}"
    if isinstance(error, InvalidURL | ValueError) and not isinstance(error, OSError):
        return "the address is not valid"
    cause = getattr(error, "reason", error)
    return str(getattr(cause, "strerror", None) or cause)


def _opener() -> urllib.request.OpenerDirector:
    """Built by hand, because the default one would follow a redirect to ftp."""
    opener = urllib.request.OpenerDirector()
    for handler in (
        urllib.request.ProxyHandler,
        urllib.request.HTTPHandler,
        urllib.request.HTTPSHandler,
        urllib.request.HTTPRedirectHandler,
        urllib.request.HTTPDefaultErrorHandler,
        urllib.request.HTTPErrorProcessor,
        urllib.request.UnknownHandler,
    ):
        opener.add_handler(handler())
    return opener


def _download(url: str, copy: Path, refresh: bool) -> None:
    address = quote(url.partition("#")[0], safe="%/:=&?~+!$,;'@()*[]")
    headers = {"User-Agent": "seir-cli", "Accept-Encoding": "gzip"}
    if refresh:
        headers["Cache-Control"] = "no-cache"
    request = urllib.request.Request(address, headers=headers)
    copy.parent.mkdir(parents=True, exist_ok=True)
    # Renamed only once whole and read, so that a broken download never passes for the file.
    with tempfile.TemporaryDirectory(dir=copy.parent) as folder:
        part = Path(folder) / "part"
        with _opener().open(request, timeout=SILENCE_SECONDS) as response, part.open("wb") as file:
            _require_whole(response)
            _receive(response, file, url)
        part = _decoded(part, response.headers.get("Content-Encoding", ""), url)
        sample = require_table(part, url)
        # An error message can pass for a header and one row.
        if copy.is_file() and not (refresh and len(sample) > 2):
            require_alike(sample, copy, url)
        part.replace(copy)


def _require_whole(response: HTTPResponse) -> None:
    if response.status not in _WHOLE:
        raise ConnectionError(f"the server answered with status {response.status}, not the file")
    span = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", response.headers.get("Content-Range", ""))
    if span and (int(span[1]), int(span[2]) + 1) != (0, int(span[3])):
        raise ConnectionError("the server sent only a part of the file")


def _decoded(part: Path, encoding: str, url: str) -> Path:
    """Servers also put a character set or `identity` here, which leaves the bytes as they are."""
    if encoding.strip().lower() in ("br", "deflate", "zstd", "compress"):
        raise ConnectionError(f"the server packed the file by {encoding}, which is not read")
    if "gzip" not in encoding.lower():
        return part
    plain = part.with_name("plain")
    gunzip(part, plain, limits.DOWNLOAD_BYTES, url)
    return plain


def _receive(response: HTTPResponse, file: IO[bytes], url: str) -> None:
    deadline = time.monotonic() + limits.DOWNLOAD_SECONDS
    size = 0
    while block := response.read1(1 << 16):
        size += len(block)
        # `length` is what the server has announced and not yet sent.
        if size + (response.length or 0) > limits.DOWNLOAD_BYTES:
            cause = f"the file is larger than the limit of {limits.DOWNLOAD_BYTES:,} bytes."
            raise InputError(cause, Place(url), _BY_HAND)
        if time.monotonic() > deadline:
            raise TimeoutError(f"it took more than {limits.DOWNLOAD_SECONDS} seconds")
        file.write(block)
    if response.length or not size:
        raise ConnectionError(_CUT_SHORT)
