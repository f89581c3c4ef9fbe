"""Values that change with time. Each is an expression, and is about 1 and never negative."""

from tests.generated.generator.draft import tidy

_PULSES = {
    "gaussian": "exp(-({x})^2)",
    "flat top": "exp(-({x})^4)",
    "lorentzian": "1 / (1 + ({x})^2)",
    "sech": "2 / (exp({x}) + exp(-{x}))",
    "two logistics": "1 / (1 + exp(-4 * ({x} + 1))) / (1 + exp(4 * ({x} - 1)))",
    "two-sided decay": "exp(-abs({x}))",
}


def signal(draft):
    """The name of a new parameter that changes with time."""
    kinds = (_steps, _steps, _linear, _season, _surge, _surge, _window, _slope, _tent, _wave)
    kinds += (_terms, _terms, _stairs, _bend)
    return draft.parameter("signal", draft.kind("time", *kinds)(draft))


def timetable(draft, kind, size=1.0):
    count = draft.pick(9, 12, 17) if draft.maybe("long timetable", 0.25) else draft.pick(1, 2, 3, 4)
    times = {draft.pick(0, 0, -5), draft.moment()}
    while len(times) < count:
        times.add(draft.moment())
    entries = {time: draft.between(0.3, 1.4) for time in times}
    if draft.maybe("narrow window in a timetable", 0.5):
        start, width = draft.moment(), draft.pick(0.001, 0.02, 0.04)
        entries |= {start: 1, tidy(start + width): draft.pick(0, 2, 3), tidy(start + 2 * width): 1}
    return {kind: {draft.written(t): tidy(entries[t] * size) for t in sorted(entries)}}


def pulse(draft):
    """A smooth pulse whose area is about 1 to 3."""
    width = draft.pick(3, 1, 0.3, 0.05, 0.01, 0.001)
    moment = draft.moment()
    centre = draft.parameter("centre", draft.written(moment))
    draft.ranges[centre] = (1, draft.end - 1)
    if width < 0.1:
        draft.features.add("narrow pulse")
    # A fixed step that met the top of a tall pulse would be unstable.
    height = 1 if draft.fixed_step else tidy(1 / width)
    if draft.maybe("pulse: periodic", 0.1) and width < 1:
        draft.pulses += [(f"{centre} + {14 * turn}", width) for turn in range(-4, 5)]
        return f"{height} * exp(-(sin(pi * (t - {centre}) / 14) * 14 / pi / {width})^2)"
    draft.pulses.append((centre, width))
    shape = _PULSES[draft.kind("pulse", *_PULSES)]
    return f"{height} * " + shape.format(x=f"((t - {centre}) / {width})")


def window(draft):
    """A condition that holds for a while."""
    start = draft.moment()
    end = tidy(start + draft.pick(0.01, 0.5, 5, 10))
    first, second = draft.pick("<", "<="), draft.pick("<", "<=")
    return f"{draft.written(start)} {first} t {second} {draft.written(end)}"


def _steps(draft):
    return timetable(draft, "steps")


def _linear(draft):
    return timetable(draft, "linear")


def _season(draft):
    wave = f"{draft.pick('sin', 'cos')}(2 * pi * t / {draft.pick(7, 30, 365)})"
    return f"1 + {draft.between(0.1, 0.8)} * {wave}"


def _surge(draft):
    return f"1 + {pulse(draft)}"


def _window(draft):
    return f"if({window(draft)}, {draft.pick(0, 0.5, 2)}, 1)"


def _slope(draft):
    moment = draft.moment()
    return draft.pick(f"min(1.3, 0.5 + t / {moment + 5})", f"max(0.3, 1.4 - t / {moment + 5})")


def _tent(draft):
    return f"1 + max(0, 1 - abs(t - {draft.moment()}) / {draft.pick(0.05, 1, 5)})"


def _terms(draft):
    period = draft.pick(7, 10, 3.3)
    phase = f"mod({draft.pick('t', 't', 't + 2', 't - 4.5', '20 - t')}, {period})"
    return draft.pick(
        f"if({phase} {draft.pick('<', '<=', '>=')} {draft.pick(2, 3, 0.01)}, 0.5, 1.2)",
        f"if(1 < {phase} < 2.5, 0.2, 1)",
        f"0.5 + {phase} / {period}",
    )


def _stairs(draft):
    count = f"{draft.pick('floor', 'ceil')}({draft.pick('t / 7', 't / 10', '0.1 * t + 0.3')})"
    return draft.pick(f"0.9^{count}", f"0.6 + {count} / 10", f"0.5 + mod({count}, 2)")


def _bend(draft):
    return draft.pick(
        f"1 + tanh((t - {draft.moment()}) / {draft.pick(1, 5)}) / 2",
        "0.6 + tan(t / 70)",
        "log10(4 + t)",
    )


def _wave(draft):
    wave = f"sin(2 * pi * t / {draft.pick(7, 10)})"
    return draft.pick(f"if({wave} > {draft.pick(0, 0.5)}, 1.3, 0.6)", f"0.5 + abs({wave})")
