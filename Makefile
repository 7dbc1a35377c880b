# Each target does its own set-up in a fresh clone.
PYTHON ?= python3
BIN := .venv/bin
GMSH_LIBRARIES := libglu1-mesa libgl1 libgomp1 libfontconfig1 libx11-6 libxcursor1 libxext6 libxfixes3 libxft2 \
	libxinerama1 libxrender1

.PHONY: demo demo-lowest test lint benchmarks gmsh-libraries
.DELETE_ON_ERROR:

demo: gmsh-libraries
	$(BIN)/bemplugin run glass_dimer

# The demo from a plain install, on the lowest versions that pyproject.toml allows. They need Python 3.11.
demo-lowest: .venv/lowest/constraints.txt gmsh-libraries
	.venv/lowest/bin/pip install -q -c $< .
	.venv/lowest/bin/bemplugin run glass_dimer -o .venv/lowest/results --overwrite

test: .venv/development gmsh-libraries
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/development gmsh-libraries
	$(BIN)/python -m compileall -q bemplugin
	$(BIN)/python benchmarks/run.py $(ARGS)

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/development: .venv/installed
	$(BIN)/pip install -q -e ".[test,lint]"
	touch $@

.venv/lowest/constraints.txt: pyproject.toml .ci/lowest.py
	$(PYTHON) -m venv --clear .venv/lowest
	$(PYTHON) .ci/lowest.py > $@

gmsh-libraries: .venv/installed
	@if $(BIN)/python -c "import gmsh" 2>/dev/null; then :; \
	elif [ "$$(id -u)" = 0 ] && command -v apt-get >/dev/null; then \
		apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $(GMSH_LIBRARIES); \
	else \
		echo "Gmsh cannot load its system libraries. On Debian or Ubuntu, run this and then make again:"; \
		echo "  sudo apt-get install $(GMSH_LIBRARIES)"; \
		exit 1; \
	fi
