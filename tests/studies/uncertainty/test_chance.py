"""Runs by chance against what probability theory says of them."""

from functools import cache

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests import kit
from tests.ensembles import assert_mean, ensemble

KINDS = ["exact", "binomial"]
RARE = 0.001  # a p-value below this fails a test


def assert_frequencies(values, chances):
    """`chances` are those of 0, 1, 2..."""
    observed = np.bincount(values.astype(int), minlength=len(chances))
    assert stats.chisquare(observed, np.multiply(chances, len(values))).pvalue > RARE


def test_one_person_takes_at_most_one_of_two_exits():
    model = {
        "compartments": ["A", "B", "C"],
        "flows": {"b": "A -> B at 2 * A", "c": "A -> C at 2 * A"},
    }
    metrics = {"in_b": "final(B)", "in_c": "final(C)"}
    source = kit.text(model=model, initial={"A": 1}, time={"end": 1}, metrics=metrics)
    runs = ensemble(source, 20_000, "binomial", step=1)
    each = (1 - np.exp(-4)) / 2
    assert_frequencies(runs["in_b"] + 2 * runs["in_c"], [np.exp(-4), each, each])


@pytest.mark.parametrize("people", [30, 3_000_000])
def test_binomial_runs_are_the_same_on_both_engines_and_keep_everybody(people):
    flows = {
        "birth": f"-> S at 0.01 * {people}",
        "infection": "S -> I at 0.9 * S * I / N",
        "recovery": "I -> R at 0.2 * I",
        "death": "I -> at 0.05 * I",
    }
    source = kit.text(
        groups={"age": ["young", "old", "oldest"]},
        model={"compartments": ["S", "I", "R"], "flows": flows},
        initial={"S": people, "I": 3},
        time={"end": 40},
        metrics={"r": "final(R)", "first": "final(S + I + R) + total(death) - total(birth)"},
    )
    plain, compiled = (ensemble(source, 200, "binomial", 1, e) for e in ("numpy", "compiled"))
    assert np.array_equal(plain["r"], compiled["r"])
    assert set(compiled["first"]) == {3 * (people + 3)}


def final_sizes(susceptible, beta, gamma):
    """The chances of 0, 1, 2... new infections from one case, by following every path."""

    @cache
    def onwards(s, i):
        if i == 0 or s == 0:
            return np.eye(susceptible + 1)[susceptible - s]
        infection = beta * s / (susceptible + 1)
        infects = infection / (infection + gamma)
        return infects * onwards(s - 1, i + 1) + (1 - infects) * onwards(s, i - 1)

    return onwards(susceptible, 1)


def test_among_three_people_nobody_else_is_infected_in_a_third_of_runs():
    runs = ensemble(kit.sir((2, 1, 0), beta=3, gamma=1, end=40), 20_000, "exact", engine="numpy")
    assert_mean(runs["outbreak_size"] == 0, 1 / 3)
    assert_mean(runs["early_extinction"], 1 / 3)


def test_final_sizes_follow_their_exact_distribution_on_both_engines():
    source = kit.sir((11, 1, 0), beta=2, gamma=1, end=40)
    sizes = ensemble(source, 20_000, "exact")["outbreak_size"]
    assert_frequencies(sizes, final_sizes(11, 2, 1))
    assert np.array_equal(
        ensemble(source, 300, "exact", engine="numpy")["outbreak_size"], sizes[:300]
    )


def test_a_minor_outbreak_has_the_chance_of_one_over_r0_for_each_first_case():
    source = kit.sir((2000, 1, 0), beta=0.5, gamma=0.2, end=40, what_if={"three": {"initial.I": 3}})
    runs = ensemble(source, 5000, "exact")
    assert_mean(runs["early_extinction"], 0.4)
    assert_mean(runs.of("three", "early_extinction"), 0.4**3)


def test_binomial_minor_outbreaks_follow_their_branching_process():
    runs = ensemble(kit.sir((10**7, 1, 0), beta=0.5, gamma=0.2, end=40), 3000, "binomial")
    stays = np.exp(-0.2)
    # Each day a case infects a Poisson number, and then may recover.
    dies_out = optimize.brentq(
        lambda z: np.exp(0.5 * (z - 1)) * (1 - stays + stays * z) - z, 0, 0.9
    )
    assert_mean(runs["early_extinction"], dies_out)


@pytest.mark.parametrize(("kind", "runs", "gap"), [("exact", 16, 0.005), ("binomial", 8, 0.01)])
def test_a_large_population_follows_the_equations(kind, runs, gap):
    lockdown = {"start": 5.03, "duration": 6, "ramp": 3, "scale": {"beta": 0.4}}
    jab = {"start": 4, "move": "S -> R by 0.1 * S"}
    interventions = {"lockdown": lockdown, "jab": jab}
    source = kit.sir((190_000, 10_000, 0), 0.5, 0.2, end=20, interventions=interventions)
    found, equations = ensemble(source, runs, kind, step=0.04), kit.run(source)
    for name in "SIR":
        curve = equations.total(name)
        assert np.abs(found.band(name).means() - curve).max() < gap * curve.max()


def hazard(t):
    """That of WAITING: seasons, halved by a ramp from day 3 to 5, and tripled on [6.5, 7)."""
    seasons = 0.2 * (1 + np.sin(2 * t))
    return seasons * np.interp(t, [3, 5], [1, 0.5]) * np.where((t >= 6.5) & (t < 7), 3, 1)


WAITING = kit.drain(
    "0.2 * (1 + sin(2 * t))",
    end=12,
    start=1,
    interventions={
        "slow": {"start": 3, "ramp": 2, "scale": {"v": 0.5}},
        "burst": {"start": 6.5, "end": 7, "scale": {"v": 3}},
    },
    metrics={"wait": "first_time(V > 0)", "days": "time_while(S > 0)", "area": "total(S)"},
)
GRID = np.linspace(0, 12, 120_001)
LEFT_BY = 1 - np.exp(-integrate.cumulative_trapezoid(hazard(GRID), GRID, initial=0))


def test_exact_waiting_times_follow_a_rate_that_varies():
    runs = ensemble(WAITING, 10_000, "exact")
    waits = runs["wait"][~np.isnan(runs["wait"])]
    assert_mean(np.isnan(runs["wait"]), 1 - LEFT_BY[-1])
    assert stats.kstest(waits, lambda t: np.interp(t, GRID, LEFT_BY / LEFT_BY[-1])).pvalue > RARE
    assert runs["days"] == pytest.approx(np.nan_to_num(runs["wait"], nan=12))
    assert runs["area"] == pytest.approx(runs["days"])


def test_an_exact_waiting_time_is_where_the_integral_of_the_rate_meets_the_draw():
    metrics = {"wait": "first_time(V > 0)"}
    steady = ensemble(kit.drain(1, 50, 1, metrics=metrics), 200, "exact", engine="numpy")
    growing = ensemble(kit.drain("exp(t)", 4, 1, metrics=metrics), 200, "exact", engine="numpy")
    assert growing["wait"] == pytest.approx(np.log1p(steady["wait"]), rel=1e-7)


def test_binomial_waiting_times_follow_a_rate_that_varies():
    runs = ensemble(WAITING, 4000, "binomial", step=0.2)
    for day in (1, 4, 7, 12):
        assert_mean(runs["wait"] <= day + 1e-9, np.interp(day, GRID, LEFT_BY))


@pytest.mark.parametrize("kind", KINDS)
def test_a_short_window_is_never_stepped_over(kind):
    source = kit.drain("if(t >= 100 and t < 101, 0.5, 0)", metrics={"jabbed": "final(V)"})
    assert_mean(ensemble(source, 500, kind, step=7, engine="numpy")["jabbed"], 393.4693)


def test_an_exact_trigger_acts_at_the_very_event_that_sets_it_off():
    stop = {"when": "V >= 3", "set": {"v": 0}, "move": "S -> V by 2"}
    metrics = {"jabbed": "final(V)", "stopped": "active(stop)", "third": "first_time(V >= 3)"}
    runs = ensemble(
        kit.drain(1, 50, 10, interventions={"stop": stop}, metrics=metrics), 4000, "exact"
    )
    assert set(runs["jabbed"]) == {5}
    assert runs["stopped"] + runs["third"] == pytest.approx(50)
    assert_mean(runs["third"], 1 / 10 + 1 / 9 + 1 / 8)


def test_a_binomial_trigger_acts_from_the_end_of_its_step():
    stop = {"when": "V >= 1", "set": {"v": 0}}
    source = kit.drain(0.1, 60, 4, interventions={"stop": stop}, metrics={"jabbed": "final(V)"})
    in_one_step = stats.binom.pmf([1, 2, 3], 4, 1 - np.exp(-0.1))
    jabbed = np.minimum(ensemble(source, 3000, "binomial")["jabbed"], 3)
    in_one_step[-1] += stats.binom.pmf(4, 4, 1 - np.exp(-0.1))
    assert_frequencies(jabbed - 1, in_one_step / in_one_step.sum())


def test_a_comparison_in_a_rate_may_flip_at_every_event():
    flows = {"arrive": "-> Q at if(Q < 1, 300, 0)", "leave": "Q -> at 100 * Q"}
    metrics = {"busy": "time_while(Q > 0)", "longest": "peak(Q)"}
    model = {"compartments": ["Q"], "flows": flows}
    source = kit.text(model=model, initial={"Q": 0}, time={"end": 200}, metrics=metrics)
    runs = ensemble(source, 64, "exact")
    assert set(runs["longest"]) == {1}
    assert_mean(runs["busy"], 150)


@pytest.mark.parametrize("kind", KINDS)
def test_starts_and_moves_are_rounded_without_bias(kind):
    moves = {
        "jab": {"start": 1, "move": "S -> V by 2.3"},
        "all": {"start": 3, "move": "S -> V by 99"},
    }
    metrics = {"first": "initial(V)", "moved": "at(V, 2) - initial(V)", "last": "final(V)"}
    source = kit.drain(0, 4, initial={"S": 8.4, "V": 1.6}, interventions=moves, metrics=metrics)
    runs = ensemble(source, 2000, kind, engine="numpy")
    assert_frequencies(runs["first"] - 1, [0.4, 0.6])
    assert_frequencies(runs["moved"] - 2, [0.7, 0.3])
    assert set(runs["last"]) == {10}


@pytest.mark.parametrize("kind", KINDS)
def test_totals_count_the_events_of_each_flow(kind):
    flows = {"a": "-> A at 3", "b": "-> B at 3"}
    metrics = {"in_a": "final(A)", "in_b": "final(B)", "mixed": "total(a + b / 2 + 1)"}
    model = {"compartments": ["A", "B"], "flows": flows}
    source = kit.text(model=model, initial={"A": 0}, time={"end": 2}, metrics=metrics)
    runs = ensemble(source, 4000, kind, engine="numpy")
    assert_frequencies(
        np.minimum(runs["in_a"], 12), [*stats.poisson.pmf(range(12), 6), stats.poisson.sf(11, 6)]
    )
    assert_mean((runs["in_a"] - 6) * (runs["in_b"] - 6), 0)
    assert runs["mixed"] == pytest.approx(runs["in_a"] + runs["in_b"] / 2 + 2)
    assert runs.band("new a").means().sum() == pytest.approx(runs["in_a"].mean())


@pytest.mark.parametrize("kind", KINDS)
def test_nobody_leaves_an_empty_compartment(kind):
    model = {"compartments": ["S", "V"], "flows": {"jab": "S -> V at 10"}}
    source = kit.text(model=model, initial={"S": 20}, time={"end": 20}, metrics={"v": "peak(V)"})
    assert set(ensemble(source, 100, kind, engine="numpy")["v"]) == {20}


@pytest.mark.parametrize("kind", KINDS)
def test_a_negative_rate_fails_its_run(kind):
    source = kit.drain("x", 5, 10, parameters={"v": 0.1}, uncertain={"v": "uniform(-1, 3)"})
    runs = ensemble(source, 64, kind, engine="numpy")
    assert np.array_equal(runs["problem"] == "failed: a rate is negative", runs["v"] < 0)
    assert runs.summaries["baseline"].tally.failed == 16


def test_an_exact_outbreak_in_groups_dies_out_as_its_branching_process_does():
    contacts, people = np.array([[3, 0.5], [1.5, 0.6]]), np.array([1000, 2000])
    flows = {"infection": "S -> I at S * mix(contacts, I / people)", "recovery": "I -> R at I"}
    source = kit.text(
        groups={"age": ["young", "old"]},
        model={"compartments": list("SIR"), "flows": flows},
        parameters={
            "contacts": {"by": ["age", "age"], "values": contacts.tolist()},
            "people": {"by": "age", "values": people.tolist()},
        },
        initial={"S": "people - I", "I[old]": 1},
        time={"end": 30},
    )
    offspring, dies_out = contacts.T * people / people[:, None], np.zeros(2)
    for _ in range(200):
        dies_out = 1 / (1 + offspring @ (1 - dies_out))
    assert_mean(ensemble(source, 3000, "exact")["early_extinction"], dies_out[1])


@pytest.mark.parametrize("kind", KINDS)
def test_flows_between_groups_keep_everybody(kind):
    flows = {"ageing": "A[young] -> A[old] at 0.3 * A", "death": "A -> D at rate * A"}
    source = kit.text(
        groups={"age": ["young", "old"], "town": ["x", "y", "z"]},
        model={"compartments": ["A", "D"], "flows": flows},
        parameters={"rate": {"by": "town", "values": [0, 0.2, 0.5]}},
        initial={"A[young]": 5},
        time={"end": 1},
        metrics={
            "all": "final(A + D)",
            "young": "final(A[young, y])",
            "dead": "final(D[z])",
            "aged": "total(ageing[x]) - final(A[old, x])",
        },
    )
    runs = ensemble(source, 4000, kind, step=0.02, engine="numpy")
    assert (set(runs["all"]), set(runs["aged"])) == ({15}, {0})
    assert_frequencies(runs["young"], stats.binom.pmf(range(6), 5, np.exp(-0.5)))
    assert_mean(runs["dead"], 5 * (1 - np.exp(-0.5)))


@pytest.mark.parametrize("kind", KINDS)
def test_a_what_if_has_its_baselines_luck_until_it_differs(kind):
    source = kit.sir(
        (199, 1, 0),
        beta=0.8,
        gamma=0.4,
        end=50,
        interventions={"brake": {"when": "I >= 15", "scale": {"beta": 0.2}, "enabled": False}},
        what_if={"braked": {"brake.enabled": True}},
        metrics={"most": "peak(I)"},
    )
    runs = ensemble(source, 300, kind, engine="numpy")
    averted, untouched = (
        runs["outbreak_size"] - runs.of("braked", "outbreak_size"),
        runs["most"] < 15,
    )
    assert 50 < untouched.sum() < 250
    assert not averted[untouched].any()
    assert (averted[~untouched] > 0).mean() > 0.95
