"""Imported events, against what the SBML specification says of them."""

import numpy as np
import pytest
from pytest import approx

from tests.sbml.kit import decay, event, xml

T = np.arange(11.0)


@pytest.fixture
def run(imported):
    """x is the time, and a, b and c begin as 1, 2 and 0."""

    def with_events(**events):
        values = {"x": 0, "a": 1, "b": 2, "c": 0}
        return imported(xml(parameters=values, slopes={"x": "1"}, events=events)).run()

    return with_events


@pytest.mark.parametrize(
    ("trigger", "first_row"),
    [("time >= 4", 4), ("time > 4", 5), ("4 < time", 5), ("time == 4", 4), ("x > 3.5", 4),
     ("time > 4 && x > 1", 5), ("time >= b && a == 1", 2), ("time >= b && a == 2", 11)],
)  # fmt: skip
@pytest.mark.parametrize("delay", [None, 0])
def test_when_it_fires(run, trigger, first_row, delay):
    assert run(e=event(trigger, c="c + 1", delay=delay))["c"] == approx(
        np.heaviside(T - first_row, 1)
    )


def test_its_value_is_taken_once(run):
    assert run(e=event("x > 2.5", c="10 * x"))["c"][-1] == approx(25)


def test_it_fires_each_time_that_its_trigger_turns_true(run):
    assert run(e=event("sin(x) > 0.5", c="c + 1"))["c"][-1] == 2
    assert run(e=event("x > 1.7", x=0, c="c + 1"))["x"] == approx(T % 1.7, abs=1e-8)


@pytest.mark.parametrize(
    ("trigger", "counts"),
    [
        ("cos(x) > 0.5", (1, 2)),
        ("cos(time) > 0.5", (1, 2)),
        ("time >= 0", (0, 1)),
        ("time <= 0", (0, 1)),
        ("time > -1", (0, 1)),
        ("time > 0", (1, 1)),
        ("a > 0", (0, 1)),
        ("a < 0", (0, 0)),
    ],
)
def test_a_trigger_that_holds_at_the_start(run, trigger, counts):
    found = [run(e=event(trigger, at_start=x, c="c + 1"))["c"][-1] for x in (False, True)]
    assert found == list(counts)


@pytest.mark.parametrize("triggers", [("time >= 3", "time >= 3"), ("x > 3", "2 * x > 6")])
def test_events_that_fire_together_take_their_values_at_once(run, triggers):
    result = run(one=event(triggers[0], a="b"), two=event(triggers[1], b="a"))
    assert (result["a"][-1], result["b"][-1]) == (2, 1)


def test_unless_they_ask_for_the_latest(run):
    result = run(one=event("x > 3", a="b", keeps=False), two=event("x > 3", b="a", keeps=False))
    assert result["a"][-1] == result["b"][-1]


@pytest.mark.parametrize(("persists", "count"), [(True, 2), (False, 1)])
def test_one_that_undoes_anothers_trigger(run, persists, count):
    each = event("x > 7", x=0, c="c + 1", persists=persists, keeps=False)
    assert run(one=each, two=each)["c"][-1] == count


def test_one_sets_off_another(run):
    result = run(
        two=event("a > 5", b="a + b"), one=event("x > 3", a=10), three=event("b > 5", c="b")
    )
    assert result["c"][[2, 4]] == approx([0, 12])


def test_events_that_never_meet_stay_plain(imported):
    events = {"one": event("x > 3", a="b"), "two": event("x > 4", b="a + 5")}
    model = xml(parameters={"x": 0, "a": 1, "b": 2}, slopes={"x": "1"}, events=events)
    result = imported(model).run()
    assert result["b"][-1] == 7
    assert [each.intervention for each in result.events] == ["one", "two"]


def test_events_after_one_time_stay_together_if_only_one_shows(imported):
    events = {"one": event("time > 5", k="2 * k"), "two": event("time > 5", S="S + 100 * k")}
    result = imported(decay(events=events)).run()
    assert result["S"][-1] == approx((10 * np.exp(-2.5) + 50) * np.exp(-5))


def test_after_a_time_its_values_are_those_after_that_time(imported):
    model = decay(
        parameters={"k": 0.5, "q": None},
        rules={"q": "piecewise(0, time > 3, 0.5)"},
        events={"e": event("time > 3", k="q")},
    )
    assert imported(model).run()["S"][-1] == approx(10 * np.exp(-1.5))


def test_at_a_time_its_values_are_those_of_that_time(imported):
    table = "piecewise(10, time <= 1, 20, time <= 2, 30, time <= 3, 40, time <= 4, 50)"
    events = {"e": event("time >= 3", c="q")}
    model = xml(parameters={"c": 0, "q": None}, rules={"q": table}, events=events)
    assert imported(model).run()["c"][-1] == 30


@pytest.mark.parametrize("trigger", ["time > 3 || x > 50", "time - 3 > 0", "time == 3"])
def test_events_that_need_not_persist_fire_if_nothing_undoes_them(run, trigger):
    result = run(one=event(trigger, a=5, persists=False), two=event(trigger, b="a", persists=False))
    assert (result["a"][-1], result["b"][-1]) == (5, 1)


@pytest.mark.parametrize(
    ("trigger", "count"),
    [
        ("time == 2 || time == 4", 2),
        ("time == 3 && x > 4", 0),
        ("time == a", 9),
        ("rem(time, 3) == 0", 3),
    ],
)
def test_an_equality_of_time(run, trigger, count):
    assert run(e=event(trigger, c="c + 1", a="min(a + 1, 9)"))["c"][-1] == count


def test_many_events_at_different_times(imported):
    events = {f"e{n}": event(f"time >= {n / 20}", c="c + 1") for n in range(1, 120)}
    assert imported(xml(parameters={"c": 0}, events=events)).run()["c"][-1] == 119


def test_a_run_has_no_warnings_about_what_the_import_added(imported):
    events = {
        "one": event("S < 20", k=1),
        "two": event("S < 20", S="k"),
        "three": event("S < 1", c=1),
    }
    scenario = imported(decay(parameters={"k": 0.5, "c": 0}, events=events))
    assert [x for x in scenario.check().summary["warnings"] if "undo" in x] == []


def test_a_trigger_that_turns_false_and_true_within_an_instant(run):
    result = run(one=event("time >= 2 && a > 0", a=0), two=event("time >= 2", a=1))
    assert result["a"][-1] == 0


def test_doses_after_the_last_do_not_drift(imported):
    events = {"dose": event("time > last + 3", last="time")}
    result = imported(xml(parameters={"last": 0}, events=events), end=1000).run()
    assert result["last"][-1] == approx(999, abs=1e-7)


@pytest.mark.parametrize("trigger", ["time >= 5 && time <= 5", "rem(time + 738000, 9) == 5"])
def test_a_trigger_that_holds_for_an_instant(imported, trigger):
    model = xml(
        parameters={"x": 0, "r": 0},
        slopes={"x": "r"},
        reactions={"idle": "->; r"},
        events={"e": event(trigger, r=1)},
    )
    assert imported(model).run()["x"][-1] == approx(5, abs=1e-4)


@pytest.mark.parametrize(("end", "is_warned"), [(1e6, True), (1e-3, False)])
def test_a_moment_that_matters_is_warned_of(imported, recwarn, end, is_warned):
    model = xml(
        parameters={"a": 1, "b": 0},
        slopes={"a": "-1e4 * a"},
        events={"e": event("time > 0", b="a")},
    )
    imported(model, end)
    assert any("changes the results" in str(x.message) for x in recwarn) == is_warned
