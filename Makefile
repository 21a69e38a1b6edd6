PYTHON ?= python3
VENV ?= .venv
PIP_OPTIONS ?=
BIN = $(VENV)/bin

.PHONY: demo test quick exhaustive lint bench accuracy

demo: $(VENV)/.installed
	$(BIN)/bayesgauge demo

# The workers already fill the cores, so threads of their own would only compete.
# And glibc is told to keep freed memory, since getting it back costs a tenth of the run.
PYTEST = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
	MALLOC_TRIM_THRESHOLD_=1000000000 MALLOC_MMAP_THRESHOLD_=1000000000 \
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup -rfEs

test: $(VENV)/.installed-dev
	$(PYTEST) -m "not exhaustive"

exhaustive: $(VENV)/.installed-dev
	$(PYTEST) -m exhaustive

# The tests of an xdist_group share a compiled model, or the page's server and browser.
quick: $(VENV)/.installed-dev
	$(PYTEST) -m "not (exhaustive or slow or xdist_group)"

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/standards_speed.py
	$(BIN)/python benchmarks/page_speed.py
	$(BIN)/python benchmarks/fast_paths.py

accuracy: $(VENV)/.installed
	for name in sampler calibration intervals alarms operators designs standards; do $(BIN)/python benchmarks/$$name.py || exit; done

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet $(PIP_OPTIONS) --editable ".[$*]"
	touch $@
