# Needs Python 3.11 or later. `make PYTHON=python3.12 ...` picks another interpreter.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test test-slow bench evidence docs lint install

demo: install
	$(BIN)/indexloom demo

test: $(VENV)/.dev
	$(BIN)/pytest -n 2

test-slow: $(VENV)/.dev
	$(BIN)/pytest -n 2 -m slow

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks $(ONLY)

evidence: install
	$(BIN)/python -m benchmarks.evidence

docs: install
	$(BIN)/python docs/make_tables.py

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

install: $(VENV)/.installed

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[cluster,dev,postgres]'
	touch $@ $(VENV)/.installed
