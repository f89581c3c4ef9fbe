"""The bands of the mean and of new reports, against their closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from seir_cli.report import Document
from seir_cli.scenario import loader
from seir_cli.scenario.sections.fit import read_fit
from seir_cli.studies.fit.projection import project
from seir_cli.studies.fit.study import estimate
from seir_cli.studies.posterior.bands import bands
from seir_cli.studies.posterior.study import sample_posterior
from tests.kit import meter

COUNTS = np.array([1014, 969, 1021, 1042, 987, 958, 1015, 1025])
LEVELS = [0.025, 0.5, 0.975]
ERROR = stats.sem(COUNTS)
EXPECTED = {
    "poisson": (stats.gamma(COUNTS.sum() + 1, scale=1 / 8), stats.nbinom(COUNTS.sum() + 1, 8 / 9)),
    "squares": (stats.t(7, COUNTS.mean(), ERROR), stats.t(7, COUNTS.mean(), 3 * ERROR)),
}


@pytest.mark.parametrize("loss", EXPECTED)
def test_bands(loss, tmp_path):
    rows = "".join(f"{day},{count}\n" for day, count in enumerate(COUNTS, 1))
    (tmp_path / "n.csv").write_text(f"t,n\n{rows}")
    fit = {"data": "n.csv", "observe": {"new(p)": "n"}, "estimate": {"p": [1, 5000]}, "loss": loss}
    scenario, remarks = loader.loads(meter(end=20, fit=fit), tmp_path), Document("fit")
    fitted = estimate(scenario, read_fit(scenario), remarks, seed=1, intervals=False)
    [band] = bands(fitted, project(fitted), sample_posterior(fitted, remarks, seed=1), "auto")
    for found, law in zip((band.means, band.reports), EXPECTED[loss], strict=True):
        assert found[:, -1] == approx(law.ppf(LEVELS), abs=0.2 * law.std())
