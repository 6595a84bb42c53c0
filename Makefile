PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: install demo test lint translations

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	deploy/install $(VENV) --quiet --editable '.[dev]'
	touch $@

demo: $(INSTALLED)
	$(BIN)/pricecast demo

# Tests start many interpreters, and often wait for them.
test: $(INSTALLED)
	$(BIN)/python -m compileall -q pricecast daemon migrations
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

translations: $(INSTALLED)
	$(BIN)/python -m pricecast_daemon.language.extract
