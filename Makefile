PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.installed
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4
RELEASE := 8123b27
SIDES := out/benchmarks

.PHONY: demo test test-quick test-slow test-long test-lowest test-installs lint constraints figures docs tutorials
.PHONY: benchmark benchmark-release benchmark-newest benchmark-launches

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
	$(PYTHON) tests/installs.py lowest

test-installs:
	$(PYTHON) tests/installs.py wheel git

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tests/public_imports.py

figures: $(READY)
	$(BIN)/python -m figures

docs: $(READY)
	$(BIN)/python -m manual reference
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build
	@echo "Open out/site/index.html."

# Runs them at full size, and stores what they print and draw.
tutorials: $(READY)
	$(BIN)/python -m manual tutorials

benchmark: $(READY)
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks.campaign
	$(BIN)/python -m benchmarks.variants
	$(BIN)/python -m benchmarks.rollouts
	$(BIN)/python -m benchmarks.methods
	$(BIN)/python -m benchmarks.live
	$(BIN)/python -m benchmarks.identification

# Beside the last release, which runs in this environment.
benchmark-release: $(READY)
	rm -rf $(SIDES)/release && mkdir -p $(SIDES)/release
	git archive $(RELEASE) | tar -x -C $(SIDES)/release
	$(BIN)/python -m compileall -q $(SIDES)/release jaxnav sysid
	$(BIN)/python -m benchmarks.versions --source $(SIDES)/release

# Beside the newest JAX that another Python gets: `make benchmark-newest NEWEST=python3.13`.
benchmark-newest: $(READY)
	$(or $(NEWEST),$(PYTHON)) -m venv --clear $(SIDES)/newest
	$(SIDES)/newest/bin/python -m pip install --quiet --editable .
	$(BIN)/python -m benchmarks.versions --python $(SIDES)/newest/bin/python \
		--only step campaigns --method covariance-free

# Compiles for a GPU without one, which takes JAX's CUDA plugin and NVIDIA's `ptxas`.
benchmark-launches: JAX = $(shell sed -n 's/^jax==//p' constraints.txt)
benchmark-launches: $(READY)
	$(BIN)/python -m pip install --quiet --no-deps --upgrade --target $(SIDES)/cuda \
		jax-cuda13-plugin==$(JAX) jax-cuda13-pjrt==$(JAX)
	PYTHONPATH=$(SIDES)/cuda $(BIN)/python -m benchmarks.launches

# Pins whatever is installed, by name and version only.
constraints:
	$(BIN)/python -m pip list --format freeze --exclude jaxnav --exclude pip --exclude setuptools > constraints.txt

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@
