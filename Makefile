# Each target does its own set-up on Debian, as root or with sudo. PG_CONFIG names the server.
PG_CONFIG ?= pg_config
export PG_CONFIG
PYTHON := target/venv/bin/python

.NOTPARALLEL:
.PHONY: all demo test psql install build build-tests test-engine test-sql test-newer bench fuzz schema package

all: build

demo: install
	python3 scripts/cluster.py psql -X -v ON_ERROR_STOP=1 -f scripts/demo.sql

psql: install
	python3 scripts/cluster.py psql

test: test-engine test-sql
	scripts/schema.sh check

build:
	scripts/setup.sh build
	scripts/cargo.sh build --release --lib --package pg_polytope

# After "make all", "sudo make install" has no cargo, and needs none.
install: $(if $(shell command -v cargo),build)
	scripts/install.sh

# One build, with assertions and overflow checks, serves the tests of the engine and those in SQL.
build-tests:
	scripts/setup.sh build
	scripts/cargo.sh build --lib --tests

test-engine: build-tests
	scripts/cargo.sh test

test-sql: build-tests
	scripts/setup.sh test
	server=$$(scripts/test-server.sh) && PG_CONFIG="$$server" $(PYTHON) -m pytest --numprocesses 2 $(TESTS)

# The SQL tests on a PostgreSQL from PyPI, which has neither PostGIS nor pg_cron.
MAJOR ?= 18
test-newer:
	scripts/setup.sh build test
	server=$$(scripts/newer-server.sh $(MAJOR)) && $(MAKE) test-sql PG_CONFIG="$$server"

# DATA names a folder of real data; ONLY, some of the benchmarks.
bench: install
	scripts/setup.sh test bench
	scripts/cargo.sh bench --bench simplex
	PYTHONPATH=scripts $(PYTHON) -m benches $(if $(DATA),--data "$(DATA)") $(ONLY)

SECONDS ?= 900
fuzz:
	scripts/setup.sh build
	scripts/fuzz.sh $(SECONDS) $(ONLY)

schema:
	scripts/schema.sh write

package: build
	scripts/package.sh
