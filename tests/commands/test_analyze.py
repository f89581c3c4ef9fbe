from pathlib import Path

import pytest

from seir_cli.scenario import catalog
from tests.zoo import ZOO


def test_the_two_r0s_are_told_apart(seir):
    summary = seir("analyze us_seircd --json --no-plot").json
    assert summary["R0"] == pytest.approx(2.690583, abs=5e-7)
    assert summary["herd_immunity"] == pytest.approx(1 - 1.115 / 3)
    assert "the parameter R0 is 3, but the flows give an R0 of 2.69058" in summary["warnings"][0]
    [final] = summary["equilibria"]
    assert summary["continuum"] and final["stable"]
    assert (final["state"]["C"], final["state"]["D"]) == pytest.approx((27_447_697, 4_117_155))
    assert seir("run us_seircd --json --no-plot").json["runs"][0]["R0"] == summary["R0"]


def test_tables_files_and_pictures(seir):
    result = seir("analyze us_abc --out here")
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert {"Infected (inferred): Infectious (i)", "R0 7"} <= set(lines)
    assert {"Removal rate (a) -1", "Removed (r) 0.999578 0.00751217"} <= set(lines)
    assert max(map(len, result.stdout.splitlines()[:-1])) <= 80
    rows = Path("here/rt.csv").read_text().splitlines()
    assert len(rows) == 1 + 366
    assert float(rows[-1].split(",")[1]) == pytest.approx(0.35 * (1 - 0.007512168))
    assert {path.stem for path in Path("here").glob("*.png")} == {"flows", "phase_plane", "rt"}


def test_hosts_and_vectors(seir):
    Path("bites.yaml").write_text(ZOO["mosquitoes"].text)
    assert "in S alone 87.5%" in " ".join(seir("analyze bites.yaml --no-plot").stdout.split())


@pytest.mark.parametrize("model", catalog.models())
def test_the_first_cases_of_each_built_in_model_have_its_r0(seir, model):
    seir(f"new mine --model {model}")
    run = seir("run mine.yaml --json --no-plot --set time.end=1 --metric rt=initial(Rt*N/S)")
    [baseline, *_] = run.json["runs"]
    assert baseline["R0"] == pytest.approx(baseline["metrics"]["rt"], rel=1e-12)


def test_equations_are_refused_but_still_run(seir):
    result = seir("analyze sfu_euler")
    assert (result.code, "given by its equations" in result.stderr) == (2, True)
    assert not list(Path().rglob("summary.json"))
    assert seir("run sfu_euler --json --no-plot").json["runs"][0]["R0"] is None


def test_an_intervention_on_one_group_of_a_model_that_mixes_evenly(seir, tmp_path):
    (tmp_path / "a.yaml").write_text(
        "groups: {age: [child, adult]}\n"
        "model: {use: sir, define: {infectious_share: sum(I) / sum(N)}}\n"
        "parameters: {beta: 0.3, gamma: 0.1}\n"
        "initial: {S: 990, I: 10}\n"
        "time: {end: 30}\n"
        'interventions: {a: {start: 9, scale: {"beta[child]": 2}}}\n'
    )
    assert seir("analyze a.yaml --no-plot --json").json["R0"] == pytest.approx(3)
