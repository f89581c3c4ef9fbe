# make demo         sets up .venv and runs the Brazos County scenario
# make test         checks lint, format and types, then runs the tests
# make test-oldest  runs a short set of tests on the oldest allowed dependencies
# make soak         checks thousands of generated scenarios; choose them with COUNT and FIRST
# make sbml         holds seir import to the SBML Test Suite; needs SEIR_TEST_DATA
# make gallery      draws the README's pictures again; needs chromium
# make benchmarks   times seir beside its peers, and updates docs/performance.md
#
# Python 3.11 or newer is needed; choose one with `make demo PYTHON=python3.12`.
PYTHON ?= python3
BIN := .venv/bin
COUNT ?= 5000
FIRST ?= 0
# Between them these reach every dependency: each command, executor, reader and kind of plot.
SHORT_SET := tests/commands tests/kernel tests/data tests/api tests/test_cli.py \
	tests/test_stored.py tests/studies/optimize/test_study.py tests/solve/methods/test_methods.py \
	tests/runtime/test_failures.py tests/sbml/test_import.py

.PHONY: demo test test-oldest soak sbml gallery benchmarks

demo: .venv/installed
	$(BIN)/seir run scenarios/brazos.yaml

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -n auto

test-oldest: .venv-oldest/installed
	.venv-oldest/bin/pytest -n auto $(SHORT_SET)

soak: .venv/installed-dev
	$(BIN)/python -m tests.generated.soak --count $(COUNT) --first $(FIRST)

sbml: .venv/installed-dev
	$(BIN)/python -m tests.sbml.suites

gallery: .venv/installed
	$(BIN)/seir report hospital_limit
	$(BIN)/seir compare egypt
	$(BIN)/seir fit boarding_school
	$(BIN)/seir ensemble uncertain_lockdown --runs 4096
	$(BIN)/seir run age_policies
	mkdir -p outputs/gallery
	chromium --headless --no-sandbox --hide-scrollbars --window-size=1150,1000 \
		--screenshot=outputs/gallery/report.png outputs/hospital_limit/report/report.html
	cp outputs/egypt/compare/convergence.png \
		outputs/boarding_school/fit/fit.png outputs/uncertain_lockdown/ensemble/bands.png \
		outputs/age_policies/run/by_age.png outputs/gallery/

# Some releases of heyoka come without wheels, and building one needs its C++ libraries.
benchmarks: .venv/installed
	$(BIN)/python -m pip install --quiet --only-binary heyoka --editable ".[benchmarks]"
	$(BIN)/python -m benchmarks --write

# pip comes last in a new environment, so one that was left half made is made again.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "seir needs Python 3.11 or newer. Name one: make PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv-oldest/installed: pyproject.toml .ci/oldest.py | $(BIN)/pip
	$(BIN)/python -m venv --clear .venv-oldest
	$(BIN)/python .ci/oldest.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/python -m pip install --quiet --disable-pip-version-check \
		--constraint .venv-oldest/constraints.txt --editable ".[pandas,parquet,sbml]" \
		hypothesis openpyxl pytest pytest-xdist
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@ .venv/installed
