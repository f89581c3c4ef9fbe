from pathlib import Path

import pytest

import seir_cli


@pytest.fixture
def imported(tmp_path, monkeypatch, recwarn):
    """Gives the scenario from a model's text. The file is `model.yaml`."""
    monkeypatch.chdir(tmp_path)

    def convert(text, end=10):
        Path("model.xml").write_text(text, "utf-8")
        scenario = seir_cli.import_sbml("model.xml", "model.yaml", end=end, force=True)
        return scenario.with_values({"time.every": 1})

    return convert
