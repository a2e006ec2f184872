# Each target sets up its own environment. For another Python: make test PYTHON=python3.13 VENV=.venv313
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEMO := $(BIN)/petit-replay

.PHONY: demo test floors acceptance real-services kinto lint bench

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/pip install -q -e '.[dev]'
	touch $@

# An editable install has no bytecode, and where Python is told not to write any, every start would compile it again.
COMPILE := $(BIN)/python -m compileall -q petit_replay addons mockserver

demo: $(VENV)/installed
	@printf '\n=== A healthy service passes ===\n'
	$(DEMO) record examples/tournaments.yaml CMO --mock --cassette .cache/healthy.jsonl
	@printf '\n=== An update that is not stored is caught (exit 1) ===\n'
	$(DEMO) record examples/tournaments.yaml CMO --mock --fault tournament-update --cassette .cache/faulty.jsonl; test $$? -eq 1
	@printf '\n=== The same fault is found offline, from the cassette (exit 1) ===\n'
	$(DEMO) replay examples/tournaments.yaml .cache/faulty.jsonl --report-html .cache/report.html; test $$? -eq 1
	@printf '\nThe report is in .cache/report.html\n'

test: $(VENV)/installed-dev
	$(COMPILE)
	$(BIN)/pytest -n auto --dist worksteal

# The lowest declared version of every direct dependency. For a part: make floors TESTS='tests/mock -k state'
FLOORS := $(VENV)-floors
TESTS ?= -n auto

$(FLOORS)/installed: pyproject.toml
	$(PYTHON) -m venv --clear $(FLOORS)
	$(FLOORS)/bin/python -c 'import tomllib; print(*tomllib.load(open("$<", "rb"))["project"]["dependencies"], sep="\n")' \
		| sed 's/>=/==/' > $(FLOORS)/floors.txt
	$(FLOORS)/bin/pip install -q -r $(FLOORS)/floors.txt -e '.[test]'
	touch $@

floors: $(FLOORS)/installed
	$(FLOORS)/bin/pytest $(TESTS)

acceptance: $(VENV)/installed-dev
	$(COMPILE)
	$(BIN)/pytest -n auto -m acceptance

real-services: $(VENV)/installed-dev
	$(BIN)/pytest -m real_service

kinto: $(VENV)/installed-dev
	$(BIN)/pytest -m real_service -k 'kinto and (first or a_verified_put)'

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/installed-dev
	$(COMPILE)
	$(BIN)/python -m benchmarks $(ONLY)
