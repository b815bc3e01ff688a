PYTHON ?= python3
BIN := .venv/bin
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test test-figures lint prove soak partitions bench test-oldest keep-release

demo: .venv/.product
	$(BIN)/csms demo

test: .venv/.test
	$(BIN)/python -m compileall -q csms scheduler
	$(BIN)/pytest -q -n 3 --maxschedchunk 1 -m 'not figures'

test-figures: .venv/.test
	$(BIN)/pytest -q -n 3 --maxschedchunk 1 -m figures

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

prove: .venv/.test
	$(BIN)/python -m tests.proof

DAYS ?= 1000
SEED ?= 0
soak: .venv/.test
	$(BIN)/python -m tests.simulation $(DAYS) $(SEED)

partitions: .venv/.test
	$(BIN)/python -m tests.partitions $(LENGTHS)

bench: .venv/.test
	npm install --prefix tests/interop --no-package-lock --no-audit --no-fund
	$(BIN)/python -m benchmarks $(ONLY)

test-oldest: .venv/.product
	$(BIN)/pip install -q uv
	$(BIN)/uv venv -q --seed --allow-existing --python $(BIN)/python .venv-oldest
	$(BIN)/uv pip install -q --python .venv-oldest --resolution lowest-direct -e '.[test]'
	.venv-oldest/bin/pytest -q -n 3 --maxschedchunk 1

keep-release: .venv/.test
	$(BIN)/python -m tests.releases

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check -e .
	touch $@

.venv/.test .venv/.lint: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install -q --disable-pip-version-check -e '.[$*]'
	touch $@
