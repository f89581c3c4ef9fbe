"""Changes to a scenario by address, as what-ifs, sweeps and draws make them."""

import copy
import dataclasses
import re


def with_values(case, values):
    document = copy.deepcopy(case.document)
    for address, value in values.items():
        *path, key = re.split(r"\.(?![^\[]*\])", address)
        if path == ["stages"]:
            document["model"] = _with_stages(document["model"], key, value)
            continue
        if not path or path[0] in document["parameters"]:
            place = document["parameters"]
        elif path[0] in document.get("interventions", {}):
            place = document["interventions"]
        else:
            place = document
        for step in path:
            place = place[step]
        if path[-1:] in (["steps"], ["linear"]):
            key = next(time for time in place if str(time) == key)
        if key in ("end", "duration") and not {"when", "repeat"} & set(place):
            place.pop("duration" if key == "end" else "end", None)
        place[key] = value
    return dataclasses.replace(case, document=document)


def _with_stages(model, name, count):
    model = {"use": model} if isinstance(model, str) else model
    stages = model.get("stages", {})
    entry = stages[name] | {"count": count} if isinstance(stages.get(name), dict) else count
    return model | {"stages": stages | {name: entry}}
