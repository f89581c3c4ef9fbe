"""Flows and moves: `FROM -> TO at RATE` with `each` and several ends, and those along an axis."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import zip_longest

from seir_cli.errors import InputError, Place, shorten, suggest
from seir_cli.expressions import typed
from seir_cli.expressions.parser import plain_text, split_selection
from seir_cli.expressions.syntax import Call, Expr, Name, Select
from seir_cli.scenario import keys, values
from seir_cli.scenario.document import Entry, Items, Section, Text, as_text
from seir_cli.scenario.records import End, Flow, Setting, Transfer
from seir_cli.scenario.values import Groups, check_known

_DECIMAL = r"(?:[0-9]{1,15}(?:\.[0-9]{1,20})?|\.[0-9]{1,20})"
# An exponent needs a space or a star after it, or 2E1 would not be two of E1.
_COUNT = rf"{_DECIMAL}(?:[eE][-+]?[0-9]{{1,2}}(?=[ *])| ?%| ?/ ?{_DECIMAL})?"
_NAME = rf"[^\s\[\]>+(),*%/.0-9-][^\s\[\]>+(),*-]*(?: ?{typed.SELECTION})?"
_END = rf"(?:{_COUNT} ?\*? ?)?{_NAME}"
_EACH = rf"each ?\( ?{_NAME}(?: ?, ?{_NAME})* ?\)"
_SIDE = rf"({_EACH}|{_END}(?: ?\+ ?{_END})*|)"
_COUNTED = re.compile(rf"(?:({_COUNT}) ?\*? ?)?({_NAME})")
_EXAMPLES = {"at": "infection: S -> I at beta * S * I / N", "by": "S -> R by 0.3 * S"}


@dataclass(frozen=True)
class FlowReader:
    """`variables` are those among the `compartments` that stand beside people, by equations."""

    compartments: Sequence[str]
    variables: Container[str]
    groups: Groups

    def flow(self, entry: Entry, name: str) -> Flow:
        if _is_along(entry, "at"):
            return self._along(entry, name, f"{name}.rates", "at")
        return self._with_arrow(entry, name, "at")

    def move(self, entry: Entry, intervention: str, index: int) -> Flow:
        name = f"{intervention}.move"
        if _is_along(entry, "by"):  # a table is kept under its address, so each needs its own
            return self._along(entry, name, f"{name}{f' {index + 1}' * bool(index)}.shares", "by")
        move = self._with_arrow(entry, name, "by")
        for transfer in move.transfers:
            sides = transfer.sources, transfer.targets
            if any(side[1:] or end.count != 1 for side in sides for end in side):
                cause = "a move has one source and one target, without counts."
                raise InputError(cause, entry.place, "Write a list of moves, or use 'assign'.")
        return move

    def _along(self, entry: Entry, name: str, address: str, word: str) -> Flow:
        assert isinstance(entry, Section)
        own, other = keys.ALONG[word][-1], keys.ALONG["by" if word == "at" else "at"][-1]
        fix = "A flow has 'rates', a head; a move has 'shares', at one instant."
        what = f"'{shorten(name)}'"
        entry.allow(keys.ALONG[word], what, {other: fix})
        written = as_text(entry.require("along", what, "along: age"), "along")
        if not self.groups:
            fix = f"Name its groups, like groups: {{{written.text or 'age'}: [young, old]}}."
            raise InputError(f"{what} goes along an axis, and there is none.", written.place, fix)
        axis = check_known(written.text, list(self.groups), "an axis", written.place)
        listed = values.listed(entry.require("of", what, "of: [S, I, R]"), "of")
        values.distinct(listed, "of")
        ends = [self._end(plain_text(item.text, item.place), item.place) for item in listed]
        if any(end.labels for end in ends):
            fix = f"List whole compartments, and give {own} of 0 for the groups that stay."
            raise InputError("'of' cannot select groups.", entry.place_of("of"), fix)
        table = entry.require(own, what, f"{own}: 1/10")
        if isinstance(table, Items):
            is_matrix = any(isinstance(row, Items) for row in table.items)
            by = Items((written,) * (1 + is_matrix), table.place)
            table = Section({"by": by, "values": table}, table.place)
        amount = values.quantity(table, address, self.groups)
        names = _names(name, ends)
        transfers = (
            Transfer(n, (e,), (e,), amount, axis) for n, e in zip(names, ends, strict=True)
        )
        return Flow(f"{', '.join(map(str, ends))} along {axis}", amount, tuple(transfers))

    def _with_arrow(self, entry: Entry, name: str, word: str) -> Flow:
        place = entry.place
        text = plain_text(entry.text, place) if isinstance(entry, Text) else ""
        match = re.fullmatch(rf"{_SIDE} ?--?> ?{_SIDE} ?\b(?i:{word})\b ?(.+)", text)
        if not match or not (match[1] or match[2]):
            raise _unreadable(text or name, word, place)
        amount = values.expression(Text(match[3], place), name)
        sides, arrow = match.group(1, 2), f"{match[1]} -> {match[2]}".strip()
        eaches = [self._each(side, place) for side in sides]
        fixed = [
            [] if each else self._ends(s, place) for s, each in zip(sides, eaches, strict=True)
        ]
        if not any(eaches):
            return Flow(arrow, amount, (_net(name, fixed[0], fixed[1], amount),))
        if all(eaches) and len(eaches[0]) != len(eaches[1]):
            cause = "the two each(...) lists are paired in order, but differ in length."
            raise InputError(cause, place, "Give one target for each source.")
        in_turn, transfers = eaches[0] or eaches[1], []
        for own, end, pair in zip(
            _names(name, in_turn), in_turn, zip_longest(*eaches), strict=True
        ):
            sources, targets = ([e] if e else ends for e, ends in zip(pair, fixed, strict=True))
            rate = replace(amount, expr=_with_each(amount.expr, end))
            transfers.append(_net(own, sources, targets, rate))
        return Flow(arrow, amount, tuple(transfers), has_each=True)

    def _each(self, side: str, place: Place) -> list[End]:
        if not re.fullmatch(_EACH, side):
            return []
        names = re.findall(_NAME, side.partition("(")[2])
        values.distinct([Text(name, place) for name in names], "each")
        return [self._end(name, place) for name in names]

    def _ends(self, side: str, place: Place) -> list[End]:
        found = _COUNTED.findall(side)
        return [replace(self._end(name, place), count=_count(n, place)) for n, name in found]

    def _end(self, text: str, place: Place) -> End:
        end = End(*split_selection(text, place))
        if end.compartment in self.variables:
            cause = f"'{end.compartment}' has an equation, so no flow or move can change it."
            fix = "Put the change in its equation, or use 'assign'; or make it a compartment."
            raise InputError(cause, place, fix)
        if end.compartment not in self.compartments:
            hint = suggest(end.compartment, self.compartments)
            fix = f"{hint} For the world outside, write nothing."
            raise InputError(f"'{shorten(end.compartment)}' is not a compartment.", place, fix)
        return end


def _is_along(entry: Entry, word: str) -> bool:
    return isinstance(entry, Section) and any(key in entry for key in keys.ALONG[word])


def _unreadable(text: str, word: str, place: Place) -> InputError:
    cause = (
        f"'{shorten(text)}' does not read FROM -> TO {word} {'RATE' if word == 'at' else 'AMOUNT'}."
    )
    fix, ends = f"Write it like {_EXAMPLES[word]}.", re.split(rf"\b{word}\b", text)[0]
    if "each" in ends:
        fix = f"each(...) stands alone on its side, like each(S, I) -> D {word} 0.1 * each."
    elif "->" in ends and re.search(r"[+*(]", ends):
        fix = (
            "Counts are plain numbers, like I -> 0.9 R + 0.1 D. For a share that is a parameter, "
            "write one flow for each target."
        )
    return InputError(cause, place, fix)


def _count(text: str, place: Place) -> float:
    part, _, whole = text.replace("%", "/100").replace(" ", "").partition("/")
    if not (float(part or 1) and float(whole or 1)):
        raise InputError(f"the count {text} is not above 0.", place, "Leave that end out.")
    return float(part or 1) / float(whole or 1)


def _names(flow: str, ends: Sequence[End]) -> list[str]:
    """One for each of a flow's transfers, which a metric can quote."""
    compartments = [end.compartment for end in ends]
    if len(set(compartments)) < len(ends):
        compartments = [f"{name}, {number}" for number, name in enumerate(compartments, 1)]
    return [f"{flow} ({name})" for name in compartments] if ends[1:] else [flow]


def _net(name: str, sources: list[End], targets: list[End], amount: Setting) -> Transfer:
    change: dict[End, Fraction] = defaultdict(Fraction)
    for ends, sign in (sources, -1), (targets, 1):
        for end in ends:  # in decimals, so that 1.1 I less one I is 0.1 I
            change[replace(end, count=1)] += sign * Fraction(repr(end.count))
    if not any(change.values()):
        raise InputError(f"'{name}' ends where it starts.", amount.place, "Check its two ends.")

    def side(ends: list[End], sign: int) -> tuple[End, ...]:
        once = dict.fromkeys(replace(end, count=1) for end in ends)
        return tuple(
            replace(e, count=float(sign * change[e])) for e in once if sign * change[e] > 0
        )

    return Transfer(name, side(sources, -1), side(targets, 1), amount)


def _with_each(expr: Expr, end: End) -> Expr:
    match expr:
        case Name("each"):
            name = Name(end.compartment)
            return Select(name, end.labels) if end.labels else name
        case Call():
            return Call(expr.function, tuple(_with_each(arg, end) for arg in expr.args))
        case Select():
            return Select(_with_each(expr.value, end), expr.labels)
    return expr
