"""The key `draws`: a file of joint draws of some addresses, or that table written out."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from seir_cli.errors import InputError, Place, listing
from seir_cli.kernel.graph import Array
from seir_cli.scenario import tables, values
from seir_cli.scenario.addresses import locate
from seir_cli.scenario.document import Entry, Items, Numbers, Section, Text, is_blank
from seir_cli.scenario.sections.fit import OVERDISPERSION

KEY = "draws"


def embedded(document: Section, folder: Path, notices: list[str]) -> Section:
    """With the file's table written in. Where it cannot be, only commands that need it say so."""
    if isinstance(document.entries.get(KEY), Text):
        document = tables.with_absolute_path(document, KEY, folder)
        with suppress(InputError):
            return with_table(document, read(document, notices))
    return document


def with_table(document: Section, columns: Mapping[str, Array]) -> Section:
    if not columns:
        return document.without(KEY)
    place = document[KEY].place if KEY in document else Place(KEY)
    entries: dict[str, Entry] = {
        name: Section({"values": Numbers(column, place)}, place) for name, column in columns.items()
    }
    return document.put([KEY], Section(entries, place))


def read(document: Section, notices: list[str]) -> dict[str, Array]:
    """By address. An `overdispersion` may be among them."""
    written = document.entries.get(KEY)
    if written is None or is_blank(written):
        return {}
    if isinstance(written, Text):
        from seir_cli.data.draws import read_draws

        is_wanted = partial(_is_wanted, document)
        columns, others = read_draws(Path(written.text), written.place, is_wanted, notices)
        if others:
            notices.append(
                f"in {Path(written.text).name}, {listing(others, 8)} "
                f"{'are' if others[1:] else 'is'} no value of the scenario, and not drawn."
            )
        return columns
    if not isinstance(written, Section):
        raise _not_a_table(written.place)
    columns = {name: _column(entry) for name, entry in written.entries.items()}
    if len({len(column) for column in columns.values()}) > 1:
        raise InputError("the draws differ in length.", written.place, "Give each as many values.")
    return columns


def is_address(document: Section, name: str) -> bool:
    try:
        return bool(name and locate(document, name, None))
    except InputError:
        return False


def _is_wanted(document: Section, name: str) -> bool:
    return name == OVERDISPERSION or is_address(document, name)


def _column(entry: Entry) -> Array:
    listed = entry.entries.get("values") if isinstance(entry, Section) else None
    if isinstance(listed, Numbers) and listed.values.ndim == 1:
        return listed.values
    items = listed.items if isinstance(listed, Items) else ()
    texts = [x.text for x in items if isinstance(x, Text) and values.PLAIN_NUMBER.fullmatch(x.text)]
    if not items or len(texts) < len(items):
        raise _not_a_table(entry.place)
    return np.array(texts, dtype=float)


def _not_a_table(place: Place) -> InputError:
    return InputError("'draws' must name a file.", place, "Write it like draws: posterior.csv")
