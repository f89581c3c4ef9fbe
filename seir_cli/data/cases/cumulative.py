"""Whether a column holds a running total, or a count for each period."""

from __future__ import annotations

import math
import re
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from seir_cli.data.names import fold

Floats = NDArray[np.float64]

# "New" must stand beside what is counted, or New York and Nuevo León would be daily counts.
_NAMED_NEW = re.compile(
    r"daily|weekly|incid|inzid|change|increase|newly|new$|^neu$"
    r"|(per|this|pro|par|por)(day|week|tag|woche|jour|semaine|d[ií]a|semana|dag)|fall(per)?vecka"
    r"|(new|neue?|nuev[oa]s|nuov[ie]|nouveaux|nov[oa]s|nieuwe|nya)"
    r"(cas(e|os|i|$)|death|dead|conf|inf|hosp|icu|adm|test|pos|rep|rec|count|vacc|f[aä]ll|tod|gev)"
)
_NAMED_TOTAL = re.compile(r"[ck]umul|^cum|cum$|acumul|todate")

# Evidence is in natural logarithms of the odds on a running total.
_PRIOR = 1.8
_TOTAL_IN_THE_NAME = 1.5
_MOST_FROM_ONE_FALL = 3.0
# Between these odds the other reading is plausible. Counts can rise smoothly for a long time.
_SURELY_COUNTS, _SURELY_TOTAL = -4.0, 12.0
# Counts scatter by at least this share, and this share of them bear no relation to the trend.
_LEAST_SCATTER, _STRAYS = 0.2, 0.1
_TREND_ROWS = 3
# Beta priors on the share of a total's steps that fall, and of the rest that stay level.
_FALLING, _LEVEL = (1.0, 30.0), (0.5, 1.0)


class Basis(Enum):
    """What a judgement rests on. Under `LEANING`, the other reading is plausible too."""

    TOLD = auto()
    NAME = auto()
    SHAPE = auto()
    LEANING = auto()


class Judgement(NamedTuple):
    cumulative: bool
    basis: Basis


def judge(name: str, values: Floats, period: float = 1) -> Judgement:
    """By the name where that is clear, else by the rises and falls of the whole series."""
    if _NAMED_TOTAL.search(fold(name)):
        return Judgement(True, Basis.NAME)
    if _NAMED_NEW.search(fold(name)):
        return Judgement(False, Basis.NAME)
    # In weekly tables, a "total" is often that of the week's age groups or types.
    is_named = "total" in fold(name) and period < 7
    known = np.maximum(values[~np.isnan(values)], 0)
    if not (np.diff(known) > 0).any():
        is_level = len(set(known.tolist())) < 2
        return Judgement(is_named and is_level, Basis.SHAPE)
    odds = _PRIOR + _TOTAL_IN_THE_NAME * is_named + _evidence(known)
    if _gives_back_most(known):
        odds = -abs(odds)
    never_falls = bool((np.diff(known) >= 0).all())
    if never_falls and is_named and fold(name).startswith("total"):
        return Judgement(True, Basis.NAME)
    is_open = _SURELY_COUNTS < odds < _SURELY_TOTAL
    return Judgement(never_falls or odds > 0, Basis.LEANING if is_open else Basis.SHAPE)


def _gives_back_most(values: Floats) -> bool:
    """Whether the falls undo half of the rises, leaving aside the largest, which may be a slip."""
    change = np.diff(values)
    gained, lost, slip = change[change > 0].sum(), -change[change < 0].sum(), -min(change.min(), 0)
    return bool(lost - slip > max(0.5 * (gained - slip), 0))


def _evidence(values: Floats) -> float:
    """How much likelier a total is to rise, stay and fall like this than counts are.

    A total falls seldom, and mostly by little. Counts scatter about their trend, so they fall
    often unless the trend is steep, and seldom stay level unless they are small.
    """
    # Either kind can stay at 0, so each run of zeros counts once.
    values = values[(values > 0) | np.append(True, values[:-1] > 0)]
    if (values % 1).any():
        values = values * (1000 / values.max())  # Rates and shares have no natural unit.
    change = np.diff(values)
    falls, count = change < 0, len(change)
    fell, stayed = int(falls.sum()), int((change == 0).sum())
    pattern = _beta_binomial(fell, count, *_FALLING) + _beta_binomial(stayed, count - fell, *_LEVEL)
    steps = -np.log(_chances_as_counts(values))
    # A correction exceeds a size s with a chance of one in the square root of s.
    size = np.maximum(-change[falls], 1)
    steps[falls] += np.log(0.5 * (size + 0.5) ** -1.5)
    rarity = math.log(_FALLING[1] / _FALLING[0])
    steps[falls] = np.maximum(steps[falls], rarity - _MOST_FROM_ONE_FALL)
    return pattern + float(steps.sum())


def _chances_as_counts(values: Floats) -> Floats:
    """For each step: of a rise of any size, or else of that very value."""
    before, after, logs = values[:-1], values[1:], np.log1p(values)
    rows = np.arange(len(before))
    first, last = np.maximum(rows - _TREND_ROWS, 0), np.minimum(rows + _TREND_ROWS + 1, len(rows))
    trend = (logs[last] - logs[first]) / (last - first)
    scatter = max(1.48 * float(np.median(np.abs(np.diff(logs) - trend))), _LEAST_SCATTER)
    spread = np.maximum(scatter, np.sqrt(2 / (before + 2)))

    def below(bound: Floats) -> Floats:
        z = (np.log1p(np.maximum(bound, 0)) - logs[:-1] - trend) / spread
        return np.where(bound > 0, 0.5 + 0.5 * np.tanh(0.9 * z), 0)

    rises = after > before
    usual = np.where(rises, 1 - below(before + 0.5), below(after + 0.5) - below(after - 0.5))
    stray = np.where(rises, 0.5, 0.5 / (before + 1))
    return (1 - _STRAYS) * usual + _STRAYS * stray


def _beta_binomial(hits: int, trials: int, a: float, b: float) -> float:
    """The log chance of one sequence of hits and misses, whose rate has a Beta(a, b) prior."""

    def log_beta(x: float, y: float) -> float:
        return math.lgamma(x) + math.lgamma(y) - math.lgamma(x + y)

    return log_beta(a + hits, b + trials - hits) - log_beta(a, b)
