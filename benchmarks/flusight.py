"""Scores `flu_forecast` on the FluSight data: `python -m benchmarks.flusight [FACTOR]`.

FACTOR multiplies every population. The files are not ours to keep in the project, and are read from
`flusight/` in the folder that SEIR_TEST_DATA names.
"""

import csv
import sys
import time
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import seir_cli
from benchmarks.harness import DATA

_FOLDER = DATA / "flusight"
_MEANS = ("wis", "baseline_wis", "coverage_50", "coverage_95")


def _rows(name: str) -> list[dict[str, str]]:
    with (_FOLDER / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _scores(place: dict[str, str], spans: dict[str, str], factor: float) -> dict[str, dict]:
    warnings.simplefilter("ignore", seir_cli.ScenarioWarning)
    population = float(place["population"]) * factor
    scenario = seir_cli.load("flu_forecast").with_values({"population": population})
    forecast = partial(scenario.forecast, where={"location": place["location"]}, workers=1)
    return {
        season: forecast(_FOLDER / "admissions.csv", backtest=span).summary["scores"]
        for season, span in spans.items()
    }


def main(factor: float) -> None:
    if not _FOLDER.is_dir():
        sys.exit(f"{_FOLDER} is absent; set SEIR_TEST_DATA.")
    origins = defaultdict(list)
    for row in _rows("hub_scores.csv"):
        origins[row["season"]].append(row["origin"])
    spans = {season: f"{min(dates)}:{max(dates)}" for season, dates in origins.items()}
    places = [place for place in _rows("locations.csv") if place["location"] != "US"]
    started = time.perf_counter()
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(partial(_scores, spans=spans, factor=factor), places))
    for name, seasons in {**{season: [season] for season in spans}, "pooled": spans}.items():
        scores = [own[season] for own in found for season in seasons]
        count = sum(each["count"] for each in scores)
        wis, flat, half, most = (sum(x[k] * x["count"] for x in scores) / count for k in _MEANS)
        print(f"{name}: {count:,} scored, relative WIS {wis / flat:.3f}, {half:.1%} and {most:.1%}")
    print(f"{time.perf_counter() - started:.0f} s")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 1)
