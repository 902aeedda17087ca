PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test test-quick lint simulate schemas texts bench bench-scale bench-faults

demo: .venv/installed
	$(BIN)/ryokin demo

# For example: make test ARGS="--redis-server redis-server tests/services"
# More processes than two cores, as the tests often wait for a server or a disk.
test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 3 --dist worksteal $(ARGS)

test-quick: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 tests/library $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# For example: make simulate ARGS="--minutes 30", or ARGS="--seed 7 --operations 100000"
simulate: .venv/installed-dev
	$(BIN)/python -m testbed.simulator $(ARGS)

schemas: .venv/installed
	$(BIN)/python -m ryokin_streams.asyncapi docs/schemas

texts: .venv/installed-dev
	$(BIN)/python -m testbed.texts

bench: .venv/installed-dev .venv/installed-bench
	$(BIN)/python -m benchmarks.throughput
	$(BIN)/python -m benchmarks.release
	$(BIN)/python -m benchmarks.half_hours
	$(BIN)/python -m benchmarks.files
	$(BIN)/python -m benchmarks.checks
	$(BIN)/python -m benchmarks.rating
	$(BIN)/python -m benchmarks.latency
	$(BIN)/python -m benchmarks.desk

bench-scale: .venv/installed-dev
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.history

bench-faults: .venv/installed-dev
	$(BIN)/python -m benchmarks.endurance

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ryokin needs Python 3.11+; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	@touch $@

.venv/installed-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[$*]'
	@touch $@ .venv/installed
