"""Drops the statements that no result rests on, since compiling them can outlast a run."""

from __future__ import annotations

from collections import defaultdict
from copy import copy
from dataclasses import replace

from seir_cli.kernel.graph import Node
from seir_cli.kernel.program import Listing, Statement, flatten


def pruned(listing: Listing) -> Listing:
    """Such as the slopes that a method by chance never asks for."""
    body = _without_idle_assignments(listing.body, {})
    needed = _needed(body, list(listing.program.variables))
    other = copy(listing)
    other.body = _only(body, needed)
    other.nodes = [node for node in listing.nodes if node in needed]
    return other


def assigned_in(block: list[Statement]) -> set[Node]:
    return {statement.target for statement in flatten(block) if statement.kind == "assign"}


def _without_idle_assignments(block: list[Statement], held: dict[Node, Node]) -> list[Statement]:
    """An assignment is idle if the variable is known to hold that value already."""
    kept = []
    for statement in block:
        if statement.kind == "read":
            held[statement.target] = statement.results[0]
        elif statement.kind == "assign":
            if held.get(statement.target) is statement.uses[0]:
                continue
            held[statement.target] = statement.uses[0]
        elif statement.body:
            changed = assigned_in(statement.body)
            after = {symbol: value for symbol, value in held.items() if symbol not in changed}
            inside = dict(after if statement.kind == "loop" else held)
            statement = replace(statement, body=_without_idle_assignments(statement.body, inside))
            held = after
        kept.append(statement)
    return kept


def _needed(block: list[Statement], variables: list[Node]) -> set[Node]:
    """The values and locals behind the variables, the stores and the conditions."""
    pending = list(variables)
    sources: defaultdict[Node, list[Node]] = defaultdict(list)
    for statement in flatten(block):
        match statement.kind:
            case "compute":
                sources[statement.results[0]] += statement.uses
            case "read":
                sources[statement.results[0]].append(statement.target)
            case "assign":
                sources[statement.target] += statement.uses
            case _:
                pending += statement.uses
    needed = set()
    while pending:
        if (node := pending.pop()) not in needed:
            needed.add(node)
            pending += sources[node]
    return needed


def _only(block: list[Statement], needed: set[Node]) -> list[Statement]:
    def is_needed(statement: Statement) -> bool:
        made = [statement.target] if statement.kind == "assign" else statement.results
        return not made or not needed.isdisjoint(made)

    return [replace(s, body=_only(s.body, needed)) if s.body else s for s in block if is_needed(s)]
