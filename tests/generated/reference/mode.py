"""All that stays fixed between one switch or event and the next."""

from dataclasses import dataclass, field, replace

from tests.generated.reference.graph import ROUNDING


def reached(t, moment):
    """Whether `moment` has come, or misses only by rounding, as 3 * 0.1 misses 0.3."""
    return moment <= t + ROUNDING * abs(t)


@dataclass(frozen=True)
class Mode:
    signs: tuple  # for each switch: -1, 1, or 0 while its sides are equal
    sliding: tuple = ()  # the switches that both sides push against
    since: float = 0.0
    effects: dict = field(default_factory=dict)  # (kind, target): [(amount, start, ramp)]

    def with_sign(self, switch, sign, *, slides=False):
        signs = (*self.signs[:switch], sign, *self.signs[switch + 1 :])
        sliding = set(self.sliding) - {switch} | ({switch} if slides else set())
        return replace(self, signs=signs, sliding=tuple(sorted(sliding)))

    def timetable(self, segments, t):
        for time, value, slope in reversed(segments):
            if reached(self.since, time):
                return value + slope * (t - time)
        raise ValueError("the timetable begins after the run")

    def set(self, target, value, t):
        for amount, start, ramp in self.effects.get(("set", target), ()):
            strength = self._strength(start, ramp, t)
            value = (1 - strength) * value + strength * amount
        return value

    def scale(self, target, value, t):
        for amount, start, ramp in self.effects.get(("scale", target), ()):
            strength = self._strength(start, ramp, t)
            value = value * (1 - strength + strength * amount)
        return value

    def _strength(self, start, ramp, t):
        return 1.0 if reached(self.since, start + ramp) else (t - start) / ramp
