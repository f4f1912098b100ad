PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4

.PHONY: demo test test-quick test-slow test-long test-lowest lint benchmark constraints

demo: $(READY)
	$(BIN)/jaxnav montecarlo thesis --members 100 --out out/demo --overwrite

test: $(READY)
	$(PYTEST) --dist loadfile --no-loadscope-reorder

test-quick: $(READY)
	$(PYTEST) --quick --dist loadfile

test-slow: $(READY)
	$(PYTEST) --dist loadfile --no-loadscope-reorder -m "slow and not long"

test-long: $(READY)
	$(PYTEST) -m long

test-lowest:
	$(PYTHON) tests/lowest_versions.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(READY)
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks.campaign
	$(BIN)/python -m benchmarks.methods
	$(BIN)/python -m benchmarks.live
	$(BIN)/python -m benchmarks.identification

# Pins whatever is installed, by name and version only.
constraints:
	$(BIN)/python -m pip list --format freeze --exclude jaxnav --exclude pip --exclude setuptools > constraints.txt

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
