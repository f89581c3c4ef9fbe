"""The same scenario with anchors and merge keys, or spread over several files."""

import copy
import csv

import numpy as np
import yaml

from tests.generated.case import as_yaml

_OVERRIDDEN = 0.777  # a value that must never take effect


class _MergeKey:
    pass


class _Dumper(yaml.SafeDumper):
    """Writes an anchor and aliases for any value that is one object in several places."""

    def ignore_aliases(self, data):
        return isinstance(data, _MergeKey | str | bool)


_Dumper.add_representer(
    _MergeKey, lambda dumper, _: dumper.represent_scalar("tag:yaml.org,2002:merge", "<<")
)


def with_anchors(document, random):
    """The text of the document, in which each intervention is a merge of a disabled one."""
    document = copy.deepcopy(document)
    for section in ("parameters", "time", "metrics"):
        document[section] = _as_merges(document[section], random)
    if "interventions" in document:
        entries = {}
        for name, entry in document["interventions"].items():
            own = {"enabled": entry.get("enabled", True)}
            template = entries[f"like_{name}"] = entry | {"enabled": False}
            for key in ("duration", "ramp"):
                if key in entry:
                    own[key], template[key] = entry[key], entry[key] * _OVERRIDDEN
            entries[name] = {_MergeKey(): template} | own
        document["interventions"] = entries
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, width=200)


def _as_merges(section, random):
    """A mapping's own keys win over merged ones, and the first merge over the second."""
    entries = list(section.items())
    low, high = sorted(random.choices(range(len(entries) + 1), k=2))
    own, first, second = dict(entries[:low]), dict(entries[low:high]), dict(entries[high:])
    second = dict.fromkeys([*own, *first], _OVERRIDDEN) | second
    merges = {_MergeKey(): [dict.fromkeys(own, _OVERRIDDEN) | first, second]}
    return own | merges if random.random() < 0.5 else merges | own


def in_files(document, folder, random):
    """Write the scenario, a model file in a folder of its own, and tables. Gives the first."""
    document, inner = copy.deepcopy(document), folder / "parts"
    inner.mkdir(parents=True)
    groups, parameters = document.get("groups", {}), document["parameters"]
    lent = {}
    for name, value in list(parameters.items()):
        lends = random.random() < 0.4
        if isinstance(value, dict) and np.ndim(value.get("values")) in (1, 2):
            file = f"{name}.csv" if lends else f"parts/{name}.csv"
            options = _write_table(inner / f"{name}.csv", value, groups, random)
            parameters[name] = {"by": value["by"], "file": file} | options
        if lends:
            lent[name] = parameters.pop(name)
        elif random.random() < 0.3:
            lent[name] = _OVERRIDDEN
    for axis, labels in groups.items():
        _write_rows(inner / f"{axis}.csv", [[axis, "people"], *([each, 1] for each in labels)], ",")
        groups[axis] = {"file": f"parts/{axis}.csv"}

    model, added = _in_two_layers(document["model"], random)
    files = {"model.yaml": {"model": model, "parameters": lent}}
    if random.random() < 0.3:
        files["wrapper.yaml"] = {"model": {"use": "model.yaml"}}
    used = f"parts/{list(files)[-1]}"
    document["model"] = {"use": used} | added if added or random.random() < 0.5 else used
    for name, content in (files | {"../scenario.yaml": document}).items():
        text = as_yaml({key: section for key, section in content.items() if section})
        (inner / name).write_text(text, encoding=random.choice(["utf-8", "utf-16"]))
    return folder / "scenario.yaml"


def _in_two_layers(model, random):
    """A model, and what must be written beside `use` to make it the given one."""
    if isinstance(model, str) or "flows" not in model or random.random() < 0.4:
        return model, {}
    added = {key: model[key] for key in ("stages", "split") if key in model}
    added = {key: value for key, value in added.items() if random.random() < 0.5}
    name = random.choice(list(model["flows"]))
    inner = {key: value for key, value in model.items() if key not in added}
    inner["flows"] = model["flows"] | {name: f"-> S at {_OVERRIDDEN}"}
    return inner, added | {"flows": {name: model["flows"][name]}}


def _write_table(path, table, groups, random):
    """Write it with shuffled labels, or with none. Gives the further keys that its entry needs."""
    axes = [table["by"]] if isinstance(table["by"], str) else table["by"]
    values, options = np.array(table["values"], object), {}
    labels = [random.sample(groups[axis], len(groups[axis])) for axis in axes]
    places = [list(map(groups[axis].index, each)) for axis, each in zip(axes, labels, strict=True)]
    cells = values[np.ix_(*places)].reshape(len(values), -1).tolist()
    header = ["", *labels[1]] if len(axes) == 2 else [axes[0], "value"]
    rows = [header, *([label, *row] for label, row in zip(labels[0], cells, strict=True))]
    if random.random() < 0.2:
        rows = values.reshape(len(values), -1).tolist()
    elif len(axes) == 1 and random.random() < 0.5:
        rows = [[row[0], "other" if row is header else _OVERRIDDEN, row[1]] for row in rows]
        options = {"column": "value"}
    _write_rows(path, rows, random.choice(",;\t"))
    return options


def _write_rows(path, rows, separator):
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=separator).writerows(rows)
