PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed

.PHONY: demo test lint benchmark constraints

demo: $(READY)
	$(BIN)/jaxnav montecarlo thesis --members 100 --out out/demo --overwrite

test: $(READY)
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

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
