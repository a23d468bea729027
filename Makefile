# Every target installs what it needs into $(VENV), from the lock files.
PYTHON ?= python3
VENV ?= .venv
RUN := $(VENV)/bin
PIP := $(RUN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test test-long lint kafka stack kubernetes chaos bench dashboard lock

demo: $(VENV)/.runtime
	@$(RUN)/saiki demo

test: $(VENV)/.dev
	$(RUN)/python -m pytest --numprocesses 3 --dist loadfile $(ARGS)

test-long: $(VENV)/.dev
	$(RUN)/python -m pytest --numprocesses 2 -m long $(ARGS)

lint: $(VENV)/.dev
	$(RUN)/ruff check .
	$(RUN)/ruff format --check .
	$(RUN)/mypy
	$(RUN)/lint-imports --no-cache --no-logo

kafka: $(VENV)/.runtime
	@$(RUN)/python -m deploy.kafka.local_kafka $(ARGS)

stack: $(VENV)/.runtime
	@$(RUN)/python -m deploy.stack $(ARGS)

# Needs helm, kubectl, curl, etcd, kube-apiserver and kube-controller-manager on the PATH.
kubernetes: $(VENV)/.dev
	CI=true $(RUN)/python -m pytest tests/deploy/on_kubernetes.py tests/deploy/on_a_node.py $(ARGS)

chaos: $(VENV)/.dev
	$(RUN)/python -m tests.faults.chaos --faults 50 $(ARGS)

bench: $(VENV)/.dev
	$(RUN)/python -m tests.benchmarks $(ARGS)

dashboard: $(VENV)/.dev
	$(RUN)/python -m deploy.grafana.dashboard

# Needs uv. Add ARGS=--upgrade to move to newer versions.
lock: LOCK := uv pip compile --quiet --universal --generate-hashes --python-version 3.11 \
	--custom-compile-command "make lock" $(ARGS)
lock:
	$(LOCK) pyproject.toml --extra notify --output-file requirements.txt
	$(LOCK) pyproject.toml --constraint requirements.txt --all-extras --group dev --output-file requirements-dev.txt
	$(LOCK) --group build --output-file deploy/requirements-build.txt

$(RUN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Saiki needs Python 3.11 or later: try make PYTHON=python3.11")'
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml requirements.txt | $(RUN)/python
	@echo "Installing Saiki into $(VENV) ..." >&2
	@$(PIP) --requirement requirements.txt
	@$(PIP) --no-deps --editable .
	@touch $@

$(VENV)/.dev: requirements-dev.txt $(VENV)/.runtime
	@echo "Installing the test tools into $(VENV) ..." >&2
	@$(PIP) --requirement requirements-dev.txt
	@touch $@
