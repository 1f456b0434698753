# Each target builds the environment in .venv first, if it is missing or out of date.
PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin

.PHONY: figures test lint bench pins

figures: .venv/with-test
	$(BIN)/snakemake --cores $(CORES)

test: .venv/with-test
	$(BIN)/pytest --numprocesses auto --maxprocesses $(CORES) --dist worksteal

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/with-bench
	$(BIN)/python -m benchmarks

# Pin the newest versions of everything. Run it with the oldest Python that is supported.
pins:
	rm -rf build/pins
	$(PYTHON) -m venv build/pins
	build/pins/bin/pip install --quiet --editable '.[test,lint,bench,slurm]'
	(echo '# Written by `make pins`.'; build/pins/bin/pip list --format freeze --exclude-editable --exclude pip --exclude setuptools) > constraints.txt

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "splitcore needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || (rm -rf .venv; exit 1)

.venv/with-%: pyproject.toml constraints.txt .venv/pyvenv.cfg
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[$*]'
	touch $@
