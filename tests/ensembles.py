"""Runs an ensemble without the command line, and keeps every run."""

from dataclasses import dataclass

import numpy as np

from seir_cli.scenario import loader
from seir_cli.studies.uncertainty import chance
from seir_cli.studies.uncertainty.ensemble import Ensemble


@dataclass
class Runs:
    study: Ensemble
    summaries: dict
    columns: dict

    def __getitem__(self, column):
        return self.of("baseline", column)

    def of(self, run, column):
        return self.columns[column][self.columns["run"] == run]

    def band(self, series, run="baseline"):
        return self.summaries[run].bands[series]


def ensemble(source, runs, kind=None, step=None, engine="auto", seed=1):
    scenario, parts, summaries = loader.loads(source), [], {}
    if kind:
        scenario = chance.with_solver(
            scenario, kind, str(step) if kind == "binomial" and step else None
        )
    study = Ensemble(scenario, runs, kind, seed, engine, encode=parts.append)
    for chunk in study.chunks(workers=1):
        chunk.merge_into(summaries)
    columns = map(np.concatenate, zip(*parts, strict=True))
    return Runs(study, summaries, dict(zip(study.headers(), columns, strict=True)))


def assert_mean(values, expected):
    """Within four standard errors."""
    values = np.asarray(values, dtype=float)
    assert abs(values.mean() - expected) <= 4 * values.std() / np.sqrt(len(values))
