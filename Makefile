# Needs Python 3.11 or later. docs/development.md describes each target.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check --constraint requirements.txt
UV := $(BIN)/uv pip install --quiet --python .venv --compile-bytecode --constraint requirements.txt
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -rfEs -n auto --maxprocesses 4
# Or else every kernel and every command that a test starts would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: book pdf test test-long lint snapshots verdicts pins bench

book: .venv/book.stamp
	$(BIN)/jupyter-book build . -W --keep-going

pdf: .venv/book.stamp
	$(BIN)/tariffbook book --pdf --out _build

test: .venv/dev.stamp
	$(PYTEST) -m "not long"

test-long: .venv/dev.stamp
	$(PYTEST) -m long

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

snapshots: .venv/book.stamp
	$(BIN)/python -m tariffbook.publishing.snapshots tests/book/snapshots $(CHAPTERS)

verdicts: .venv/book.stamp
	$(BIN)/python -m tariffbook.papers $(PAPER) $(PART)

bench: .venv/dev.stamp
	$(BIN)/python -m benchmarks

# Depends on no stamp, since the old pins may not fit a changed pyproject.toml.
pins: | $(BIN)/uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.txt $(if $(UPGRADE),--upgrade)

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(PIP) uv

# uv is many times quicker, but reads none of pip's settings, such as a company's own index.
.venv/book.stamp: pyproject.toml requirements.txt | $(BIN)/uv
	$(UV) --editable '.[book]' || $(PIP) --editable '.[book]'
	touch $@

.venv/dev.stamp: pyproject.toml requirements.txt | $(BIN)/uv
	$(UV) --editable '.[book,dev]' || $(PIP) --editable '.[book,dev]'
	touch $@ .venv/book.stamp
