"""The elasticity of R0 to each parameter, d log R0 / d log p, from exact derivatives."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from seir_cli import limits
from seir_cli.equations import variables
from seir_cli.equations.system import System
from seir_cli.expressions.syntax import Call, Number
from seir_cli.kernel import graph as g
from seir_cli.kernel.graph import Array
from seir_cli.kernel.transform import derivative
from seir_cli.reproduction.spectrum import LinearMaps
from seir_cli.reproduction.threshold import Threshold
from seir_cli.scenario.records import Scenario, Setting

_ROUNDING = 1e-11
_SHIFT, _ITERATIONS = 1e-8, 4


def elasticities(scenario: Scenario, plain: Threshold) -> dict[str, float] | None:
    """What depends on a parameter follows it, and a table is scaled as a whole.

    None if the model is too large.
    """
    if plain.maps.size > limits.DENSE_INFECTED_STATES:
        return None
    if plain.r0 == 0:
        return {}
    # Each parameter gets a factor of 1; the derivative by that factor is the one by its logarithm.
    parameters = {name: _scaled(name, setting) for name, setting in scenario.parameters.items()}
    system = System(replace(scenario, parameters=parameters))
    factors = {name: variables.varied(name) for name in parameters}
    threshold = Threshold(system, dict.fromkeys(factors.values(), np.ones(1)))
    generation = threshold.generation
    # With K = F / V, w K = R0 w, K v = R0 v and V x = v, R0 changes by w (dF - R0 dV) x / (w v).
    left, sojourn = _leading_vectors(plain)
    pairs = zip(generation.new, generation.transitions, strict=True)
    rows = threshold.generation.at(
        [new - plain.r0 * moved for new, moved in pairs], threshold.state
    )
    found = {}
    for name, factor in factors.items():
        slope = {"slope": derivative(rows, {factor: g.ONE})}
        maps = LinearMaps(slope, list(generation.cases.values()))
        change = maps.apply("slope", threshold.evaluate(maps.coefficients), sojourn[:, None])[:, 0]
        elasticity = float(left @ change) / plain.r0
        found[name] = 0.0 if abs(elasticity) < _ROUNDING else elasticity
    return found


def _scaled(name: str, setting: Setting) -> Setting:
    factor = replace(setting, expr=Number(1), varied=name)
    return replace(setting, expr=Call("*", (setting, factor)), address=f"scaled {name}")


def _leading_vectors(threshold: Threshold) -> tuple[Array, Array]:
    """w / (w v) and x. Inverse iteration also copes with equal groups that tie for the lead."""
    [new] = threshold.maps.matrices("new", threshold.numbers)
    [transitions] = threshold.maps.matrices("transitions", threshold.numbers)
    matrix = np.linalg.solve(transitions.T, new.T).T
    resolvent = _SHIFT * np.linalg.inv((1 + _SHIFT) * np.eye(len(new)) - matrix / threshold.r0)
    left = right = np.ones(len(new))
    for _ in range(_ITERATIONS):
        left, right = left @ resolvent, resolvent @ right
    return left / (left @ right), np.linalg.solve(transitions, right)
