import subprocess
import sys

import pytest


@pytest.mark.parametrize("plot_format", ["png", "svg"])
def test_the_command_line_draws_what_a_whole_matplotlib_does(tmp_path, plot_format):
    whole = "import matplotlib.figure; "
    for name, first in ("whole", whole), ("lean", ""):
        script = f"{first}from seir_cli.cli import main; main()"
        command = ["run", "brazos", "--out", name, "--format", plot_format]
        done = subprocess.run(
            [sys.executable, "-c", script, *command], cwd=tmp_path, capture_output=True, check=True
        )
        assert b"3D" not in done.stderr
    found, expected = (
        tmp_path / name / f"compartments.{plot_format}" for name in ("lean", "whole")
    )
    assert found.read_bytes() == expected.read_bytes()
