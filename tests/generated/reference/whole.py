"""`floor`, `ceil` and `mod`, as counts of the whole numbers that their argument has passed."""

import math

_WITHOUT_A_LINE = (-1, 7)  # how far it counts where the argument's course is not known


def floor(graph, x, *, in_rate):
    return _count(graph, x, ">=", in_rate)


def ceil(graph, x, *, in_rate):
    return _count(graph, x, ">", in_rate)


def mod(graph, x, period, *, in_rate):
    turns = graph.apply("/", x, period)
    rest = graph.apply("-", x, graph.apply("*", period, floor(graph, turns, in_rate=in_rate)))
    if turns.line and turns.value is None:
        (a, b), m = x.line, period.value
        rest.teeth = tuple(
            (*sorted(((n * m - a) / b, ((n + 1) * m - a) / b)), a - n * m, b)
            for n in range(*_span(graph, turns))
        )
    return rest


def _count(graph, x, operator, in_rate):
    low, high = _span(graph, x)
    total = graph.constant(low - 1 if operator == ">=" else low)
    for level in range(low, high + 1):
        passed = graph.compare(operator, x, graph.constant(level), in_rate=in_rate)
        total = graph.apply("+", total, passed)
        graph.roundings |= passed.switches - x.switches
        if not x.line and level in (low, high):
            graph.fences |= passed.switches - x.switches
    return total


def _span(graph, x):
    if not x.line:
        return _WITHOUT_A_LINE
    first, slope = x.line
    ends = (first, first + slope * graph.end) if slope else (first,)
    return math.floor(min(ends)) - 1, math.ceil(max(ends)) + 1
