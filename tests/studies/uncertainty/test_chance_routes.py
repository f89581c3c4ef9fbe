"""Every form of flow by chance: whole people, none lost, and the distributions of theory."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.linalg import expm

from tests.ensembles import assert_mean, ensemble
from tests.kit import text

KINDS = pytest.mark.parametrize(
    ("kind", "engine"), [("exact", "numpy"), ("exact", "compiled"), ("binomial", "auto")]
)
PLACES = {"place": ["a", "b", "c"]}
RATES = np.array([[0, 0.3, 0.1], [0, 0, 0.2], [0.05, 0, 0]])


def runs_of(kind, engine, flows, initial, metrics, end=4, runs=1000, model=(), **sections):
    source = text(
        model={"compartments": ["A", "B", "C"], "flows": flows, **dict(model)},
        initial=initial,
        time={"end": end},
        metrics=metrics,
        **sections,
    )
    return ensemble(source, runs, kind, step=0.02, engine=engine)


def assert_binomial(counts, people, chance):
    assert np.array_equal(counts, np.rint(counts))
    assert_mean(counts, people * chance)
    assert_mean((counts - people * chance) ** 2, people * chance * (1 - chance))


@KINDS
def test_each_stay_is_gamma_distributed(kind, engine):
    flows = {"well": "A -> B at 0.15 * A", "dead": "A -> C at 0.05 * A"}
    metrics = {"left": "final(A)", "c": "final(C)", "counted": "total(dead)"}
    runs = runs_of(kind, engine, flows, {"A": 12}, metrics, model={"stages": {"A": 4}})
    staying = stats.gamma.sf(4, 4, scale=5 / 4)
    assert_binomial(runs["left"], 12, staying)
    assert_binomial(runs["c"], 12, (1 - staying) / 4)
    assert np.array_equal(runs["c"], runs["counted"])


@KINDS
@pytest.mark.parametrize("is_matrix", [False, True])
def test_travel_keeps_every_person_and_their_stage(kind, engine, is_matrix):
    rates = RATES if is_matrix else np.diag([0.3, 0.3], 1)
    trip = {"of": ["A", "B"], "along": "place", "rates": rates.tolist() if is_matrix else 0.3}
    metrics = {x: f"final(A[{x}])" for x in "abc"} | {"most": "peak(N)", "least": "-peak(-N)"}
    runs = runs_of(
        kind,
        engine,
        {"trip": trip, "end": "A -> B at 0.2 * A"},
        {"A[a]": 10},
        metrics,
        model={"stages": {"A": 3}},
        groups=PLACES,
    )
    assert set(runs["most"]) == set(runs["least"]) == {10}
    chances = expm(4 * (rates - np.diag(rates.sum(axis=1))))[0] * stats.gamma.sf(4, 3, scale=5 / 3)
    for place, chance in zip("abc", chances, strict=True):
        assert_binomial(runs[place], 10, chance)


@KINDS
@pytest.mark.parametrize(
    ("shares", "expected"),
    [(0.25, [5.25, 4, 0.75]), ([[0, 0.5, 0.5], [0.1, 0, 0], [0, 0, 0]], [0.3, 6.2, 3.5])],
)
def test_a_move_along_an_axis_keeps_every_person(kind, engine, shares, expected):
    runs = runs_of(
        kind,
        engine,
        {"end": "A -> B at 0.5 * A"},
        {"A[a]": 7, "A[b]": 3},
        {x: f"final(N[{x}])" for x in "abc"},
        model={"stages": {"A": 3}},
        groups=PLACES,
        interventions={
            "year": {"start": 2, "move": {"of": ["A", "B"], "along": "place", "shares": shares}}
        },
    )
    assert set(runs["a"] + runs["b"] + runs["c"]) == {10}
    for place, mean in zip("abc", expected, strict=True):
        assert np.array_equal(runs[place], np.rint(runs[place]))
        assert_mean(runs[place], mean)


@KINDS
def test_fractional_counts_take_each_person_one_way(kind, engine):
    metrics = {"c": "final(C)", "all": "final(N)", "events": "total(out) + final(A)"}
    runs = runs_of(kind, engine, {"out": "A -> 0.7 B + 0.3 C at 0.2 * A"}, {"A": 20}, metrics)
    assert set(runs["all"]) == set(runs["events"]) == {20}
    assert_binomial(runs["c"], 20, -0.3 * np.expm1(-0.8))


@KINDS
def test_an_event_needs_all_its_sources(kind, engine):
    metrics = {x.lower(): f"final({x})" for x in "ABC"}
    flows = {"join": "2 A + B -> 3 C at 50"}
    runs = runs_of(kind, engine, flows, {"A": 9, "B": 6}, metrics, runs=50)
    assert {tuple(row) for row in np.transpose([runs[x] for x in "abc"])} == {(1, 2, 12)}


@KINDS
def test_a_pool_is_shared_out_without_loss(kind, engine):
    runs = runs_of(
        kind,
        engine,
        {"out": "A -> B at w * A", "on": "B -> C at 0.5 * B"},
        {"A": 15},
        {"b": "total(out[b])", "all": "final(A + B + C)"},
        model={"split": {"A": [], "C": []}},
        groups=PLACES,
        parameters={"w": {"by": "place", "values": [0.05, 0.1, 0.15]}},
    )
    assert set(runs["all"]) == {15}
    assert_binomial(runs["b"], 15, -np.expm1(-1.2) / 3)


@KINDS
def test_a_variable_changes_between_events(kind, engine):
    runs = runs_of(
        kind,
        engine,
        {"out": "A -> B at x * A"},
        {"A": 10, "x": 0.5},
        {"a": "final(A)", "x_": "final(x)"},
        model={"equations": {"x": "-x / 2"}},
    )
    assert runs["x_"] == approx(0.5 * np.exp(-2), rel=1e-6)
    assert_binomial(runs["a"], 10, np.exp(np.expm1(-2)))


@KINDS
def test_assign_leaves_whole_people_and_their_total(kind, engine):
    values = {"A": "0.65 * A", "C": "C + 0.35 * A", "k": 0}
    runs = runs_of(
        kind,
        engine,
        {"out": "A -> B at k * A"},
        {"A": 9},
        {"c": "final(C)", "all": "final(N)", "late": "total(out, 2, 4)"},
        model={"stages": {"A": 2}},
        parameters={"k": 0.2},
        interventions={"x": {"start": 2, "assign": values}},
    )
    assert set(runs["all"]) == {9}
    assert set(runs["late"]) == {0}
    assert set(runs["c"]) <= {0, 1, 2, 3, 4}
    assert_mean(runs["c"], 0.35 * 9 * stats.gamma.sf(2, 2, scale=2.5))


@KINDS
def test_minor_outbreaks_are_rarer_with_regular_stays(kind, engine):
    chance = 0.0
    for _ in range(200):
        chance = (1 + 2 * (1 - chance) / 5) ** -5
    flows = {"infection": "A -> 2 A at if(B < 30, 2 * A, 0)", "end": "A -> B at A"}
    runs = runs_of(
        kind, engine, flows, {"A": 1}, {"b": "final(B)"}, end=10, model={"stages": {"A": 5}}
    )
    assert_mean(runs["b"] < 30, chance)
