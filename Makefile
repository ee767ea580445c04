PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
RUNNABLE := $(VENV)/.runnable

.PHONY: install demo test lint messages lock

install: $(INSTALLED)

$(INSTALLED): pyproject.toml requirements.lock
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --requirement requirements.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@ $(RUNNABLE)

# Hikaseki alone, without the tools that test it. Python compiles the few modules that it loads.
$(RUNNABLE): pyproject.toml requirements.lock
	@echo "Installing Hikaseki and its libraries into $(VENV)"
	@$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --no-compile --constraint requirements.lock --editable .
	@touch $@

# The demo has a folder of its own and ignores any servers, so it never touches real data.
demo: $(RUNNABLE)
	env -u DATABASE_URL -u REDIS_URL -u EMAIL_URL HIKASEKI_DATA_DIR=$${HIKASEKI_DATA_DIR:-demo-data} \
		$(BIN)/python manage.py demo $(DEMO_ARGS)

# A process per core. Each takes whole files, so that a file's costly fixtures are made once, and
# in their own order, in which the slowest come first. Many tests start the product anew, so its
# compiled code is kept. None stops the database server, so no commit need wait for the disk.
test: install
	env -u PYTHONDONTWRITEBYTECODE PGOPTIONS="$${PGOPTIONS:-} -c synchronous_commit=off" \
		$(BIN)/python -m pytest --numprocesses=auto --maxprocesses=8 --dist=loadfile \
		--no-loadscope-reorder $(PYTEST_ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run

# Needs GNU gettext. The compiled catalogues are committed, so that nothing else does.
messages: install
	cd hikaseki && HIKASEKI_DATA_DIR=../build/messages $(abspath $(BIN))/python ../manage.py makemessages --locale ja
	cd hikaseki && HIKASEKI_DATA_DIR=../build/messages $(abspath $(BIN))/python ../manage.py compilemessages --locale ja

lock: install
	$(BIN)/uv pip compile --quiet pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock
