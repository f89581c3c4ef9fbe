"""Finds and loads a scenario: a YAML file, a bundled name, or the summary of an earlier run."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from seir_cli import limits
from seir_cli.errors import InputError, Place, shorten, suggest
from seir_cli.scenario import catalog, draws
from seir_cli.scenario.addresses import edit
from seir_cli.scenario.build import build
from seir_cli.scenario.document import Entry, Section, Text, as_section, from_plain, too_many_values
from seir_cli.scenario.includes import read_document, resolve
from seir_cli.scenario.records import Scenario
from seir_cli.scenario.yaml_reader import read_yaml
from seir_cli.text import read_text


def find(name: str | Path) -> Path:
    """A file of the user's own comes before a bundled scenario of the same name."""
    for candidate in (name, f"{name}.yaml", f"{name}.yml"):
        if os.path.isfile(candidate):
            return Path(candidate)
    path, bundled = Path(name), catalog.scenarios()
    if path.parent not in (Path(), Path("scenarios")):
        return path
    if not path.suffix and path.name.lower() in bundled:
        return bundled[path.name.lower()]
    if path.stem in bundled:
        fix = f"For the bundled scenario, write just '{path.stem}'."
    elif path.name.lower() in catalog.models():
        fix = f"That is a model. Start a scenario with: seir new mine --model {path.name.lower()}"
    elif path.suffix:
        return path
    else:
        fix = suggest(path.name, bundled)
    raise InputError(f"there is no scenario '{shorten(str(name))}'.", None, fix)


def load(name: str | Path, changes: Iterable[tuple[str, Entry]] = ()) -> Scenario:
    """The changes are made before the check, so that they can mend the file."""
    path = find(name)
    notices: list[str] = []
    is_json = path.suffix.lower() == ".json"
    document = _read_summary(path) if is_json else read_document(path, notices)
    if "name" not in document:  # so that a repeat from summary.json has the same title
        document = document.put(["name"], Text(path.stem, Place(str(path))))
    document, displaced = edit(resolve(document, path.parent, notices), changes)
    document = draws.embedded(document, path.parent, notices)
    return build(document, path.stem, notices + displaced, as_written=True)


def loads(text: str, folder: Path = Path()) -> Scenario:
    """A scenario from YAML text; the paths in it are relative to `folder`."""
    notices: list[str] = []
    document = as_section(read_yaml(text, "scenario"), "the scenario")
    document = draws.embedded(resolve(document, folder, notices), folder, notices)
    return build(document, "scenario", notices, as_written=True)


def _read_summary(path: Path) -> Section:
    text, _ = read_text(path, limits.SUMMARY_BYTES)
    place, fix = Place(str(path)), "Name a YAML file, or the summary.json of a run."
    if text.count("[") + text.count("{") > limits.YAML_NODES:
        raise too_many_values(place)

    def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        for key, count in Counter(key for key, _ in pairs).items():
            if count > 1:
                raise InputError(f"'{shorten(key)}' is given twice.", place, "Keep one of them.")
        return dict(pairs)

    try:
        content = json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        place = Place(str(path), getattr(error, "lineno", None))
        raise InputError("this is not valid JSON.", place, fix) from None
    if isinstance(content, dict) and "scenario" in content:
        content = content["scenario"]
    if not isinstance(content, dict):
        raise InputError("this file holds no scenario.", place, fix)
    return as_section(from_plain(content, place), path.name)
