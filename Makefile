PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: run measured quick test check lowest bench lock

run: .venv/ready  ## the default pipeline; then open index.html
	rm -f pipelines/measured/.dvcignore
	"$(BIN)/dvc" repro

measured: .venv/ready  ## the studies on the public files in data/raw, or STAGE=report@brasilia alone
	echo '!/dvc.yaml' > pipelines/measured/.dvcignore
	"$(BIN)/dvc" repro pipelines/measured/dvc.yaml$(if $(STAGE),:$(STAGE))

test: .venv/ready
	OMP_NUM_THREADS=1 "$(BIN)/pytest" -n 2 --dist loadfile --no-loadscope-reorder

quick: .venv/ready  ## between commits: the tests that start no pipeline, server or long fit
	OMP_NUM_THREADS=1 "$(BIN)/pytest" -n 2 --dist loadfile --no-loadscope-reorder -m "not slow"

check: .venv/ready
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

lowest:  ## the tests, on the lower bound of each dependency in pyproject.toml
	$(PYTHON) -m venv --clear --upgrade-deps .venv/lowest
	sed -n '/^dependencies/,/^\[dependency-groups/s/.*"\([a-z0-9.-]*\)>=\([0-9.]*\).*/\1==\2/p' \
	  pyproject.toml > .venv/lowest/bounds.txt
	.venv/lowest/bin/pip install --quiet -c .venv/lowest/bounds.txt --group dev -e ".[onnx,slurm]"
	OMP_NUM_THREADS=1 .venv/lowest/bin/pytest -n 2 --dist loadfile --no-loadscope-reorder $(TESTS)

bench: .venv/ready
	"$(BIN)/pip" install --quiet --no-deps sysidentpy==0.9.0  # it asks for an older NumPy than it needs
	"$(BIN)/pip" install --quiet rdtools==3.2.1
	for name in pipeline routine watching soiling fitting closed_loop dispatch levenberg_marquardt sweep readers quality physics; do \
	  "$(BIN)/python" benchmarks/$$name.py || exit 1; done

.venv/ready: requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pvnn needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	"$(BIN)/pip" install --quiet -r requirements.lock
	"$(BIN)/pip" install --quiet --no-deps --no-build-isolation -e .
	touch $@

lock:  ## resolve pyproject.toml afresh, and pin what that gives
	$(PYTHON) -m venv --clear --upgrade-deps .venv
	"$(BIN)/pip" install --quiet --group dev -e ".[onnx,slurm]"
	{ echo "# Exact versions for Python 3.11, written by \`make lock\`."; \
	  "$(BIN)/pip" freeze --all --exclude pip --exclude-editable | sed 's/+cpu$$//' | grep -viE '^(nvidia|triton|cuda)'; } > requirements.lock
