PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The tests to run, as pytest's arguments; all of them if empty.
TESTS ?=
NUMERICAL_TESTS := tests/core tests/tasks/fitting
PYTEST_OPTIONS ?= --numprocesses 2 --dist loadfile --no-loadscope-reorder
NEWEST_PYTHON ?= $(shell for v in 15 14 13 12; do python3.$$v -c '' 2>/dev/null && echo python3.$$v && break; done)
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
# uv is faster than pip, which takes over where only pip knows the index.
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --constraints constraints.txt
# Without stored bytecode, every process that imports Prefect starts several times slower.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run install test test-other-blas test-newest test-lowest lint check-package bench constraints

run: install
	$(BIN)/bmidas run

install: $(VENV)/.installed

test: $(VENV)/.installed-dev
	$(BIN)/pytest $(PYTEST_OPTIONS) $(TESTS)

# No result may hang on a processor's rounding. Every x86-64 machine can run Nehalem's kernels, and none picks them.
test-other-blas: $(VENV)/.installed-dev
	OPENBLAS_CORETYPE=$(if $(filter x86_64,$(shell uname -m)),Nehalem,ARMV8) $(BIN)/pytest $(PYTEST_OPTIONS) $(NUMERICAL_TESTS)

test-newest: $(VENV)/.installed-dev
	@test -n "$(NEWEST_PYTHON)" || { echo "No Python after 3.11 was found: make NEWEST_PYTHON=..."; exit 1; }
	$(call test-in,newest,$(NEWEST_PYTHON),--constraints constraints.txt)

test-lowest: $(VENV)/.installed-dev
	$(call test-in,lowest,$(BIN)/python,--resolution lowest-direct)

# Run the tests in a new environment: its name, its Python, and how versions are chosen.
define test-in
$(BIN)/uv venv --quiet --clear --python $(2) $(VENV)/$(1)
$(BIN)/uv pip install --quiet --python $(VENV)/$(1) $(3) --editable '.[test]'
$(VENV)/$(1)/bin/pytest $(PYTEST_OPTIONS) $(TESTS)
endef

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-package: $(VENV)/.installed-dev
	scripts/check_package.sh $(abspath $(BIN))

bench: install
	$(BIN)/python benchmarks/kernels.py

constraints: $(VENV)/.installed-dev
	$(BIN)/uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --output-file constraints.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "bmidas needs Python 3.11 or later: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV) ..."
	$(PIP) install uv
	$(INSTALL) --editable . || $(PIP) install --constraint constraints.txt --editable .
	$(PIP) uninstall --yes uv
	$(BIN)/python scripts/compile_imports.py
	@touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(PIP) install uv
	$(INSTALL) --editable '.[dev]' || $(PIP) install --constraint constraints.txt --editable '.[dev]'
	@touch $@ $(VENV)/.installed
