PYTHON ?= python3
CORES ?= all
WARM_UP = from chanceopt.removal.discard import warm_up; warm_up()
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: paper test test-oldest lint lab lock

paper: .venv/installed
	.venv/bin/snakemake --cores $(CORES)

# The kernel is compiled once and not by each worker, of which one mostly waits for Slurm.
test: .venv/installed
	.venv/bin/python -c '$(WARM_UP)'
	.venv/bin/pytest -n 3 --dist loadfile --no-loadscope-reorder

# The library's tests, on the oldest versions that pyproject.toml allows. Calibration repeats solves
# that other tests make, thousands of times, and says nothing more of a version. `test` runs it.
test-oldest: .venv-oldest/installed
	.venv-oldest/bin/pytest -n 2 --ignore-glob '*/test_calibration*' \
		$(addprefix tests/,theory problem engines removal search certify modelling files portfolio cli)

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/snakefmt --check Snakefile workflow

lab: .venv/installed
	.venv/bin/jupyter lab workflow/notebooks --LabApp.app_settings_dir=workflow/notebooks/.jupyter

.venv/installed: envs/requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --require-hashes --no-deps -r envs/requirements.txt
	.venv/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

.venv-oldest/installed: envs/oldest.py pyproject.toml
	$(PYTHON) -m venv --clear .venv-oldest
	$(PYTHON) envs/oldest.py > .venv-oldest/floors.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/floors.txt \
		--editable '.[cvxpy,plot,pyomo]' hypothesis mpmath pulp pytest pytest-xdist xlwt
	.venv-oldest/bin/python -c '$(WARM_UP)'
	touch $@

# For maintainers, and the only target that needs uv.
lock:
	uv pip compile pyproject.toml --extra workflow --extra dev --universal --generate-hashes \
		--python-version 3.11 --no-header --no-annotate --quiet --output-file envs/requirements.txt
