"""The side that each comparison is on, when it leaves it, and Filippov's sliding solution."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from tests.generated.reference.graph import ROUNDING

# Where a step is looked at. The points beside its ends show which way a curve leaves them.
SAMPLES = np.array([0, 1e-4, 0.17, 0.33, 0.5, 0.67, 0.83, 1 - 1e-4, 1])
_TINY = 1e-30  # the imaginary step that gives a slope
_OVERSHOOT = 1e-9  # how far a share leaves [0, 1] before sliding ends, so that it clearly has


class Unsolved(Exception):
    """The reference has no answer for this scenario."""


@dataclass(frozen=True)
class Crossing:
    t: float
    switch: int
    sign: int  # the side that it is going to


def slopes(function, t, y, velocity, mode, shares):
    moved = function(t + _TINY * 1j, (y + _TINY * 1j * velocity).tolist(), mode, shares)
    return np.imag(moved) / _TINY


class Switches:
    def __init__(self, model):
        graph = model.graph
        self.count = len(graph.gaps)
        self.grazed = set()  # those whose sides touch, and part again without crossing
        self._in_rates = model.rate_switches
        self._derivatives = graph.function(model.derivatives)
        self._gaps = graph.function(graph.gaps)
        self._gaps_and_sizes = graph.function([*graph.gaps, *map(graph.largest_term, graph.gaps)])

    def velocity(self, t, y, mode):
        if not mode.sliding:
            return np.array(self._derivatives(t, y.tolist(), mode, {}))
        shares, below, jumps = self._slide(t, y, mode)
        velocity = below + shares @ jumps
        # What is held at 0 must stay there exactly, as no size would make its rounding a tie.
        velocity[abs(velocity) < ROUNDING / 100 * abs(shares) @ abs(jumps)] = 0
        return velocity

    def shares(self, t, y, mode):
        """For each switch that slides, the share of the time that it spends on its upper side."""
        if not mode.sliding:
            return {}
        return dict(zip(mode.sliding, self._slide(t, y, mode)[0].tolist(), strict=True))

    def _slide(self, t, y, mode):
        def corner(upper):
            shares = {switch: float(switch == upper) for switch in mode.sliding}
            velocity = np.array(self._derivatives(t, y.tolist(), mode, shares))
            return velocity, slopes(self._gaps, t, y, velocity, mode, shares)[list(mode.sliding)]

        below, drift = corner(None)
        above, drifts = map(np.array, zip(*map(corner, mode.sliding), strict=True))
        try:
            shares = np.linalg.solve((drifts - drift).T, -drift)
        except np.linalg.LinAlgError:
            shares = np.linalg.lstsq((drifts - drift).T, -drift)[0]
        return shares, below, above - below

    def measure(self, t, y, mode):
        """Each switch's gap, and the largest gap that would only be rounding."""
        values = np.array(self._gaps_and_sizes(t, y.tolist(), mode, self.shares(t, y, mode)), float)
        return values[: self.count], ROUNDING * values[self.count :]

    def settle(self, t, y, mode, touching, leaving=None):
        """The mode at this instant, in which ties are 0, and the mode just after it.

        `touching` gives the gaps of switches that are known to be at their thresholds, and
        `leaving` is a crossing whose new side is already known.
        """
        for _ in range(10 + self.count):
            gaps, rounding = self.measure(t, y, mode)
            tied = abs(gaps) <= rounding
            for switch, gap in touching.items():
                tied[switch] |= abs(gaps[switch] - gap) <= rounding[switch]
            signs = np.where(tied, mode.signs, np.sign(gaps)).astype(int).tolist()
            new = replace(
                mode, signs=tuple(signs), sliding=tuple(k for k in mode.sliding if tied[k])
            )
            if new == mode:
                for switch in np.flatnonzero(tied).tolist():
                    if leaving and switch == leaving.switch:
                        new = new.with_sign(switch, leaving.sign)
                    else:
                        new = self._leave_tie(t, y, new, switch, rounding[switch])
            if new == mode:
                return self._at_instant(t, y, mode, tied), mode
            mode = new
        raise Unsolved("the switches do not settle")

    def _at_instant(self, t, y, mode, tied):
        # A tie may give another value to a comparison that rests on it.
        after = self.measure(t, y, mode)[0]
        instant = replace(mode, signs=tuple(np.where(tied, 0, mode.signs).tolist()))
        gaps, rounding = self.measure(t, y, instant)
        signs = np.where(abs(gaps) <= rounding, 0, np.sign(gaps)).astype(int)
        unchanged = abs(gaps - after) <= rounding
        return replace(mode, signs=tuple(np.where(unchanged, instant.signs, signs).tolist()))

    def _leave_tie(self, t, y, mode, switch, rounding):
        def direction(sign):
            trial = mode.with_sign(switch, sign)
            velocity, shares = self.velocity(t, y, trial), self.shares(t, y, trial)
            slope = slopes(self._gaps, t, y, velocity, trial, shares)[switch]
            return 0 if abs(slope) <= rounding else int(np.sign(slope))

        if switch in self._in_rates and direction(-1) > direction(1):
            return mode.with_sign(switch, 0, slides=True)
        return mode.with_sign(switch, direction(0))

    def _margins(self, t, y, mode):
        """How far each switch is from leaving its side, and how far below 0 that may round."""
        gaps, rounding = self.measure(t, y, mode)
        signs = np.array(mode.signs)
        margins = np.where(signs, signs * gaps, rounding - abs(gaps))
        slack = np.where(signs, rounding, 0)
        for switch, share in self.shares(t, y, mode).items():
            margins[switch] = min(share, 1 - share) + _OVERSHOOT
        return margins, slack

    def first_crossing(self, curve, start, end, mode):
        if not self.count:
            return None
        times = start + (end - start) * SAMPLES
        rows = [
            self._margins(t, y, mode) for t, y in zip(times.tolist(), curve(times).T, strict=True)
        ]
        margins, slack = np.array(rows).transpose(1, 2, 0)
        near = margins.min(axis=1) < np.maximum(np.ptp(margins, axis=1), 0)
        found = [
            self._crossing(switch, curve, mode, times, margins[switch], slack[switch])
            for switch in np.flatnonzero(near).tolist()
        ]
        return min(filter(None, found), key=lambda crossing: crossing.t, default=None)

    def _crossing(self, switch, curve, mode, times, margins, slack):
        def margin(t):
            return self._margins(t, curve(t), mode)[0][switch]

        for place in range(1, len(times)):
            beyond, lowest = times[place], margins[place]
            around = margins[place - 1 : place + 2]
            if len(around) == 3 and 0 < lowest < min(around[::2]) - slack[place]:
                dip = minimize_scalar(
                    margin, bounds=times[[place - 1, place + 1]], options={"xatol": 1e-12}
                )
                beyond, lowest = dip.x, dip.fun
            if len(around) == 3 and abs(lowest) <= slack[place] < min(around[::2]) / 10:
                self.grazed.add(switch)
            if lowest < -slack[place]:
                inside = times[(times < beyond) & (margins > 0)]
                t = brentq(margin, inside[-1], beyond, xtol=1e-15) if len(inside) else times[0]
                return Crossing(float(t), switch, self._side(switch, beyond, curve(beyond), mode))
        return None

    def _side(self, switch, t, y, mode):
        if switch in mode.sliding:
            return 1 if self.shares(t, y, mode)[switch] > 0.5 else -1
        return int(np.sign(self.measure(t, y, mode)[0][switch]))
