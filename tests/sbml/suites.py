"""Holds `seir import` to the SBML Test Suite and to published models: `make sbml`.

`test_suite.zip` has the suite's `semantic/` and `stochastic/` folders, and an `index.csv` with each
time course's `case`, `file` and, if it is out of scope, `excluded_by`. `biomodels.zip` has
`ID.xml`, its amounts in `ID.csv`, and an `index.csv` with each `id`.

Each check gives "right", "refused: ...", "failed: ..." if the run says so, or "WRONG: ...".
"""

import argparse
import csv
import io
import os
import sys
import tempfile
import warnings
import zipfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import libsbml
import numpy as np
import yaml

import seir_cli

RIGHT = "right"
STOCHASTIC_RUNS = 10_000


def read(archive, name):
    with zipfile.ZipFile(archive) as files:
        return files.read(name).decode()


def index_of(archive):
    return list(csv.DictReader(io.StringIO(read(archive, "index.csv"))))


def columns_of(text):
    headers, *rows = filter(None, csv.reader(io.StringIO(text)))
    return dict(zip(map(str.strip, headers), np.array(rows, dtype=float).T, strict=True))


def settings_of(text):
    pairs = (line.partition(":")[::2] for line in text.splitlines())
    return {key: [x.strip() for x in value.split(",") if x.strip()] for key, value in pairs}


def imported(xml, end):
    """The scenario's sections."""
    with tempfile.TemporaryDirectory() as folder:
        model, scenario = Path(folder, "model.xml"), Path(folder, "model.yaml")
        model.write_text(xml, "utf-8")
        seir_cli.import_sbml(model, scenario, end=end)
        return yaml.load(scenario.read_text("utf-8"), yaml.BaseLoader)


def load(sections, every):
    return seir_cli.loads(yaml.safe_dump(sections, sort_keys=False)).with_values(
        {"time.every": every}
    )


def verdict(compare, *args):
    with warnings.catch_warnings(action="ignore"):
        try:
            return compare(*args)
        except seir_cli.InputError as error:
            return f"refused: {error.cause}"
        except seir_cli.ComputationError as error:
            return f"failed: {error.cause}"


def time_course(archive, row):
    stem = f"semantic/{row['case']}/{row['case']}"
    xml = read(archive, f"semantic/{row['case']}/{row['file']}")
    settings = settings_of(read(archive, f"{stem}-settings.txt"))
    _, *expected = columns_of(read(archive, f"{stem}-results.csv")).items()
    times = np.linspace(0, float(settings["duration"][0]), int(settings["steps"][0]) + 1)
    sections = imported(xml, times[-1])
    document = libsbml.readSBMLFromString(xml)
    model = document.getModel()
    # Species are in the output as it is. The suite asks for some other values too.
    named = {*sections.get("parameters", ()), *sections["model"].get("define", ())}
    named |= set(sections["model"].get("flows", ()))
    others = (name for name in sorted(named) if not model.getSpecies(name))
    sections["show"] = list(dict.fromkeys([*sections.get("show", []), *others]))
    result = load(sections, times[-1] / (len(times) - 1)).run()
    assert float(settings["start"][0]) == 0 and np.allclose(result.t, times)

    def value(name):
        name = f"{name}_" if name == "t" else name
        if name in named or name in result.compartments:
            return result[name]
        element = model.getElementBySId(name)  # written in as a number
        is_compartment = element.getElementName() == "compartment"
        return 1 if is_compartment else element.getStoichiometry()

    absolute, relative = (float(settings[key][0]) for key in ("absolute", "relative"))
    for name, wanted in expected:
        found = value(name)
        if name in settings["concentration"] and (species := model.getSpecies(name)):
            found = found / value(species.getCompartment())
        if not (gaps := abs(found - wanted) <= absolute + relative * abs(wanted)).all():
            return f"WRONG: {name} at {times[np.argmin(gaps)]:g}"
    return RIGHT


def by_chance(archive, case, runs=STOCHASTIC_RUNS):
    """The suite's rule: at every time, the mean within 3 standard errors and the variance in 5."""
    stem = f"stochastic/{case}/{case}"
    settings = settings_of(read(archive, f"{stem}-settings.txt"))
    (_, times), *_ = (expected := columns_of(read(archive, f"{stem}-results.csv"))).items()
    scenario = load(imported(read(archive, f"{stem}-sbml-l3v2.xml"), times[-1]), times[1])
    names = settings["variables"]
    metrics = {f"{x} {row}": f"at({x}, {t})" for x in names for row, t in enumerate(times)}
    ensemble = scenario.with_metrics(metrics).ensemble(stochastic="exact", runs=runs, workers=1)
    table = ensemble.to_frame("runs")
    for name in names:
        means, sds = expected[f"{name}-mean"], expected[f"{name}-sd"]
        for row, (mean, sd) in enumerate(zip(means, sds, strict=True)):
            gaps = table[f"{name} {row}"].to_numpy() - mean
            if sd == 0:
                is_right = np.allclose(gaps, 0)
            else:
                z, y = gaps.mean() / sd * runs**0.5, ((gaps / sd) ** 2).mean() - 1
                is_right = abs(z) < 3 and abs(y) * (runs / 2) ** 0.5 < 5
            if not is_right:
                return f"outside its range: {name} at {times[row]:g}"
    return RIGHT


def published(archive, row):
    (_, times), *expected = columns_of(read(archive, f"{row['id']}.csv")).items()
    sections = imported(read(archive, f"{row['id']}.xml"), times[-1])
    result = load(sections, times[1]).run()
    for name, wanted in expected:
        found, wanted = (x[~np.isnan(wanted)] for x in (result[name], wanted))  # one is 0 / 0
        if not (gap := abs(found - wanted).max()) <= 1e-6 * abs(wanted).max():
            return f"WRONG: {name} by {gap / abs(wanted).max():.2g} of its height"
    return RIGHT


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", default=os.environ.get("SEIR_TEST_DATA"), type=Path)
    parser.add_argument("--only", default="", help="a word from the titles of some parts")
    options = parser.parse_args()
    if not options.data:
        parser.error("set SEIR_TEST_DATA to the folder that holds sbml/test_suite.zip")
    suite, models = (options.data / "sbml" / name for name in ("test_suite.zip", "biomodels.zip"))
    cases = index_of(suite)
    inside = {row["case"]: row for row in cases if not row["excluded_by"]}
    outside = {row["case"]: row for row in cases if row["excluded_by"]}
    parts = {
        "BioModels": (published, models, {row["id"]: row for row in index_of(models)}),
        "time courses in scope": (time_course, suite, inside),
        "time courses out of scope": (time_course, suite, outside),
        "stochastic cases": (by_chance, suite, {f"{n:05}": f"{n:05}" for n in range(1, 40)}),
    }
    counts = Counter()
    with ProcessPoolExecutor() as pool:
        for title, (compare, archive, rows) in parts.items():
            if options.only not in title:
                continue
            jobs = {name: pool.submit(verdict, compare, archive, x) for name, x in rows.items()}
            own = Counter()
            for name, job in jobs.items():
                kind = job.result().partition(":")[0]
                own[kind] += 1
                if kind != RIGHT and not (kind == "refused" and rows is outside):
                    print(f"  {name} {job.result()}", flush=True)
            print(f"{len(rows)} {title}:", ", ".join(f"{n} {kind}" for kind, n in own.items()))
            counts += own
    sys.exit(1 if counts["WRONG"] else 0)


if __name__ == "__main__":
    main()
