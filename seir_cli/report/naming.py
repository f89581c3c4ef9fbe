"""Labels for addresses, and for several names that stand side by side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from seir_cli.errors import listing
from seir_cli.scenario.records import Scenario


def address(scenario: Scenario, text: str) -> str:
    """`Transmission rate (beta[old])`, `Exposed at start (initial.E)`, or just the address."""
    name = text.removeprefix("parameters.").removeprefix("initial.").partition("[")[0]
    if (label := scenario.labels.get(name, name)) == name:
        return text
    return f"{label}{' at start' if text.startswith('initial.') else ''} ({text})"


def distinct(scenario: Scenario, names: Iterable[str]) -> dict[str, str]:
    """The label of each name. Those that share one are told apart by their names."""
    labels = {name: scenario.label(name) for name in names}
    uses = Counter(labels.values())
    return {n: x if uses[x] == 1 else scenario.label_and_name(n) for n, x in labels.items()}


def metric_columns(scenario: Scenario, metrics: Iterable[str]) -> tuple[list[str], str]:
    """Headers, and a line with the names to type, which would make the columns too wide."""
    labels = distinct(scenario, metrics)
    is_plain = all(name == label for name, label in labels.items())
    return list(labels.values()), "" if is_plain else f"Metrics: {listing(labels, len(labels))}."
