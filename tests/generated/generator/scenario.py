"""A valid random scenario for each seed."""

from tests.generated.case import FIXED_STEP_METHODS, Case, Spread
from tests.generated.generator.draft import Draft, tidy
from tests.generated.generator.interventions import add_interventions
from tests.generated.generator.metrics import metric
from tests.generated.generator.models import add_model

_INFECTIONS = ("infection", "breakthrough", "drinking", "bite", "uptake")


def generate(seed, scale=1):
    """`scale` gives the same scenario with that many times the people."""
    draft = Draft(seed, scale)
    solver = _solver(draft)
    add_model(draft)
    add_interventions(draft)
    metrics = {draft.name("result"): metric(draft) for _ in range(draft.pick(2, 3, 4, 5))}
    what_ifs, uncertain = _what_ifs(draft), _uncertain(draft)
    time = {"start": draft.first_date, "end": draft.written(draft.end)}
    time["every"] = draft.pick(None, None, 0.5, 2, 7, 1.1)
    if draft.chance(0.25):
        others = () if draft.first_date else ("hour", "week", "month", "year", "time")
        time["unit"] = draft.kind("unit", "day", *others)
    shown = _shown(draft)
    features, ranges = frozenset(draft.features), dict(draft.ranges)
    spare = {draft.name("extra"): metric(draft)[0] for _ in range(2)}
    document = {
        "groups": draft.groups,
        "model": draft.model,
        "parameters": draft.parameters,
        "initial": draft.initial,
        "time": _without_blanks(time),
        "solver": solver,
        "interventions": draft.interventions,
        "what_if": what_ifs,
        "uncertain": uncertain,
        "metrics": {name: text for name, (text, _) in metrics.items()},
        "show": shown,
    }
    counting = {name for name, (_, counts) in metrics.items() if counts}
    return Case(
        _without_blanks(document),
        seed,
        features,
        draft.population * scale,
        tuple(draft.pulses),
        draft.rt,
        frozenset(counting | {"N", *draft.flows} & set(shown)),
        ranges,
        spare,
        _spread(draft) if draft.flows else None,
    )


def _spread(draft):
    infected = [name for name in "EI" if name in draft.compartments] + draft.carriers
    infections = [name for name in draft.flows if name.startswith(_INFECTIONS)]
    return Spread(tuple(infected), tuple(infections), frozenset(draft.left_open))


def _shown(draft):
    if not draft.maybe("show", 0.4):
        return []
    names = ["beta", "gamma", *(name for name in draft.parameters if name.startswith("signal"))]
    if draft.flows:
        names += ["N", *draft.flows, *["force"] * ("force" in str(draft.model))]
    has_rt = "R" in draft.compartments and not draft.left_open & {"Rt", "generations"}
    return draft.some(names)[:4] + ["Rt"] * (has_rt and draft.maybe("show: Rt", 0.8))


def _without_blanks(section):
    return {key: value for key, value in section.items() if value}


def _solver(draft):
    method = draft.kind(
        "solver", *["auto"] * 9, "dopri5", "dop853", "rodas5p", "lsoda", *FIXED_STEP_METHODS
    )
    draft.fixed_step = method in FIXED_STEP_METHODS
    if draft.fixed_step:
        return {"method": method, "step": draft.pick(0.25, 0.5, 0.5, 0.3)}
    if draft.chance(0.15):
        return {"method": method, "rtol": 1e-10}
    return None if method == "auto" else method


def _what_ifs(draft):
    if not draft.maybe("what-if", 0.25):
        return {}
    changes = {address: draft.between(*span) for address, span in draft.ranges.items()}
    changes["time.end"] = tidy(draft.end + 5)
    for name, entry in draft.interventions.items():
        changes[f"{name}.enabled"] = not entry.get("enabled", True)
        if "beta" in entry.get("assign", {}):
            changes[f"{name}.assign.beta"] = "beta / 3"
    if "stages" in draft.features:
        changes[f"stages.{draft.pick(*draft.model['stages'])}"] = draft.pick(1, 2, 3)
    for name, value in draft.parameters.items():
        if isinstance(value, dict) and 0 in value.get("steps", {}):
            changes[f"{name}.steps.0"] = tidy(value["steps"][0] / 2)
    if "I" in draft.initial:
        changes["initial.I"] = "3% * population"
    return {"otherwise": dict(draft.random.sample(list(changes.items()), min(2, len(changes))))}


def _uncertain(draft):
    if not draft.ranges or not draft.maybe("uncertain", 0.25):
        return {}
    address = draft.pick(*draft.ranges)
    low, high = draft.ranges[address]
    middle = tidy((low + high) / 2)
    distributions = {
        "uniform": f"uniform({low}, {high})",
        "triangular": f"triangular({low}, {middle}, {high})",
        "normal": f"normal({middle}, {tidy(middle / 20)})",
        "lognormal": f"lognormal({middle}, 0.1)",
        "gamma": f"gamma({middle}, {tidy(middle / 10)})",
        "beta": "beta(20, 50)",
    }
    return {address: distributions[draft.kind("distribution", *distributions)]}
