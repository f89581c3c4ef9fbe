"""A generated scenario, and what the generator knows about it beyond its text."""

from dataclasses import dataclass, field

import yaml

FIXED_STEP_METHODS = ("euler", "heun", "rk4", "pece")


@dataclass(frozen=True)
class Spread:
    """How infection passes through a model."""

    infected: tuple  # the compartments and variables that carry it
    infections: tuple  # the flows that give new cases
    # What the manual does not fix for this model: "Rt"; "generations", where a reservoir may or
    # may not be one; and "the population without the outbreak".
    left_open: frozenset = frozenset()


@dataclass(frozen=True)
class Case:
    document: dict  # the scenario file, as plain data
    seed: int = 0
    features: frozenset = frozenset()
    population: float = 1.0
    pulses: tuple = ()  # the centre, as an expression, and the width of each smooth pulse
    rt: str | None = None  # Rt in closed form, where the model has one
    counts: frozenset = frozenset()  # the metrics and curves that grow with the population
    ranges: dict = field(default_factory=dict)  # address: (low, high), within which it is valid
    spare_metrics: dict = field(default_factory=dict)  # valid, but not in the document
    spread: Spread | None = None

    @property
    def solver(self):
        solver = self.document.get("solver", "auto")
        return {"method": solver} if isinstance(solver, str) else solver

    @property
    def fixed_step(self):
        return self.solver["method"] in FIXED_STEP_METHODS

    @property
    def has_flows(self):
        model = self.document["model"]
        return isinstance(model, str) or "use" in model or "flows" in model

    @property
    def yaml(self):
        return as_yaml(self.document)


def as_yaml(document):
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, width=200)


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):
    def ignore_aliases(self, data):
        return True
