"""Changes to a scenario by address, as what-ifs, sweeps and draws make them."""

import copy
import dataclasses
import re


def with_values(case, values):
    document = copy.deepcopy(case.document)
    for address, value in values.items():
        *path, key = re.split(r"\.(?![^\[]*\])", address)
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
