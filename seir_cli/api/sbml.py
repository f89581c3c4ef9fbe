"""What `seir import` and `seir export` do."""

from __future__ import annotations

import math
import os
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

from seir_cli.errors import InputError
from seir_cli.report.document import Document
from seir_cli.report.output.named_file import NamedFile
from seir_cli.scenario.records import Scenario
from seir_cli.scenario.starter import as_argument

if TYPE_CHECKING:
    from seir_cli.sbml.words import Converted


def import_model(
    document: Document, model: str | Path, to: str | Path, end: float | None, force: bool
) -> Path:
    from seir_cli.sbml.importing.study import convert

    if end is not None and not (isinstance(end, Real) and 0 < end < math.inf):
        raise InputError("the end must be a number above 0.", None, "Try: --end 365")
    target = NamedFile(_path(to), (".yaml", ".yml"), force)
    _write(document, target, convert(_path(model), end and float(end)))
    document.say(f"Wrote {target.path}. Read it, and then: seir run {as_argument(target.path)}")
    return target.path


def export(document: Document, scenario: Scenario, to: str | Path, force: bool) -> Document:
    from seir_cli.sbml.exporting.study import convert

    target = NamedFile(_path(to), (".xml", ".sbml"), force)
    _write(document, target, convert(scenario))
    document.say(f"Wrote {target.path}, as SBML Level 3 Version 2.")
    return document


def _path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError("a file is named by a path.", None, 'Write it like "model.xml".')
    return Path(os.path.expanduser(given))


def _write(document: Document, target: NamedFile, converted: Converted) -> None:
    document.notice(*converted.notices)
    document.warn(*converted.warnings)
    target.write(converted.text)
    document.fields["written"] = [target.path.as_posix()]
