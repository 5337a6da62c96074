PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install demo test paper bench boards test-oldest clean

install: $(INSTALLED)

# Spot has wheels for a few platforms only; all else works without it.
$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -e '.[dev,cluster,gym,control]'
	$(BIN)/python -m pip install --quiet --only-binary spottl -e '.[ltl]' \
		|| echo "Spot has no wheel here: formulas beyond the built-in ones will be refused."
	$(BIN)/python -m compileall -q robabst_cli
	touch $@

demo: install
	mkdir -p build/demo
	cd build/demo && ../../$(BIN)/robabst run ../../problems/lander.yaml --plot lander.png
	@echo "The files are in build/demo."

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest -q -n 2

paper: install
	$(BIN)/python benchmarks/paper.py build/paper

# PEERS="vehicle=/path/to/vehicle dcdc=/path/to/dcdc ..."; see docs/performance.md.
bench: install
	$(BIN)/python -m compileall -q robabst_cli
	$(BIN)/python benchmarks/peers.py $(PEERS)
	$(BIN)/python benchmarks/scaling.py
	for table in aims cover drafts; do $(BIN)/python benchmarks/automatic.py $$table --check; done
	$(BIN)/python benchmarks/field.py

# C headers on an emulated Cortex-M4F and ATmega. It names the Debian packages that it lacks.
# CONTROLLERS="a.controller.h5 ..." tries your own.
boards: install
	PYTHONPATH=tests $(BIN)/python tests/boards/run.py $(CONTROLLERS)

# The tests again, with every dependency at its lower bound in pyproject.toml.
test-oldest:
	$(PYTHON) -m venv build/oldest
	sed -n '/^dependencies/,/^dev/s/.*"\([a-z0-9]*\)>=\([0-9.]*\)".*/\1==\2/p' pyproject.toml \
		> build/oldest/constraints.txt
	build/oldest/bin/python -m pip install --quiet -c build/oldest/constraints.txt -e '.[dev,cluster,gym,control,ltl]'
	ROBABST_CACHE=$(CURDIR)/build/oldest/kernels build/oldest/bin/pytest -q -n 2

clean:
	rm -rf .venv build dist
