# Needs only make and Python 3.11 to 3.14. To choose the Python: make install PYTHON=python3.12
PYTHON ?= python3
BIN := .venv/bin
# Threads of BLAS and OpenMP would only slow the processes. tests/scheduling.py gives the order.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest \
	--dist loadgroup --no-loadscope-reorder --durations 25
INPUTS := pyproject.toml constraints.txt

# uv is several times faster; pip takes over where uv cannot be installed or cannot reach the
# index. Both compile bytecode, without which imports take two to three times as long.
define install
	{ $(BIN)/python -m pip install --quiet --constraint constraints.txt uv && \
	  $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode \
	    --constraint constraints.txt --editable '$(1)'; } || \
	{ echo "uv failed; installing with pip, which takes longer."; \
	  $(BIN)/python -m pip install --compile --constraint constraints.txt --editable '$(1)'; }
	$(BIN)/python -m compileall -q rimewatch rimewatch_cli rimewatch_web deployments flows tasks warehouse expectations
endef

export PIP_DISABLE_PIP_VERSION_CHECK := 1

.PHONY: install install-dev install-tabnet demo test test-fast test-long lint docs
.NOTPARALLEL:

install: .venv/.installed

install-dev: .venv/.installed-dev

# With pip, which takes a CPU build of torch where one is on offer; uv takes several GB of CUDA.
install-tabnet: .venv/.installed-dev
	$(BIN)/python -m pip install --quiet --constraint constraints.txt torch pytorch-tabnet

demo: .venv/.installed
	$(BIN)/rimewatch demo

test: .venv/.installed-dev
	$(PYTEST) -n 2 -m "not long"

test-fast: .venv/.installed-dev
	$(PYTEST) -n 2 -m "not slow and not long"

# These often wait for a server or a schedule, so a third process keeps two cores busy.
test-long: .venv/.installed-dev
	$(PYTEST) -n 3 -m long

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed
	$(BIN)/python docs/generate.py

# pip is the last thing that venv creates, so an interrupted attempt is made again.
$(BIN)/pip:
	@command -v "$(PYTHON)" >/dev/null || { \
	  echo "Rimewatch needs Python 3.11 to 3.14, and $(PYTHON) was not found." \
	    "Name one: make install PYTHON=python3.12" >&2; exit 1; }
	@"$(PYTHON)" -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15))' || { \
	  echo "Rimewatch needs Python 3.11 to 3.14, but $(PYTHON) is $$("$(PYTHON)" -V 2>&1)." \
	    "Name another: make install PYTHON=python3.12" >&2; exit 1; }
	"$(PYTHON)" -m venv .venv

.venv/.installed: $(INPUTS) | $(BIN)/pip
	@echo "Installing Rimewatch into .venv ..."
	@$(call install,.)
	@touch $@

.venv/.installed-dev: $(INPUTS) | $(BIN)/pip
	@echo "Installing Rimewatch and its development tools into .venv ..."
	@$(call install,.[dev])
	@touch $@ .venv/.installed
