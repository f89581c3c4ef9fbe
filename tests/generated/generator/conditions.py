"""What metrics and triggers watch."""

from tests.generated.generator import timing


def count(draft):
    """A number of people, or a variable."""
    if (draft.shared or draft.variables) and draft.maybe("count of no people", 0.3):
        name = draft.pick(*draft.shared, *draft.variables)
        axes = draft.model.get("split", {}).get(name, list(draft.groups))
        if axes and draft.chance(0.5):
            return f"{name}[{draft.written_label(axes[0], draft.pick(*draft.groups[axes[0]]))}]"
        return name
    name = draft.pick(*draft.compartments, _main(draft), _main(draft))
    if draft.groups and draft.maybe("groups: selection", 0.5):
        return name + draft.pick(f"[{draft.label()}]", draft.cell())
    return name


def _main(draft):
    return "I" if draft.flows else "x"


def gauge(draft):
    """Something that rises and falls, with a low and a high threshold that it may meet."""
    high = draft.pick(0.02, 0.05, 0.1, 0.2)
    if not draft.flows:
        return "x", 2 * high, 4 * high
    match draft.kind("gauge", "count", "count", "share", "signal"):
        case "count":
            return draft.pick("I", count(draft)), draft.people(high / 2), draft.people(high)
        case "share":
            return "I / N", f"{high * 50:g}%", f"{high * 100:g}%"
    return timing.signal(draft), *draft.pick((1.1, 1.5), (0.6, 0.9), (1.05, 1.2))


def condition(draft):
    if not draft.maybe("compound condition", 0.35):
        return _comparison(draft)
    first, second = _comparison(draft), _comparison(draft)
    return draft.pick(
        f"{first} and {second}", f"{first} or {second}", f"{first} and not ({second})"
    )


def _comparison(draft):
    if draft.ties and draft.maybe("condition: tie", 0.5):
        return draft.pick(*draft.ties)
    sign = draft.pick(">", ">", ">=", "<", "<=")
    match draft.kind("condition", "level", "level", "level", "band", "time", "window", "flow"):
        case "time":
            return f"t {sign} {draft.written(draft.moment())}"
        case "window":
            return timing.window(draft)
        case "flow" if draft.flows:
            return f"infection {sign} {draft.people(0.01)}"
        case "band":
            value, low, high = gauge(draft)
            return f"{low} < {value} <= {high}"
    value, low, high = gauge(draft)
    return f"{value} {sign} {draft.pick(low, high)}"
