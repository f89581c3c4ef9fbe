"""The built-in models, written out."""

_INFECTION = "at beta * S * infectious_share"
_SIR = {"infection": f"S -> I {_INFECTION}", "recovery": "I -> R at gamma * I"}
_SEIR = _SIR | {"infection": f"S -> E {_INFECTION}", "onset": "E -> I at sigma * E"}
_DEATH = {"death": "I -> D at mu * I"}
_FATALITY = {
    "share_with_bed": "beds / max(sum(H), beds)",
    "fatality": "share_with_bed * fatality_with_bed + (1 - share_with_bed) * fatality_without_bed",
}

# The letters of a model's name are its compartments.
FLOWS = {
    "sir": _SIR,
    "sis": _SIR | {"recovery": "I -> S at gamma * I"},
    "sird": _SIR | _DEATH,
    "seir": _SEIR,
    "seirs": _SEIR | {"waning": "R -> S at omega * R"},
    "seird": _SEIR | _DEATH,
    "seircd": _SEIR
    | {"confirmation": "I -> C at gamma * tau * I", "death": "I -> D at gamma * mu * I"},
    "mseir": _SEIR
    | {
        "protected_birth": "-> M at mu * (M + E + I + R)",
        "unprotected_birth": "-> S at mu * S",
        "protection_loss": "M -> S at delta * M",
    }
    | {f"death_{name}": f"{name} -> at mu * {name}" for name in "MSEIR"},
    "seirv": _SEIR
    | {
        "breakthrough": "V -> E at (1 - efficacy) * beta * V * infectious_share",
        "vaccination": "S -> V at nu * S",
    },
    "seihr": _SEIR
    | {
        "recovery": "I -> R at (1 - severe) * gamma * I",
        "admission": "I -> H at severe * gamma * I",
        "discharge": "H -> R at (1 - fatality) * H / stay",
        "death": "H -> D at fatality * H / stay",
    },
}


def written_out(model):
    """The `model` section of a scenario, without `use`."""
    model = {"use": model} if isinstance(model, str) else model
    if "use" not in model:
        return model
    name = model["use"]
    compartments = list(dict.fromkeys(name.upper() + "D" * (name == "seihr")))
    living = [compartment for compartment in compartments if compartment not in "CD"]
    define = {"N": " + ".join(living), "infectious_share": "I / N"}
    define |= (_FATALITY if name == "seihr" else {}) | model.get("define", {})
    contacts = model.get("contacts", [])
    for matrix in [contacts] if isinstance(contacts, str) else contacts:
        define["infectious_share"] = f"mix({matrix}, {define['infectious_share']})"
    return {key: model[key] for key in ("equations", "stages", "split") if key in model} | {
        "compartments": compartments + model.get("compartments", []),
        "define": define,
        "flows": FLOWS[name] | model.get("flows", {}),
    }
