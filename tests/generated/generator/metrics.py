"""Metrics. Each function gives an expression, and whether it counts people."""

from tests.generated.generator import conditions, timing


def metric(draft):
    kinds = (_peak, _peak_time, _value, _at, _total, _total, _romberg, _active, _derived)
    kinds += (_first_time, _first_time, _time_while, _time_while, _window, _window, _window)
    return draft.kind("metric", *kinds)(draft)


def _observed(draft):
    count = conditions.count(draft)
    match draft.kind(
        "observed", "count", "count", "flow", "share", "signal", "switch", "sum", "Rt"
    ):
        case "flow" if draft.groups and not draft.shared and draft.chance(0.5):
            return f"{draft.pick(*draft.flows)}[{draft.label()}]", True
        case "flow" if draft.flows:
            return draft.pick(*draft.flows), True
        case "share" if draft.flows:
            return f"{count} / N", False
        case "signal":
            return f"{count} * {timing.signal(draft)}", True
        case "switch":
            value, _, high = conditions.gauge(draft)
            if draft.chance(0.6):
                return f"if({conditions.condition(draft)}, {count}, 0)", True
            return f"max(0, {value} / {high} - 1)", False
        case "sum" if draft.matrices and draft.chance(0.5):
            entry, row = draft.of_matrix("entry"), draft.of_matrix("row")
            return draft.pick(f"{entry} * {count}", f"sum(mix({row}, I))"), True
        case "sum" if draft.groups:
            return "sum(gamma * I)", True
        case "Rt" if draft.rt:
            return "Rt", False
    return count, True


def _of_observed(draft, template):
    observed, counts = _observed(draft)
    return template.format(observed), counts


def _peak(draft):
    return _of_observed(draft, "peak({})")


def _peak_time(draft):
    return _of_observed(draft, "peak_time({})")[0], False


def _value(draft):
    return _of_observed(draft, draft.pick("initial({})", "final({})", "final({})"))


def _at(draft):
    time = draft.written(draft.moment())
    if draft.chance(0.3):
        return f"at({conditions.count(draft)}, peak_time({conditions.count(draft)}))", True
    return _of_observed(draft, f"at({{}}, {time})")


def _total(draft):
    return _of_observed(draft, "total({})")


def _window(draft):
    function = draft.kind("window", "total", "peak", "peak_time")
    moments = {draft.pick(0, draft.moment()), draft.pick(draft.end, draft.moment())}
    ends = map(draft.written, sorted(moments if len(moments) > 1 else {*moments, draft.end}))
    if draft.maybe("window: ends at a result", 0.25):
        count = conditions.count(draft)
        result = draft.pick(
            f"peak_time({count}, 1, {draft.end - 1})",
            f"max(1, min(first_time({count} > {draft.people(0.1)}), {draft.end - 1}))",
        )
        ends = draft.pick((0, result), (result, draft.end), (f"{result} - 1", f"{result} + 1"))
    text, counts = _of_observed(draft, f"{function}({{}}, {', '.join(map(str, ends))})")
    return text, counts and function != "peak_time"


def _romberg(draft):
    return f"romberg({conditions.count(draft)})", True


def _first_time(draft):
    if draft.rt and draft.chance(0.2):
        return "first_time(Rt < 0.97)", False
    return f"first_time({conditions.condition(draft)})", False


def _time_while(draft):
    return f"time_while({conditions.condition(draft)})", False


def _active(draft):
    if not draft.interventions:
        return _time_while(draft)
    name = draft.pick(*draft.interventions)
    if "duration" in draft.interventions[name] and draft.chance(0.3):
        return f"active({name}) / {name}.duration", False
    return f"active({name})", False


def _derived(draft):
    count = conditions.count(draft)
    return draft.pick(
        (f"peak({count}) > {draft.people(0.1)}", False),
        (f"peak({count}) + 2 * final({count})", True),
        (f"min(first_time({count} > {draft.people(0.1)}), {draft.moment()})", False),
    )
