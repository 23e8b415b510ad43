PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
SPEC ?= specs/kdv_equidistributed.sym
FUZZ_SECONDS ?= 300

.PHONY: run test lint types bench sanitize fuzz clean

run: $(INSTALLED)
	$(BIN)/symc run $(SPEC) --plot $(basename $(notdir $(SPEC))).png

test: $(INSTALLED)
	$(BIN)/pytest -q -n 2

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the folder mapping of pyproject.toml, so it reads a copy laid out as installed.
types: $(INSTALLED)
	@tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
	cp -Rp dsl "$$tree/symc" && cp -Rp _core grammar specs "$$tree/symc/" && cd "$$tree" && \
	"$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" \
		--cache-dir "$(CURDIR)/.mypy_cache" -p symc

bench: $(INSTALLED)
	set -e; for script in benchmarks/bench_*.py; do $(BIN)/python $$script; done

sanitize: $(INSTALLED)
	PYTHON=$(BIN)/python tests/sanitize/run

fuzz: $(INSTALLED)
	$(BIN)/pip install --quiet atheris
	set -e; for reader in spec csv; do $(BIN)/python tests/fuzz/fuzz.py $$reader $(FUZZ_SECONDS); done

clean:
	rm -rf .venv build dist *.egg-info _core/*.so

$(INSTALLED): pyproject.toml setup.py $(wildcard _core/*.pyx _core/*.pxd _core/*.h)
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
