PYTHON ?= python3
BIN := .venv/bin
PYTEST_ARGS ?=

.PHONY: demo test accuracy lint format schemas chaos soak bench constraints clean

demo: .venv/installed
	$(BIN)/gaitid demo

test: .venv/installed-dev
	$(BIN)/pytest -n 4 --dist loadfile --no-loadscope-reorder -m "not further_set" $(PYTEST_ARGS)

accuracy: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m further_set $(PYTEST_ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/oxlint --deny-warnings app

format: .venv/installed-dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

schemas: .venv/installed
	$(BIN)/python -m gaitid_streams.schemas docs

chaos: .venv/installed-dev
	$(BIN)/python -m tests.chaos

soak: .venv/installed-dev
	$(BIN)/python -m tests.chaos.soak

bench: .venv/installed-dev
	$(BIN)/gaitid bench

# Pins the newest versions that pyproject.toml allows.
constraints:
	$(PYTHON) -m venv --clear build/pins
	build/pins/bin/pip install --quiet --editable '.[dev]'
	build/pins/bin/pip freeze --exclude-editable > constraints.txt

clean:
	rm -rf .venv build dist .mypy_cache .pytest_cache .ruff_cache .hypothesis .import_linter_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gaitid needs Python 3.11 or later; set PYTHON.")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing gaitid into .venv, which takes a minute or two."
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing gaitid and its test tools into .venv, which takes a minute or two."
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	@touch .venv/installed $@

include deploy/targets.mk
