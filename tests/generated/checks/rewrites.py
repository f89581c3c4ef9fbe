"""Other ways to write the same scenario."""

import dataclasses
import re

import numpy as np

from tests.generated.generator.along import TO_THE_NEXT

# Names that tempt a guess at their meaning.
_NAMES = [
    "V",
    "vaccinated",
    "ageing",
    "S",
    "I",
    "R",
    "D",
    "infection",
    "recovery",
    "frail",
    "β",
    "k",
]
# Words of the language, which a scenario that has no other use for them may take as names.
_WORDS = ["each", "stages", "split", "assign", "show", "along", "mod", "floor", "tan", "log10"]


def edited(case, **sections):
    """The case with these sections replaced. An empty one is left out."""
    document = {key: value for key, value in (case.document | sections).items() if value}
    return dataclasses.replace(case, document=document)


def without_open_moves(case):
    """The case in which moves from or to the outside move nobody."""

    def closed(move):
        if isinstance(move, list):
            return list(map(closed, move))
        is_open = isinstance(move, str) and re.search("^->|-> by", move)
        return re.sub(" by .*", " by 0", move) if is_open else move

    interventions = {
        name: {key: closed(value) if key == "move" else value for key, value in entry.items()}
        for name, entry in case.document.get("interventions", {}).items()
    }
    return edited(case, interventions=interventions)


def renamed(case, random):
    """The case with other names, and a table from each new name to the old one."""
    document, model = case.document, case.document["model"]
    names = [*document.get("interventions", {}), *document["metrics"]]
    if isinstance(model, dict) and "use" not in model:
        names += document["parameters"]
        for section in ("compartments", "flows", "equations", "define"):
            names += [name for name in model.get(section, ()) if name != "N"]
        pool = _NAMES + [word for word in _WORDS if word not in case.yaml]
    else:
        names += [name for name in document["parameters"] if name[-1].isdigit()]
        pool = []
    pool += [f"name_{number}" for number in range(max(len(names) - len(pool), 0))]
    new = dict(zip(names, random.sample(pool, len(names)), strict=True))
    return _with_names(case, new)


def with_listed_flows(case):
    """The case with its flows as a list, which numbers them, and a table back to their names."""
    names = enumerate(case.document["model"]["flows"], 1)
    case, old = _with_names(case, {name: f"flow{number}" for number, name in names})
    model = case.document["model"]
    return edited(case, model=model | {"flows": list(model["flows"].values())}), old


def _with_names(case, new):
    document = case.document

    def rewrite(value):
        if isinstance(value, dict):
            return {rewrite(key): rewrite(each) for key, each in value.items()}
        if isinstance(value, list):
            return [rewrite(each) for each in value]
        if isinstance(value, str):
            return re.sub(r"\b[A-Za-z]\w*", lambda word: new.get(word[0], word[0]), value)
        return value

    rewritten = rewrite(document)
    if "uncertain" in document:  # Two distributions are named like parameters.
        rewritten["uncertain"] = {rewrite(key): text for key, text in document["uncertain"].items()}
    return dataclasses.replace(case, document=rewritten), {b: a for a, b in new.items()}


def reordered(case, random, *, interventions):
    """The case with its entries shuffled, and its groups reversed unless their order matters."""

    def shuffled(section):
        if isinstance(section, dict):
            return dict(random.sample(list(section.items()), len(section)))
        return random.sample(section, len(section)) if isinstance(section, list) else section

    document = shuffled(case.document)
    for section in ("parameters", "initial", "metrics", *["interventions"] * interventions):
        if section in document:
            document[section] = shuffled(document[section])
    if isinstance(document["model"], dict):
        document["model"] = {key: shuffled(value) for key, value in document["model"].items()}
    if "groups" in document and TO_THE_NEXT not in case.features:
        document = _with_tables_reversed(document)
        document["groups"] = {axis: labels[::-1] for axis, labels in document["groups"].items()}
    return dataclasses.replace(case, document=document)


def _with_tables_reversed(value, key=None):
    if isinstance(value, dict):
        return {key: _with_tables_reversed(each, key) for key, each in value.items()}
    if isinstance(value, list) and key in ("values", "rates", "shares"):
        return np.flip(value).tolist()
    return list(map(_with_tables_reversed, value)) if isinstance(value, list) else value
