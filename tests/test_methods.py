"""One line in the registry makes a method known everywhere."""

import subprocess
import sys

import pytest
from jsonschema import Draft7Validator
from pytest import approx

from seir_cli.commands import ensemble
from seir_cli.errors import InputError
from seir_cli.methods import METHODS, Entry, Kind, names
from seir_cli.scenario import loader
from seir_cli.solve.methods import method_class
from seir_cli.solve.methods.base import Adaptive
from seir_cli.solve.methods.fixed_step import FixedStep
from seir_cli.solve.methods.stochastic import Stochastic
from tests.kit import last, sir, text


@pytest.fixture
def midpoint(monkeypatch):
    entry = Entry(Kind.FIXED_STEP, "tests.solve.methods.midpoint:Midpoint")
    monkeypatch.setitem(METHODS, "midpoint", entry)


def riccati(**solver):
    model = {"equations": {"y": "t - y^2"}}
    return text(model=model, initial={"y": 1}, time={"end": 2}, solver=solver)


@pytest.mark.parametrize("name", METHODS)
def test_each_entry_names_a_class_of_its_kind(name):
    bases = {Kind.ADAPTIVE: Adaptive, Kind.FIXED_STEP: FixedStep, Kind.STOCHASTIC: Stochastic}
    assert issubclass(method_class(name), bases[METHODS[name].kind])


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_a_registered_method_solves_a_scenario(midpoint, engine):
    y, h = 1, 0.25
    for t in (h * i for i in range(8)):
        y += h * (t + h / 2 - (y + h / 2 * (t - y**2)) ** 2)
    assert last(riccati(method="midpoint", step=h), "y", engine) == approx(y, rel=1e-13)


def test_a_registered_adaptive_method_takes_its_own_tolerances(monkeypatch):
    monkeypatch.setitem(METHODS, "rough", Entry(Kind.ADAPTIVE, ".dopri5:Dopri5", rtol=1e-3))
    rough = last(sir(solver="rough"), "R")
    assert rough == last(sir(solver={"method": "dopri5", "rtol": 1e-3}), "R")
    assert rough != approx(last(sir(solver="dopri5"), "R"), rel=1e-7)


def test_the_stochastic_option_offers_what_is_registered():
    assert list(ensemble.Stochastic) == names(Kind.STOCHASTIC)


def test_messages_offer_a_registered_method(midpoint):
    for solver, offer in (
        ({"method": "midpiont"}, "Did you mean 'midpoint'?"),
        ({"method": "auto", "step": 1}, "choose euler, heun, rk4, pece or midpoint."),
    ):
        with pytest.raises(InputError) as caught:
            loader.loads(riccati(**solver))
        assert offer in caught.value.fix


def test_the_schema_offers_a_registered_method(midpoint, seir):
    method = seir("schema").json["definitions"]["method"]
    assert "pece and midpoint take a fixed step" in method["description"]
    accepts = Draft7Validator(method).is_valid
    assert [accepts(name) for name in ("midpoint", "MidPoint", "exact")] == [True, True, False]


def test_the_help_offers_a_registered_method_without_loading_numpy():
    script = (
        "import sys\n"
        "from seir_cli import cli, methods\n"
        "methods.METHODS['midpoint'] = methods.Entry(methods.Kind.FIXED_STEP, '.absent:Absent')\n"
        "sys.argv = ['seir', 'run', '--help']\n"
        "cli.execute()\n"
        "assert 'numpy' not in sys.modules\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert b"midpoint" in done.stdout
