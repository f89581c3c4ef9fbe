"""What a reader sees: labels, the opening of a run, and tables and plots of many runs."""

import re
from pathlib import Path

import pytest
from pytest import approx

from seir_cli.equations.system import System
from seir_cli.report import plot
from seir_cli.report.figures import run as run_plots
from seir_cli.report.figures import schedule
from seir_cli.report.formatting import relative_change
from seir_cli.report.plot.saving import drawn
from seir_cli.report.render import tables
from seir_cli.report.views import opening
from seir_cli.scenario import loader
from seir_cli.studies.run.study import simulate_all
from tests.kit import drain, meter, run, sir

ODD = r"[bold]$\x{$ ill"
LABELS = {"I": ODD, "beta": "Spread", "top": "Most ill"}
LOCKDOWN = {"lockdown": {"start": 20, "duration": 10, "scale": {"beta": 0.5}}}


def words(outcome):
    assert outcome.code == 0, outcome.stderr
    return " ".join(outcome.stdout.split())


def test_brazos_sets_the_lectures_figures_beside_the_models(seir):
    text = words(seir("run brazos --no-plot"))
    for part in (
        "The lecture's formulas give less than the model",
        "Population: 226,754 at the start.",
        "Period: 2 April 2020 to 29 September 2020 (180 days).",
        "Solved by a predictor-corrector method (pece), in steps of 0.1 days.",
        "Infections, lecture's formula (infections) 151,791",
        "Infections in the model (model_infections) 204,973",
        "(peak_infectious) 29,285.3 Day of the peak (peak_day) 109.1 date 2020-07-20",
    ):
        assert part in text


@pytest.mark.parametrize(
    ("name", "population", "period"),
    [
        ("malaria", "10,000 at the start, by age (2 groups).", "730 days, or 2 years."),
        ("sfu_toy", "in shares of the whole.", "100 days."),
    ],
)
def test_the_opening_counts_people_alone(name, population, period):
    told = opening.lines(System(loader.load(name)))
    assert told[2:4] == [f"Population: {population}", f"Period: {period}"]


def test_equations_alone_have_no_population():
    source = meter(time={"end": 3, "unit": "time"}, solver={"method": "euler"})
    assert opening.lines(System(loader.loads(source)))[1:] == [
        "Period: from t = 0 to t = 3.",
        "Solved by Euler's method (euler), in steps of 1.",
    ]


@pytest.mark.parametrize(
    ("command", "shown", "picture"),
    [
        ("run", "Most ill (top)", "compartments"),
        ("compare --methods rk4 --steps 1", "Metrics: top.", "curves"),
        ("sweep --param beta=0.2,0.3", "Spread (beta) Most ill", "curves"),
        ("ensemble --runs 40", "Most ill (top)", "bands"),
        ("analyze", f"{ODD} (I)", "phase_plane"),
        ("optimize --vary beta=0.2:0.3 --minimize top", "Spread (beta) 0.2", "answer"),
    ],
)
def test_labels_are_plain_text_in_tables_and_plots(seir, command, shown, picture):
    uncertain = {"beta": "uniform(0.2, 0.4)"}
    Path("a.yaml").write_text(sir(labels=LABELS, metrics={"top": "peak(I)"}, uncertain=uncertain))
    name, _, options = command.partition(" ")
    assert shown in words(seir(f"{name} a.yaml {options} --format svg --out out"))
    assert f"<!-- {'Infectious: ' * (name == 'analyze')}{ODD}" in read(f"out/{picture}.svg")
    assert not [path for path in Path("out").glob("*.csv") if re.search("ill|Spread", read(path))]


def read(path):
    return Path(path).read_text("utf-8")


def test_effects_are_told_with_labels(seir):
    text = words(seir("ensemble uncertain_lockdown --runs 40 --no-plot"))
    assert re.search(r"sooner: lowers 'Beds needed at peak' by .* averts [\d,]+ deaths", text)


def test_a_long_label_keeps_its_indent_when_it_wraps():
    lines = tables.render(["input", "x"], [["  Days until people act (delay)", 1]], 30).split("\n")
    assert [line[:23].rstrip() for line in lines[2:]] == ["  Days until people act", "  (delay)"]


def test_labels_survive_in_saved_scenarios(seir):
    assert "Transmission rate (beta) 1.72" in words(seir("fit boarding_school --no-plot --out a"))
    assert seir("new mine --model seihr").code == 0
    for saved in "a/fitted.yaml", "a/summary.json":
        assert loader.load(saved).labels == loader.load("boarding_school").labels
    assert loader.load("mine.yaml").label("H") == "In need of a bed"


def test_twelve_what_ifs_have_a_row_each(seir):
    what_if = {f"a town of {n} thousand": {"initial.S": 1000 * n} for n in range(2, 14)}
    metrics, labels = {"reached": "final(V)"}, {"reached": "People reached"}
    Path("a.yaml").write_text(drain(1, what_if=what_if, metrics=metrics, labels=labels))
    outcome = seir("run a.yaml --no-plot")
    assert max(map(len, outcome.stdout.splitlines())) <= 80
    values, changes = words(outcome).split("Change from the baseline:")
    assert "baseline 1,000 a town of 2 thousand 2,000" in values
    assert "a town of 9 thousand +800% a town of 10 thousand 10 times" in changes
    assert "Metrics: reached." in changes


@pytest.mark.parametrize(
    ("base", "value", "text"),
    [(100, 13_821, "138 times"), (2, 19, "+850%"), (1, -20, "-2,100%"), (-1, 20, "+2,100%")],
)
def test_a_large_rise_is_a_multiple(base, value, text):
    assert relative_change(base, value) == text


def test_a_long_run_is_drawn_in_years_and_its_close_up_in_days():
    def draw():
        figure, panels = plot.panels("", 2)
        for axes in panels:
            plot.time_axis(axes, 0, 20 * 365)
        plot.time_axis(panels[1], 0, 50)
        return figure

    whole, close = drawn(draw).axes
    ticks = {each.get_text(): each.get_position()[0] for each in whole.get_xticklabels()}
    assert (whole.get_xlabel(), ticks["10"], ticks["20"]) == ("Time (years)", 3650, 7300)
    ticks = {each.get_text(): each.get_position()[0] for each in close.get_xticklabels()}
    assert (close.get_xlabel(), ticks["40"]) == ("Time (days)", 40)


@pytest.mark.parametrize(("repeat", "lines", "name"), [(50, 4, "jab"), (5, 0, "jab, 40 times")])
def test_many_repeats_draw_no_lines_across_the_curves(repeat, lines, name):
    jab = {"jab": {"start": 1, "repeat": repeat, "move": "S -> R by 1"}}
    top = drawn(lambda: run_plots.compartments(run(sir(interventions=jab)), False)).axes[0]
    assert sum(len(shape.get_paths()) for shape in top.collections) == lines
    assert name in [text.get_text() for text in top.texts]


def test_the_what_if_plot_shows_when_each_policy_acts():
    masks = {"masks": {"start": 5, "scale": {"beta": 0.9}}}
    what_if = {"late": {"lockdown.start": 40}, "none": {"lockdown.enabled": False}}
    runs, _ = simulate_all(
        loader.loads(sir(interventions=LOCKDOWN | masks, what_if=what_if)), "auto"
    )
    assert [(row.name, *row.spans) for row in schedule.rows(runs)] == [
        ("every run: masks", (5, 200)),
        ("baseline: lockdown", (20, 30)),
        ("late: lockdown", (40, 50)),
    ]
    top, *_, below = drawn(lambda: run_plots.overlay(runs, False)).axes
    bar = below.lines[4]
    assert list(bar.get_xdata()[:2]) == approx([40, 50])
    assert bar.get_color() == top.lines[1].get_color()
