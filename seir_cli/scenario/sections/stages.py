"""The `stages` of a model: how many each compartment has, and which flows end a stay in it."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence

from seir_cli import limits
from seir_cli.errors import InputError, Place, shorten
from seir_cli.scenario import keys, values
from seir_cli.scenario.document import Entry, Section, as_text
from seir_cli.scenario.records import Flow, Stages, Transfer
from seir_cli.scenario.values import check_known, check_name


def read_stages(
    section: Section,
    compartments: Sequence[str],
    variables: Container[str],
    flows: Mapping[str, Flow],
) -> dict[str, Stages]:
    """Only of compartments that have more than one."""
    found = {}
    for key, entry in section.entries.items():
        place = section.place_of(key)
        name = check_known(check_name(key, place), compartments, "a compartment", place)
        if name in variables:
            cause = f"'{name}' has an equation, so there is no stay in it."
            raise InputError(cause, place, "Make it a compartment, with flows in and out.")
        exits = {title: flow for title, flow in flows.items() if name in flow.sources}
        during: Sequence[str] = ()
        if isinstance(entry, Section):
            entry.allow(keys.STAGES, f"the stages of {name}")
            if "during" in entry:
                kind = f"a flow out of {name}"
                during = values.known_names(entry["during"], "during", list(exits), kind)
            entry = entry.require("count", f"'stages.{name}'", "count: 4")
        if (count := _count(entry, name)) > 1:
            others = [flow for title, flow in exits.items() if title not in during]
            found[name] = Stages(count, _ending(name, others, entry.place))
    for flow in flows.values():
        for transfer in flow.transfers:
            _refuse_several(transfer, found)
    return found


def _count(entry: Entry, name: str) -> int:
    text = as_text(entry, f"stages.{name}").text
    number = float(text) if values.PLAIN_NUMBER.fullmatch(text) else 0.0
    if not (number.is_integer() and 1 <= number <= limits.STAGES):
        cause = (
            f"stages.{name} is '{shorten(text)}', not a whole number from 1 to {limits.STAGES:,}."
        )
        fix = f"Write it like stages: {{{name}: 4}}. To vary it, use the address stages.{name}."
        raise InputError(cause, entry.place, fix)
    return int(number)


def _ending(name: str, flows: list[Flow], place: Place) -> tuple[str, ...]:
    ending = tuple(
        transfer.name
        for flow in flows
        if not (flow.has_each or flow.along)
        for transfer in flow.transfers
        if all(end.compartment != name for end in transfer.targets)
    )
    if not ending:
        cause = f"no flow ends the stay in {name}, so its stages would have no effect."
        fix = (
            f"Write one like {name} -> at 0.2 * {name}. Flows with 'each' or 'along', and those "
            "under 'during', strike at any stage."
        )
        raise InputError(cause, place, fix)
    return ending


def _refuse_several(transfer: Transfer, staged: Container[str]) -> None:
    taken = [end for end in transfer.sources if end.compartment in staged]
    if taken[1:] or any(end.count != 1 for end in taken):
        cause = (
            f"one event of '{transfer.name}' takes {' + '.join(map(str, taken))}, "
            "so it is not clear from which stages."
        )
        fix = "Write one flow for each compartment with stages, taking one person at a time."
        raise InputError(cause, transfer.amount.place, fix)
