"""Every run that a command makes, and not only its first, is made by the engine asked for."""

import traceback
from pathlib import Path

import pytest

from seir_cli.runtime import executors

SCENARIO = """
groups: {age: [young, old]}
model:
  compartments: [S, I, R]
  flows:
    infection: S -> I at beta * (1 + 0.1 * sin(t / 5)) * S * mix(contacts, I / N)
    recovery: I -> R at 0.2 * I
parameters:
  beta: 0.2
  contacts: {by: [age, age], values: [[2, 1], [1, 1]]}
initial: {S: 95, I: 5}
time: {end: 20}
interventions:
  lockdown: {start: 8, scale: {beta: 0.5}}
metrics: {top: peak(I), last: final(Rt)}
"""
FILES = {
    "s.yaml": SCENARIO,
    "fixed.yaml": SCENARIO + "solver: {method: heun, step: 2}",
    "unsure.yaml": SCENARIO + "uncertain: {beta: 'uniform(0.1, 0.3)', initial.I: 'uniform(1, 9)'}",
    "fit.yaml": SCENARIO + "fit: {data: c.csv, observe: {I: ill}, estimate: {beta: [0.05, 0.5]}}",
    "c.csv": "t,ill\n0,10\n2,19\n4,34\n6,53\n8,69\n10,61\n12,52\n",
}
COMMANDS = [
    "run s.yaml",
    "run s.yaml --method euler --step 8",
    "analyze s.yaml",
    "compare s.yaml --methods rk4,auto --steps 1",
    "sweep s.yaml --param beta=0.1:0.3:3",
    "optimize fixed.yaml --vary beta=0.1:0.3 --maximize beta --require 'top <= 50'",
    "fit fit.yaml",
    "ensemble unsure.yaml --runs 8",
    "ensemble s.yaml --runs 8 --stochastic exact",
    "sensitivity unsure.yaml --samples 64",
]


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
@pytest.mark.parametrize("command", COMMANDS)
def test_every_run_has_the_engine_asked_for(seir, monkeypatch, command, engine):
    choose, chosen = executors.choose, []

    def spy(wanted, *rest):
        executor = choose(wanted, *rest)
        callers = [x for x in traceback.extract_stack()[:-1] if "runtime" not in x.filename]
        # With `auto`, a run may change its executor later.
        chosen.append(({wanted, executor.name}, f"{callers[-1].filename}:{callers[-1].lineno}"))
        return executor

    monkeypatch.setattr(executors, "choose", spy)
    for name, text in FILES.items():
        Path(name).write_text(text)
    result = seir(f"{command} --engine {engine} --no-plot")
    assert result.code == 0, result.stderr
    assert chosen
    assert [caller for names, caller in chosen if names != {engine}] == []
