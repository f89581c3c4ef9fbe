"""One small scenario as people write it, and ways to spoil it."""

from pathlib import Path

import pytest

from seir_cli.diagnostics import review
from seir_cli.errors import InputError
from seir_cli.scenario import loader

MODEL = """\
model:
  compartments: [S, I, R]
  flows:
    infection: S -> I at beta * S * I / N
    recovery: I -> R at gamma * I
"""
FLU = f"""\
name: Flu
{MODEL}parameters:
  beta: 0.3
  gamma: 0.1
initial:
  S: 999
  I: 1
time:
  start: 2020-04-02
  end: 60
interventions:
  lockdown:
    start: 20
    duration: 30
    scale: {{beta: 0.5}}
what_if:
  none: {{lockdown.enabled: false}}
metrics:
  top: peak(I)
"""
AGES = """\
groups:
  age: [young, old]
model: sir
parameters:
  contacts: {by: [age, age], values: [[8, 1], [9, 2]]}
  population: {by: age, values: [900, 100]}
  beta: 0.03
  gamma: 0.1
initial:
  S: population - I
  I[old]: 1
time: {end: 60}
"""


def changed(old, new, text=FLU):
    assert old in text
    return text.replace(old, new, 1)


def write(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def refusal(text):
    """The error for a scenario that `seir check` would not pass."""
    with pytest.raises(InputError) as caught:
        review.review(loader.loads(text))
    return caught.value


def warnings(text):
    return " ".join(review.review(loader.loads(text)))


def metrics(outcome):
    return {run["name"]: run["metrics"] for run in outcome.json["runs"]}
