PYTHON ?= python3
BIN := .venv/bin
# Makes BLAS and the test processes share the cores, instead of each taking all of them.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
# Lets glibc keep freed arrays for the next ones, and the tests' own commands keep their bytecode.
REUSE := MALLOC_MMAP_THRESHOLD_=33000000 MALLOC_TRIM_THRESHOLD_=500000000 PYTHONDONTWRITEBYTECODE=

.PHONY: demo test lint docs check-wheel tutorials

demo: .venv/installed
	$(BIN)/aftnet demo --overwrite

test: .venv/installed-dev
	$(ONE_THREAD) $(REUSE) $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup --no-loadscope-reorder -q

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/sphinx-build --fail-on-warning --keep-going --fresh-env --quiet --conf-dir docs . build/docs

check-wheel: .venv/installed-dev
	scripts/check_install.sh wheel

tutorials: .venv/installed-dev
	$(BIN)/python scripts/run_tutorials.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11+ is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed
