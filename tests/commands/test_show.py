"""Further curves, and shared compartments, in the files of a run."""

import csv
from pathlib import Path

import numpy as np
from pytest import approx

import seir_cli
from tests.kit import sir
from tests.textbook import ONE_WELL, STAGED, changed


def trajectory(seir, source):
    Path("a.yaml").write_text(source)
    assert seir("run a.yaml").code == 0
    with open("outputs/a/run/trajectory.csv", newline="") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name]) for row in rows if row[name]])


def test_each_kind_of_name_becomes_a_column(seir):
    names = ["Rt", "force", "infection", "gamma"]
    source = sir(
        model={"use": "sir", "define": {"force": "beta * I / N"}},
        interventions={"a": {"start": 20, "scale": {"beta": 0.5}}},
        show=names,
    )
    rows = trajectory(seir, source)
    t, s, i = (column(rows, name) for name in "tSI")
    beta = np.where(t < 20, 0.3, 0.15)
    assert column(rows, "Rt") == approx(beta / 0.1 * s / 1000)
    assert column(rows, "force") == approx(beta * i / 1000)
    assert column(rows, "infection") == approx(beta * s * i / 1000)
    assert set(column(rows, "gamma")) == {0.1}
    result = seir_cli.loads(source).run()
    assert result["force"] == approx(beta * i / 1000)
    labels = [axes.get_ylabel() for axes in result.plot().axes[-4:]]
    assert labels == ["Rt", "force", "New infections", "Recovery rate"]


def test_stages_do_not_show(seir):
    assert list(trajectory(seir, STAGED)[0]) == list(
        trajectory(seir, changed(STAGED, model="seir"))[0]
    )


def test_a_sum_over_rows_counts_a_shared_compartment_once(seir):
    rows = [row for row in trajectory(seir, ONE_WELL) if float(row["t"]) == 0]
    assert [(row["age"], row["S"], row["W"]) for row in rows] == [
        ("child", "3000", ""),
        ("adult", "7000", ""),
        ("", "", "1"),
    ]
