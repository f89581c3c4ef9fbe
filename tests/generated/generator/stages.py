"""Gamma-distributed stays."""

from tests.generated.reference import builtin

_STAYS = ("E", "I", "R", "C", "H", "Q", "V", "M", "W", "Y")


def add_stages(draft):
    flows = builtin.written_out(draft.model)["flows"]
    exits = {name: _exits(name, flows) for name in (*draft.compartments, *draft.shared)}
    names = [name for name in _STAYS if exits.get(name)]
    stages = {}
    for name in draft.some(names)[:3]:
        # A fixed step must stay shorter than a stage.
        stages[name] = draft.pick(1, 2, 2, 3) if draft.fixed_step else draft.pick(1, 2, 2, 3, 3, 5)
        others = draft.some(exits[name])[1:]
        if others and draft.maybe("stages: during", 0.7):
            stages[name] = {"count": stages[name], "during": others}
            draft.rt = None
    model = {"use": draft.model} if isinstance(draft.model, str) else draft.model
    draft.model = model | {"stages": stages}


def _exits(name, flows):
    """The flows that end a stay in that compartment."""
    sides = {
        flow: text.split(" at ")[0].split("->") for flow, text in flows.items() if "->" in text
    }
    return [
        flow
        for flow, (left, right) in sides.items()
        if name in left.split() and name not in right.split() and "each" not in right
    ]
