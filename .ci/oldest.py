"""Prints the oldest version of each dependency that pyproject.toml allows, as pip's constraints."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["pandas"] + extras["parquet"] + extras["sbml"]:
    name, at_least, rest = requirement.partition(">=")
    if not at_least:
        raise SystemExit(f"{requirement} needs a lower bound, written with >=")
    print(f"{name}=={rest}")
