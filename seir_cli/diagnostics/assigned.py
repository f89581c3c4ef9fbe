"""Warnings about an `assign` whose lasting value was probably not meant to last."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from seir_cli.errors import listing
from seir_cli.expressions.syntax import names_followed, names_reached
from seir_cli.scenario.records import Intervention, Scenario


def doubtful_assignments(scenario: Scenario) -> Iterator[str]:
    interventions = scenario.interventions.values()
    assigned = [c.name for x in interventions for c in x.assigns if c.name in scenario.parameters]
    changed = {c.name: x.name for x in interventions for c in x.sets + x.scales}
    followed = partial(names_reached, named=scenario.parameters, uses=names_followed)
    for each in interventions:
        yield from _endings_that_undo_nothing(each, scenario, assigned)
        for key, setting in each.options.items():
            reached = followed(names_followed(setting))
            if key not in ("when", "until") and (names := sorted(reached.intersection(assigned))):
                yield (
                    f"{setting.address} is fixed before the run, so it does not follow an 'assign' "
                    f"of {listing(names)}. A condition does, like when: t >= {names[0]}."
                )
    for name in dict.fromkeys(assigned):
        for other in sorted(followed([name]) - {name} & changed.keys()):
            yield (
                f"once {name} is assigned it is a constant, and no longer follows what "
                f"'{changed[other]}' does to {other}. To keep both effects, assign {other}."
            )


def _endings_that_undo_nothing(
    each: Intervention, scenario: Scenario, assigned: list[str]
) -> Iterator[str]:
    recurs = bool({"when", "repeat"} & each.options.keys())
    keys = ("duration", "until") if recurs else ("duration", "until", "end")
    endings = [key for key in keys if key in each.options]
    if not endings or each.sets or each.scales:
        return
    unchanging = scenario.parameters.keys() - set(assigned)
    # With a trigger, an ending arms it again; that matters only if a start can do more then.
    is_once_for_all = not each.moves and all(
        unchanging.issuperset(names_followed(change.value)) and assigned.count(change.name) == 1
        for change in each.assigns
    )
    for change in each.assigns:
        if change.name in assigned and (is_once_for_all or not recurs):
            yield (
                f"'{endings[0]}' does not undo the 'assign' of '{each.name}': {change.name} keeps "
                "its new value. For a change that ends, write 'set' or 'scale'."
            )
