"""Draws of uncertain inputs."""

import numpy as np
import pytest
from scipy import stats

from seir_cli.diagnostics import review
from seir_cli.errors import InputError
from seir_cli.scenario import loader
from seir_cli.studies.uncertainty import draws
from seir_cli.studies.uncertainty import ensemble as study
from seir_cli.studies.uncertainty.digest import LEVELS
from tests import kit
from tests.ensembles import ensemble

JABBED = {"jabbed": "final(V)"}


def jabbed(rate, days):
    return 1000 * -np.expm1(-rate * days)


def test_each_family_has_the_arguments_that_the_manual_gives_it():
    written = {
        "uniform(2, 3)": stats.uniform(2, 1),
        "normal(30, 3)": stats.norm(30, 3),
        "lognormal(5, 0.5)": stats.lognorm(0.5, scale=5),
        "gamma(6, 2)": stats.gamma(9, scale=2 / 3),
        "beta(2, 8)": stats.beta(2, 8),
        "triangular(1, 2, 5)": stats.triang(0.25, 1, 4),
    }
    uncertain = {f"x{index}": text for index, text in enumerate(written)}
    parameters = dict.fromkeys(["p", *uncertain], 1)
    runs = ensemble(kit.meter(parameters=parameters, uncertain=uncertain), 256)
    for name, law in zip(uncertain, written.values(), strict=True):
        # Quasi-random draws put exactly one in each of as many equally likely cells.
        assert sorted(np.floor(256 * law.cdf(runs[name]))) == list(range(256))


def test_draws_hang_on_the_seed_and_not_on_the_chunks():
    def points(size, seed):
        return np.hstack([piece.points for piece in draws.pieces(3, 100, size, seed)])

    assert np.array_equal(points(7, 1), points(100, 1))
    assert not np.isin(points(7, 1), points(7, 2)).any()


@pytest.mark.parametrize("engine", ["numpy", "compiled"])
def test_bands_are_the_quantiles_of_the_exact_solution(engine):
    source = kit.drain(0.1, 10, uncertain={"v": "uniform(0.05, 0.25)"}, metrics=JABBED)
    runs, days = ensemble(source, 2048, engine=engine), np.arange(11)
    assert runs["jabbed"] == pytest.approx(jabbed(runs["v"], 10), rel=1e-7)
    for level, share in LEVELS.items():
        expected = jabbed(0.05 + 0.2 * share, days)
        assert runs.band("V").quantiles()[level] == pytest.approx(expected, rel=2e-3)
    new = np.diff(jabbed(runs["v"][:, None], days), prepend=0).mean(axis=0)
    assert runs.band("new jab").means() == pytest.approx(new, rel=1e-6)


def test_thinned_bands_keep_few_values_and_exact_means(monkeypatch):
    monkeypatch.setattr(study, "_KEPT_FOR_BANDS", 1)
    runs = ensemble(kit.drain(0.1, 2, uncertain={"v": "uniform(0, 1)"}, metrics=JABBED), 20_000)
    assert runs.band("V").sample().shape[1] == pytest.approx(500, abs=5)
    assert runs.band("V").means()[-1] == pytest.approx(runs["jabbed"].mean(), rel=1e-12)
    assert runs.band("V").quantiles()["median"][-1] == pytest.approx(jabbed(0.5, 2), rel=0.005)


def test_what_ifs_are_paired_with_the_baseline_draw_by_draw():
    source = kit.drain(
        0.1,
        10,
        interventions={"stop": {"start": 5, "scale": {"v": 0}}},
        uncertain={"v": "uniform(0.05, 0.25)", "stop": {"start": "uniform(2, 8)"}},
        what_if={"on": {"stop.enabled": False}, "early": {"stop.start": 1}},
        metrics=JABBED,
    )
    runs = ensemble(source, 200)
    for name, days in ("on", 10), ("early", 1):
        changes = jabbed(runs["v"], days) - jabbed(runs["v"], runs["stop.start"])
        found = runs.summaries[name].changes.described(["jabbed"])["jabbed"]
        expected = [changes.mean(), changes.std(ddof=1), *np.quantile(changes, [0.5, 0.025, 0.975])]
        assert list(found.values()) == pytest.approx([*expected, 200], rel=1e-6)
    assert np.isnan(runs.of("early", "stop.start")).all()
    assert list(runs.study.notices()) == [
        "in 'early': stop.start is given a value, and so is not drawn."
    ]


def test_a_what_if_moves_a_distribution_that_rests_on_its_value():
    uncertain, what_if = {"v": "uniform(v / 2, v * 2)"}, {"fast": {"v": 0.3}}
    runs = ensemble(kit.drain(0.1, 1, uncertain=uncertain, what_if=what_if, metrics=JABBED), 16)
    assert runs.of("fast", "jabbed") == pytest.approx(jabbed(3 * runs["v"], 1), rel=1e-7)


def test_a_what_if_for_one_group_stands_on_top_of_a_draw_for_all():
    source = kit.drain(
        0.1,
        1,
        groups={"age": ["young", "old"]},
        uncertain={"v": "uniform(0.1, 0.5)"},
        what_if={"old first": {"v[old]": 2}},
        metrics=JABBED,
    )
    runs = ensemble(source, 16)
    assert runs["jabbed"] == pytest.approx(2 * jabbed(runs["v"], 1), rel=1e-7)
    expected = jabbed(runs["v"], 1) + jabbed(2, 1)
    assert runs.of("old first", "jabbed") == pytest.approx(expected, rel=1e-7)


def test_draws_that_are_not_valid_or_run_backwards_are_counted():
    uncertain = {"initial.I": "uniform(-10, 30)", "beta": "uniform(-0.1, 0.7)"}
    runs = ensemble(
        kit.sir((990, 10, 5000), end=5, uncertain=uncertain, metrics={"r": "final(R)"}), 128
    )
    invalid, summary = runs["initial.I"] < 0, runs.summaries["baseline"]
    assert np.array_equal(runs["problem"] == "failed: initial.I must not be negative", invalid)
    assert np.array_equal(runs["problem"] == "a flow runs backwards", ~invalid & (runs["beta"] < 0))
    assert (summary.tally.failed, summary.metrics.count[0]) == (32, 96)
    assert summary.metrics.means()[0] == pytest.approx(runs["r"][~invalid].mean())
    failed, backwards = summary.tally.warnings()
    assert "32 of 128 runs failed" in failed
    assert "negative in 12 of 128 runs" in backwards


@pytest.mark.parametrize(
    ("parameters", "drawn", "warning"),
    [
        ({"p": "2 * q", "q": 1}, ["p", "q"], "'q' is drawn to no effect"),
        ({"p": {"steps": {0: 1, 5: 2}}}, ["p"], "replaces its whole table"),
    ],
)
def test_a_draw_that_is_rarely_meant_gets_a_warning(parameters, drawn, warning):
    source = kit.meter(parameters=parameters, uncertain=dict.fromkeys(drawn, "uniform(1, 2)"))
    [found] = study.Ensemble(loader.loads(source), 8).warnings()
    assert warning in found


def test_a_parameter_that_only_a_distribution_uses_is_not_idle():
    assert not kit.warnings_about(
        kit.meter(parameters={"p": 1, "sd": 1}, uncertain={"p": "normal(1, sd)"})
    )


@pytest.mark.parametrize(
    ("uncertain", "message"),
    [
        ({"bta": "uniform(0, 1)"}, "Did you mean 'beta'"),
        ({"beta": "unifrom(0, 1)"}, "Did you mean 'uniform'"),
        ({"beta": 0.3}, "is not a distribution"),
        ({"beta": [0, 1]}, "has a list"),
        ({"beta": "normal(1)"}, "takes 2 arguments"),
        ({"beta": "normal(1, 0)"}, "sd must be more than 0"),
        ({"beta": "uniform(2, 1)"}, "low must be less than high"),
        ({"beta": "triangular(0, 3, 1)"}, "mode must lie between"),
        ({"beta": "normal(1 / 0, 1)"}, "finite"),
        ({"beta": "normal(t, 1)"}, "cannot depend on t"),
        ({"time.every": "uniform(1, 2)"}, "cannot be drawn"),
        ({"beta": "normal(gamma, 1)", "gamma": "uniform(0, 1)"}, "is drawn too"),
        ({"beta": "uniform(0, 1)", "parameters.beta": "uniform(0, 1)"}, "the same value"),
    ],
)
def test_a_wrong_distribution_is_refused_with_its_line(uncertain, message):
    with pytest.raises(InputError, match=message) as caught:
        review.review(loader.loads(kit.sir(uncertain=uncertain)))
    assert caught.value.place.line
