PYTHON ?= python3
SCALE ?= classroom
BIN := .venv/bin
INSTALLED := .venv/installed
PEERS := .peers/installed
BUILT ?= _build
FIRST_HALF := tests/book tests/browser tests/cluster tests/publish $(wildcard tests/test_*.py) lib
SECOND_HALF := book tests $(addprefix --ignore=,$(FIRST_HALF))
NBVAL := --nbval --nbval-current-env -p slowness.publish.reuse --nbval-built=$(BUILT)

.PHONY: book test lint wheel-check refresh bench bench-page lock

# Without the public data, pages fall back or give way to a notice, so the build goes on.
book: $(INSTALLED)
	@[ "$$SLOWNESS_OFFLINE" = 1 ] || $(BIN)/slowness fetch >/dev/null || true
	$(BIN)/slowness build --scale $(SCALE)

# Two halves of about equal length run at once. The first has all that builds the book or starts a
# browser, a cluster or a command's kernel. The second has the pages and every other test, and its
# report is held back until the first has ended. Its kernels draw no PNG files, which nbval would
# not compare. Idle BLAS threads would spin on the cores that the halves share.
# A page that is up to date in BUILT is compared, not run again. `make test BUILT=` runs them all.
test: $(INSTALLED)
	@export OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1; scratch=$$(mktemp -d); log=$$scratch/log; \
	trap 'kill $$second 2>/dev/null; rm -rf "$$scratch"' EXIT; trap 'exit 130' INT TERM; \
	mkdir "$$scratch/profile_default"; cp tests/ipython_kernel_config.json "$$scratch/profile_default"; \
	IPYTHONDIR=$$scratch $(BIN)/pytest $(SECOND_HALF) $(NBVAL) -p no:cacheprovider >"$$log" 2>&1 & second=$$!; \
	$(BIN)/pytest $(FIRST_HALF); failed=$$?; \
	wait $$second || failed=1; cat "$$log"; exit $$failed

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(MYPY_FLAGS)
	$(BIN)/lint-imports

# Installs the wheel far from this checkout, then builds and runs from there.
wheel-check: $(INSTALLED)
	bash .ci/try-install wheel

# Rewrites the outputs that the notebooks store as nbval's reference or, with SCALE=published,
# the evidence in book/record.
refresh: $(INSTALLED)
	$(BIN)/python -m slowness.publish.refresh --scale $(SCALE) $(CHAPTERS)

# PARTS chooses among the names that tests/benchmarks/run.py lists.
bench: $(INSTALLED) $(PEERS)
	$(BIN)/python tests/benchmarks/run.py $(PARTS)

# Puts the figures of the last `make bench` on the benchmarks page.
bench-page: $(INSTALLED)
	$(BIN)/python tests/benchmarks/page.py

# Needs uv. Its flags keep index addresses out of the file.
lock:
	uv pip compile pyproject.toml --extra test --universal --python-version 3.11 \
		--no-header --no-annotate --quiet -o requirements.lock

$(PEERS): tests/benchmarks/peers.txt
	PYTHON=$(PYTHON) bash tests/benchmarks/install-peers
	touch $@

$(INSTALLED): pyproject.toml requirements.lock
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Slowness needs Python 3.11 or newer: make PYTHON=python3.11 ...")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps -e .
	touch $@
