"""Conditions that a scenario's numbers must meet, tested in each lane before it runs."""

from __future__ import annotations

from dataclasses import dataclass

from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Node
from seir_cli.scenario.records import Setting


@dataclass(frozen=True)
class Check:
    """The message reads: '<address> is <value>, but must <rule>.'"""

    setting: Setting
    value: Node
    holds: Node
    rule: str
    fix: str = ""


def finite(setting: Setting, value: Node) -> Check:
    fix = "Look for a division by 0, a huge power, or the root or log of a negative number."
    return Check(setting, value, g.is_finite(value), "be a finite number", fix)


def positive(setting: Setting, value: Node, fix: str = "Give it a value above 0.") -> Check:
    return Check(setting, value, value > 0, "be more than 0", fix)


def not_negative(setting: Setting, value: Node, fix: str = "Give it 0 or more.") -> Check:
    return Check(setting, value, value >= 0, "not be negative", fix)


def at_most_all(setting: Setting, shares: Node) -> Check:
    fix = "A share is a fraction of a group, like 1/6 or 10%."
    return Check(setting, shares, shares <= 1 + 1e-9, "add up to 1 at most in each group", fix)
