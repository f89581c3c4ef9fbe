"""Axes, the people in each group, and who meets whom."""

import math

import numpy as np

_AXES = {
    "age": (["young", "old"], ["child", "adult", "senior"], ["0-19", "20+"]),
    "region": (["north", "south"], ["old", "new"]),
}


def add_people(draft):
    size = draft.pick(100, 200, 1000, 3000, 10_000, 1_000_000)
    if draft.maybe("groups", 0.4):
        draft.groups["age"] = draft.pick(*_AXES["age"])
        if len(draft.groups["age"]) == 2 and draft.maybe("groups: two axes", 0.4):
            draft.groups["region"] = draft.pick(*_AXES["region"])
        sizes = table(draft, list(draft.groups), lambda: draft.pick(1, 1, 2, 0.5) * size)
        draft.population = int(np.sum(sizes["values"]))
        sizes["values"] = (np.array(sizes["values"], int) * draft.scale).tolist()
        draft.parameters["population"] = sizes
    else:
        draft.population = size
        draft.parameters["population"] = size * draft.scale


def table(draft, axes, entry):
    shape = [len(draft.groups[axis]) for axis in axes]
    values = np.reshape([entry() for _ in range(math.prod(shape))], shape).tolist()
    return {"by": axes if len(axes) > 1 else axes[0], "values": values}


def contact_matrices(draft):
    """The name of a matrix for each axis."""
    names = [
        draft.parameter("meetings", table(draft, [axis, axis], lambda: draft.between(0.1, 0.8)))
        for axis in draft.groups
    ]
    draft.levers |= dict.fromkeys(names)
    draft.matrices = dict(zip(names, draft.groups, strict=True))
    return names


def infectious_share(draft):
    """The chance that someone you meet is infectious, in a model that is written out."""
    if not draft.groups:
        return "I / N"
    match draft.kind("mixing", "mix", "mix", "sum", "sum along an axis"):
        case "sum":
            return "sum(I) / sum(N)"
        case "sum along an axis":
            return "sum(I, age) / sum(N, age)"
    share = "I / N"
    for matrix in contact_matrices(draft):
        share = f"mix({matrix}, {share})"
    match draft.pick("whole", "whole", "entry", "row"):
        case "entry":
            share = f"({share} + {draft.of_matrix('entry')} * I / N / 2)"
        case "row":
            share = f"({share} + mix({draft.of_matrix('row')}, I / N) / 2)"
    return share
