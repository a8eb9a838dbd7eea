# Needs only Python 3.11 or later. Each target sets up what it needs in .venv.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow test-lowest lint lint-js docs bench

run: .venv/.run
	$(BIN)/fundsim run fund-80-20 --out results/fund-80-20-$$(date +%Y%m%d-%H%M%S)

test: .venv/.test
	$(BIN)/python -m pytest -q -n auto

test-slow: .venv/.dev
	$(BIN)/python -m pytest -q -n auto -m slow

# The oldest libraries that pyproject.toml allows, and, as on Windows, a locale that is not UTF-8.
test-lowest: .venv/lowest/.test
	LC_ALL=C PYTHONUTF8=0 PYTHONCOERCECLOCALE=0 NUMBA_CACHE_DIR=.venv/lowest/kernels \
		.venv/lowest/bin/python -m pytest -q -n auto -W ignore::DeprecationWarning

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# This alone also needs Node.js 18.18 or later. The pages themselves have no build step.
lint-js: .ci/js/node_modules/.package-lock.json
	.ci/js/check

.ci/js/node_modules/.package-lock.json: .ci/js/package-lock.json
	npm ci --prefix .ci/js --silent --no-audit --no-fund

# Every warning fails the build, and a broken link is one.
docs: .venv/.docs
	rm -rf build/docs
	$(BIN)/python -m sphinx --quiet --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

bench: .venv/.bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fundsim needs Python 3.11 or later. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/.test .venv/.dev .venv/.docs .venv/.bench: .venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@ .venv/.run

.venv/lowest/.test: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv --clear .venv/lowest
	grep -oE '"[a-z0-9-]+>=[0-9.]+"' pyproject.toml | tr -d '"' | sed 's/>=/==/' > .venv/lowest/pins
	.venv/lowest/bin/python -m pip install --quiet --constraint .venv/lowest/pins --editable ".[test]"
	@touch $@
