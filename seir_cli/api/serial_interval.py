"""The forms in which a serial interval can be given, as probabilities by day."""

from __future__ import annotations

import re
from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from seir_cli import limits
from seir_cli.api import arguments
from seir_cli.data.cases.cumulative import Floats
from seir_cli.data.formats.frames import frame_sheet
from seir_cli.data.formats.opening import open_sheet
from seir_cli.data.serial_interval import read_serial_interval
from seir_cli.errors import InputError, Place
from seir_cli.studies.rt.serial_interval import discretised

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*"
_FIGURES = re.compile(r"[-+\d.,;:±()\s]*")


def serial_weights(given: Any, notes: list[str]) -> Floats:
    if isinstance(given, str | PathLike):
        return _from_text(str(fspath(given)), notes)
    if hasattr(given, "columns"):
        return read_serial_interval(frame_sheet(given, None), notes)
    if hasattr(given, "items"):
        pairs: Mapping[Any, Any] = dict(given.items())
        if pairs.keys() == {"mean", "sd"}:
            return serial_weights((pairs["mean"], pairs["sd"]), notes)
        table = {"day": list(pairs), "probability": list(pairs.values())}
        return read_serial_interval(frame_sheet(table, None), notes)
    if not hasattr(given, "__len__") or len(given) != 2:
        fix = "A bare list of probabilities could start on day 0 or 1, so write {1: 0.4, 2: 0.6}."
        cause = "serial_interval must be (mean, sd), a path, or probabilities by day."
        raise InputError(cause, None, fix)
    mean, sd = (arguments.length("serial_interval", value, "day") for value in given)
    return discretised(mean, sd)


def _from_text(text: str, notes: list[str]) -> Floats:
    place = Place.of_option(f"--serial-interval {text}")
    if pair := re.fullmatch(f"{_NUMBER},{_NUMBER}", text):
        mean, sd = float(pair[1]), float(pair[2])
        if sd > mean and re.fullmatch(r"\d+,\d", text):
            notes.append(
                f"--serial-interval {text} is read as a mean of {mean:g} days and an SD of {sd:g}. "
                f"For a mean of {pair[1]}.{pair[2]}, write {pair[1]}.{pair[2]},SD."
            )
        return discretised(mean, sd)
    if _FIGURES.fullmatch(text) and not Path(text[:200]).is_file():
        fix = "Write MEAN,SD in days with decimal points, as in 4.7,2.9, or name a file."
        raise InputError("this is not a mean and an SD.", place, fix)
    return read_serial_interval(
        open_sheet(Path(text).expanduser(), limits.TABLE_BYTES, place), notes
    )
