"""One throwaway server for all tests, and a new database for each."""

import itertools

import pytest

from cluster import Cluster, pg_config
from database import Database

NUMBERS = itertools.count()


def available(extension):
    return (pg_config("sharedir") / "extension" / f"{extension}.control").exists()


def needed(item):
    return {extension for mark in item.iter_markers("needs") for extension in mark.args}


def pytest_runtest_setup(item):
    for extension in needed(item):
        if not available(extension):
            pytest.skip(f"needs {extension}")


@pytest.fixture(scope="session")
def server():
    with Cluster({"jit": "off"}) as cluster:
        with Database(cluster, "postgres") as admin:
            admin.run("CREATE DATABASE plain")
            with Database(cluster, "plain") as template:
                template.run("CREATE EXTENSION pg_polytope")
            if available("postgis"):
                admin.run("CREATE DATABASE spatial TEMPLATE plain")
                with Database(cluster, "spatial") as template:
                    template.run("CREATE EXTENSION postgis")
        yield cluster
        log = (cluster.folder / "log").read_text(errors="replace")
        assert "terminated by signal" not in log, "a backend crashed"


@pytest.fixture
def new_database(server):
    """Makes databases, and drops them after the test."""
    made = []
    with Database(server, "postgres") as admin:

        def make(options="TEMPLATE template0"):
            name = f"test_{next(NUMBERS)}"
            admin.run(f"CREATE DATABASE {name} {options}")
            made.append(Database(server, name))
            return made[-1]

        yield make
        for database in made:
            database.close()
            admin.run(f"DROP DATABASE {database.name} WITH (FORCE)")


@pytest.fixture
def db(request, new_database):
    """With pg_polytope, and with PostGIS if the test needs it."""
    return new_database("TEMPLATE spatial" if "postgis" in needed(request.node) else "TEMPLATE plain")
