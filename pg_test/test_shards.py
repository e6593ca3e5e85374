"""The recipes of docs/sharding.md, each with two more servers on this machine."""

import contextlib
import re
import secrets
from concurrent.futures import ThreadPoolExecutor

import pytest

from cluster import Cluster
from database import Database
from manual import labelled
from shapes import voronoi

STEPS = labelled("docs/sharding.md")


def psql(db, step, **variables):
    db.tool(
        "psql",
        "-Xq",
        *(f"-v{name}={value}" for name, value in {"ON_ERROR_STOP": 1, **variables}.items()),
        text=STEPS[step],
    )


def store_layers(db):
    """The parcels lie in five towns, which are strips."""
    town = "floor((ST_X(ST_Centroid(geom)) - 446000) / 200)::int"
    db.run(f"""CREATE TABLE parcels AS SELECT {town} AS town, id, polytope(geom) AS shape FROM ({voronoi(1, 600)}) v;
               CREATE TABLE zones AS SELECT id, polytope(geom) AS shape FROM ({voronoi(2, 60)}) v;
               CREATE INDEX ON zones USING gist (shape)""")


def assert_pieces_of_one_server(db, pieces):
    """`pieces` has parcel, zone and area."""
    whole = "SELECT a_feature::int, b_feature::int, measure FROM complex_pieces('parcels', 'zones') ORDER BY 1, 2"
    assert sorted(pieces) == [(a, b, pytest.approx(area)) for a, b, area in db.rows(whole)]


def citus_node(stack):
    """It is reached by its socket alone, and reports to nobody."""
    quiet = {"citus.enable_statistics_collection": "off", "citus.node_conninfo": "sslmode=disable"}
    cluster = Cluster({"shared_preload_libraries": "citus", "citus.shard_count": "4", **quiet})
    cluster.settings["citus.local_hostname"] = str(cluster.folder)
    node = stack.enter_context(Database(stack.enter_context(cluster), "postgres"))
    node.run("CREATE EXTENSION citus")
    return node


@pytest.fixture
def citus(db):
    """A coordinator with the layers of `db`, and its two workers."""
    store_layers(db)
    with contextlib.ExitStack() as stack:
        coordinator, *workers = (citus_node(stack) for _ in range(3))
        for function, node in ("set_coordinator_host", coordinator), *(("add_node", worker) for worker in workers):
            coordinator.run(f"SELECT citus_{function}(%s, %s)", str(node.cluster.folder), node.cluster.port)
        psql(coordinator, "Citus: the tables")
        for table in "parcels", "zones":
            rows = db.tool("psql", "-Xc", f"COPY {table} TO STDOUT")
            coordinator.tool("psql", "-Xc", f"COPY {table} FROM STDIN", text=rows)
        coordinator.run("ANALYZE parcels, zones")
        yield coordinator, workers


@pytest.mark.needs("postgis", "citus")
def test_citus_overlays_and_dissolves_on_the_workers(db, citus):
    coordinator, _ = citus

    def plan(step):
        return "\n".join(coordinator.column(f"EXPLAIN (VERBOSE) {STEPS[step]}"))

    assert "Query: INSERT INTO" in plan("Citus: overlay") and "Index Scan" in plan("Citus: overlay")
    psql(coordinator, "Citus: overlay")
    assert_pieces_of_one_server(db, coordinator.rows("SELECT parcel, zone, polytope_area(shape) FROM exposure"))
    assert re.search(r"Query: SELECT .*polytope_union", plan("Citus: dissolve"))
    dissolved = coordinator.rows(STEPS["Citus: dissolve"])
    db.run("CREATE TABLE land AS SELECT polytope_union(shape) AS whole FROM parcels")
    same = "SELECT polytope_intersection(shape, whole) = %s::polytope FROM zones, land WHERE id = %s"
    assert len(dissolved) == 60 and all(db.one(same, shape, zone) for zone, shape in dissolved)

    alike = "SELECT count(*) FROM exposure e JOIN parcels p ON e.town = p.town AND p.shape &&+ e.shape"
    assert coordinator.one(alike) == coordinator.one("SELECT count(*) FROM exposure")
    twin = "INSERT INTO parcels SELECT town, -id, shape FROM parcels WHERE town = 2"
    assert coordinator.error(twin).startswith("23P01")


@pytest.mark.needs("postgis", "citus")
def test_a_stopped_citus_worker_is_an_error_that_writes_nothing(citus):
    coordinator, (running, stopped) = citus
    towns = """SELECT town FROM generate_series(0, 4) town JOIN pg_dist_shard_placement
               ON shardid = get_shard_id_for_distribution_column('parcels', town) WHERE nodeport = %s"""
    town = coordinator.column(towns, running.cluster.port)[0]
    stopped.cluster.stop()
    with coordinator.another() as later:
        assert str(stopped.cluster.port) in later.error(STEPS["Citus: overlay"])
        assert later.one("SELECT count(*) FROM parcels WHERE town = %s", town) > 0
        stopped.cluster.start()
        assert later.one("SELECT count(*) FROM exposure") == 0


@pytest.mark.needs("postgis")
def test_two_shards_give_the_result_of_one_server_or_an_error(db):
    store_layers(db)
    with contextlib.ExitStack() as stack:
        psql(db, "on the coordinator")
        shards = []
        for number in 1, 2:
            cluster = stack.enter_context(Cluster({"listen_addresses": "127.0.0.1"}))
            shard, password = stack.enter_context(Database(cluster, "postgres")), secrets.token_hex()
            shard.run("ALTER ROLE postgres PASSWORD %s", password)
            psql(shard, "on each shard")
            psql(
                db,
                "for each shard",
                shard=number,
                host="127.0.0.1",
                port=cluster.port,
                user="postgres",
                password=password,
            )
            shards.append(shard)
        psql(db, "distribute")
        psql(db, "gather")
        assert_pieces_of_one_server(db, db.rows("SELECT parcel, zone, polytope_area(shape) FROM result"))
        assert all(
            shard.one("SELECT count(*) FROM parcels") == 300 and shard.one("SELECT count(*) FROM zones") < 60
            for shard in shards
        )

        # Both shards are at work at once: each is seen waiting at a gate that only its running query comes to.
        gate = """ALTER VIEW pieces RENAME TO ungated;
                  CREATE VIEW pieces AS SELECT * FROM ungated WHERE pg_advisory_xact_lock_shared(1) IS NOT NULL;
                  SELECT pg_advisory_lock(1)"""
        with ThreadPoolExecutor() as pool, contextlib.ExitStack() as gates:
            for shard in shards:
                shard.run(gate)
                gates.callback(shard.run, "SELECT pg_advisory_unlock(1)")
            gathering = pool.submit(db.one, "SELECT count(*) FROM pieces")
            for shard in shards:
                shard.wait_until("SELECT count(*) FROM pg_locks WHERE NOT granted")
            gates.close()
            assert gathering.result() == db.one("SELECT count(*) FROM result")

        shards[1].cluster.stop()
        error = db.error("CREATE TABLE again AS TABLE pieces")
        assert error.startswith("08") and "shard_2" in error and db.one("SELECT to_regclass('again')") is None
        assert db.one("SELECT count(*) FROM pieces WHERE shard = 1") == shards[0].one("SELECT count(*) FROM pieces") > 0
