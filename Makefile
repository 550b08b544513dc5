PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test quick lint

demo: .venv/.runtime
	$(BIN)/kmverify demo

test: .venv/.test
	$(BIN)/pytest -n auto --maxprocesses 4

quick: .venv/.test
	$(BIN)/pytest -n auto --maxprocesses 4 tests/oracle/test_verify.py tests/oracle/test_edges.py \
		tests/oracle/test_requests.py tests/solver/test_place.py tests/cli/test_inputs.py \
		tests/files/test_workspaces.py tests/files/test_tables.py tests/files/test_scripts.py

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports
	$(BIN)/mh_lint --single --matlab latest kmverify
	$(BIN)/mh_lint --single --octave latest examples

$(BIN)/python:
	$(PYTHON) -m venv .venv

INSTALL := $(BIN)/python -m pip install --quiet --editable

.venv/.runtime: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.test: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[test]"
	touch $@

.venv/.lint: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[test,lint]"
	touch $@
