# `make run` and `make test` install what they need. FEATURES=mpi builds with MPI.
FEATURES ?=
PIPELINE ?= sausage_fitted
ARGS ?=

CARGO_FLAGS = --release --locked --features "$(FEATURES)"
RADIORELIC = target/release/radiorelic
VENV = target/venv
PYTHON = $(VENV)/bin/python
# The Python package uses the library that the command uses, so that this is compiled once.
NATIVE = target/release/libradiorelic_native.$(if $(filter Darwin,$(shell uname)),dylib,so)
# For our own crate alone, which leaves its dependencies as the release build has them.
OVERFLOW_CHECKS = --config profile.release.package.radiorelic.overflow-checks=true

BUILD_PACKAGES = pkg-config libhdf5-dev libcfitsio-dev $(if $(findstring mpi,$(FEATURES)),libopenmpi-dev openmpi-bin libclang-dev)
TEST_PACKAGES = python3 python3-venv fitsverify procps wsclean

# Installs those of the Debian packages $(1) that are missing. Elsewhere it names them.
define install
	@if command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; then \
	    missing=$$(for package in $(1); do \
	        dpkg-query -W -f '$${Status}' $$package 2>/dev/null | grep -q 'ok installed' || echo $$package; done); \
	    if [ -n "$$missing" ]; then \
	        echo installing $$missing; sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
	        $$sudo apt-get update -qq && \
	        $$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $$missing; \
	    fi; \
	else \
	    echo "This needs what Debian calls: $(1)"; \
	    echo "  Fedora: dnf install pkgconf hdf5-devel cfitsio-devel"; \
	    echo "  macOS:  brew install pkgconf hdf5 cfitsio"; \
	fi
endef

.PHONY: run test build package libraries tools lint reference bench study

run: build
	$(RADIORELIC) run $(PIPELINE) $(ARGS)

test: libraries tools
	cargo test $(CARGO_FLAGS) $(OVERFLOW_CHECKS) --lib
	$(MAKE) build package
	cargo test $(CARGO_FLAGS) --test '*'
	cargo test $(CARGO_FLAGS) --doc
	$(PYTHON) -m pytest -n 2 --dist loadfile
	$(RADIORELIC) validate --quick --quiet --force -o target/validation

build: libraries
	cargo build $(CARGO_FLAGS) --bins --examples

# Makes the folder `python` importable.
package: libraries tools
	cargo build $(CARGO_FLAGS) --workspace
	install $(NATIVE) python/radiorelic/_native.abi3.so

libraries:
	$(call install,$(BUILD_PACKAGES))

tools:
	$(call install,$(TEST_PACKAGES))
	@test -x $(PYTHON) || python3 -m venv $(VENV)
	@$(PYTHON) -m pip install -q --no-compile --disable-pip-version-check -r tests/requirements.txt

lint: libraries tools
	cargo fmt --all --check
	cargo clippy --workspace --all-targets -- -D warnings
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

# After a key or a docstring has changed.
reference: package
	PYTHONPATH=python $(PYTHON) docs/reference/generate.py

bench: build package
	$(PYTHON) -m pip install -q -r benches/requirements.txt
	PYTHONPATH=python $(PYTHON) benches/run.py $(ARGS)

study: build tools
	$(PYTHON) docs/study/$(or $(PART),study).py $(ARGS)
