"""Models that use each form of flow, and whose results are known."""

import yaml

from tests.kit import text

STAGED = """
model: {use: seir, stages: {E: 3, I: 4}}
parameters: {beta: 0.5, sigma: 1/4, gamma: 1/5}
initial: {S: 99990, I: 10}
time: {end: 250}
metrics: {peak: peak(I), day: peak_time(I), infections: total(infection)}
"""

FATAL = """
model:
  compartments: [S, I, R, D]
  define: {N: S + I + R}
  stages: {I: 3}
  flows:
    infection: S -> I at 0.6 * S * I / N
    recovery: I -> R at 0.18 * I
    fatality: I -> D at 0.02 * I
    death: each(S, I, R) -> at 0.01 * each
    birth: -> S at 100
initial: {S: 9990, I: 10}
time: {end: 300}
metrics: {dead: final(D)}
"""

TRAVEL = """
groups: {region: [a, b, c]}
model:
  use: sir
  flows:
    travel: {of: [S, I, R], along: region, rates: [[0, 0.01, 0], [0.02, 0, 0.005], [0, 0.001, 0]]}
parameters: {beta: 0.4, gamma: 0.2}
initial: {S: {by: region, values: [49990, 20000, 30000]}, "I[a]": 10}
time: {end: 150}
metrics: {a: "final(R[a])", b: "final(R[b])", c: "final(R[c])"}
"""

SCHOOL_YEARS = """
groups: {age: [a, b, c, d]}
model:
  compartments: [S, E, I, R]
  flows:
    birth: -> S[a] at n[d] / (55*365)
    infection: S -> E at S * mix(beta, I)
    onset: E -> I at sigma * E
    recovery: I -> R at gamma * I
    death: each(S, E, I, R) -> at mu * each
parameters:
  beta:
    by: [age, age]
    values:
      - [2.089, 2.089, 2.086, 2.037]
      - [2.089, 9.336, 2.086, 2.037]
      - [2.086, 2.086, 2.086, 2.037]
      - [2.037, 2.037, 2.037, 2.037]
  mu: {by: age, values: [0, 0, 0, 1/(55*365)]}
  n: {by: age, values: [6/75, 4/75, 10/75, 55/75]}
  years: {by: age, values: [6, 4, 10, 55]}
  gamma: 1/5
  sigma: 1/8
initial:
  S: {by: age, values: [0.05, 0.01, 0.01, 0.008]}
  E: 1e-4
  I: 1e-4
  R: n - S - E - I
time: {end: 100*365 - 1, every: 365}
metrics: {x: final(I)}
interventions:
  school year: {start: 365, repeat: 365, move: {of: [S, E, I, R], along: age, shares: 1 / years}}
"""

PATCHES = """
groups: {patch: [a, b, c, d, e]}
model:
  compartments: [X, Y]
  flows:
    birth: -> X at nu
    infection: X -> Y at beta * X * Y
    recovery: Y -> at (gamma + mu) * Y
    death: X -> at mu * X
    migration: {of: [X, Y], along: patch, rates: m}
parameters:
  m:
    by: [patch, patch]
    values:
      - [0, .001, .001, .001, .001]
      - [.001, 0, .001, .001, .001]
      - [.001, .001, 0, .001, .001]
      - [.001, .001, .001, 0, .001]
      - [.001, .001, .001, .001, 0]
  beta: 1
  gamma: 0.1
  mu: 1e-4
  nu: 1e-4
initial: {X: 0.1, "Y[a]": 1e-4}
time: {end: 2910}
metrics: {x: "final(Y[a])"}
"""

ONE_SWARM = """
groups: {age: [child, adult]}
model:
  compartments: [S, I, U, Y]
  split: {U: [], Y: []}
  define: {H: sum(S + I)}
  flows:
    infection: S -> I at 0.2 * sum(Y) * S / H
    recovery: I -> S at g * I
    uptake: U -> Y at 0.1 * U * sum(I) / H
    replacement: Y -> U at 0.125 * Y
parameters:
  g: {by: age, values: [0.05, 0.2]}
initial:
  S: {by: age, values: [290, 700]}
  I[child]: 10
  U: 5000
time: {end: 200}
metrics: {prevalence: final(I), mosquitoes: final(U + Y)}
"""

ONE_WELL = """
groups: {age: [child, adult]}
model:
  compartments: [S, I, R, W]
  split: {W: []}
  flows:
    infection: S -> I at b * S * W
    recovery: I -> R at 0.2 * I
    shedding: -> W at 0.01 * I
    decay: W -> at 0.1 * W
parameters:
  b: {by: age, values: [0.0008, 0.0003]}
initial:
  S: {by: age, values: [3000, 7000]}
  W: 1
time: {end: 300}
metrics: {cases: total(infection), peak_W: peak(W)}
"""

HOLIDAYS = """
model: {use: sir, flows: {waning: R -> S at R / 200}}
parameters: {gamma: 0.2, beta: "if(200 < mod(t, 365) < 251, 0.2, 0.3)"}
initial: {S: 99990, I: 10}
time: {end: 1000}
metrics: {infections: total(infection)}
"""


def journeys(towns=5):
    """[home, at, to]: people visit the towns beside their own, and soon return."""

    def rate(home, at, to):
        if at == home:
            return 0.1 if abs(to - home) == 1 else 0
        return 2 if to == home else 0

    towns = range(towns)
    return [[[rate(home, at, to) for to in towns] for at in towns] for home in towns]


COMMUTERS = text(
    groups={"home": list("abcde"), "at": list("abcde")},
    model={
        "compartments": ["S", "I", "R"],
        "flows": {
            "infection": "S -> I at beta * S * sum(I, home) / sum(N, home)",
            "recovery": "I -> R at gamma * I",
            "commuting": {"of": ["S", "I", "R"], "along": "at", "rates": "journeys"},
        },
    },
    parameters={
        "beta": 1,
        "gamma": 0.3,
        "journeys": {"by": ["home", "at", "at"], "values": journeys()},
    },
    initial={
        **{f"{c}[home={x}, at={x}]": n for x in "abcde" for c, n in (("S", 800), ("R", 200))},
        "I[home=a, at=a]": 1,
    },
    time={"end": 60},
    metrics={"x": "peak(I[home=e])"},
)


def changed(source, **sections):
    """The scenario with some keys of its sections added or replaced."""
    scenario = yaml.safe_load(source)
    for key, section in sections.items():
        is_merged = isinstance(section, dict) and isinstance(scenario.get(key), dict)
        scenario[key] = scenario[key] | section if is_merged else section
    return text(**scenario)
