"""An opaque picture as a PNG file.

Pillow tries five filters on each row. A chart's flat colours pack better with none, in a quarter
of the time.
"""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BITS, _TRUE_COLOUR, _METRES = 8, 2, 1
_INCHES_A_METRE = 1 / 0.0254
_LEVEL = 3  # the highest of zlib's fast ones


def encode(pixels: NDArray[np.uint8], dpi: float) -> bytes:
    """`pixels` are (rows, columns, RGBA)."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # each starts with its filter, 0
    for channel in range(3):
        rows[:, 1 + channel :: 3] = pixels[..., channel]
    density = round(dpi * _INCHES_A_METRE)
    chunks = {
        b"IHDR": struct.pack(">IIBB3x", width, height, _BITS, _TRUE_COLOUR),
        b"pHYs": struct.pack(">IIB", density, density, _METRES),
        b"IDAT": zlib.compress(rows.data, _LEVEL),
        b"IEND": b"",
    }
    return _SIGNATURE + b"".join(_chunk(kind, body) for kind, body in chunks.items())


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))
