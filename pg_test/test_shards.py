"""The recipe of docs/sharding.md, with two shards on loopback."""

import contextlib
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


@pytest.mark.needs("postgis")
def test_two_shards_give_the_result_of_one_server_or_an_error(db):
    db.run(f"CREATE TABLE parcels AS {voronoi(1, 600)}; CREATE TABLE zones AS {voronoi(2, 60)}")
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
        whole = """SELECT a_feature::int, b_feature::int, measure
                   FROM complex_overlay('parcels', 'zones', dims => '{2}') ORDER BY 1, 2"""
        assert db.rows("TABLE result ORDER BY 1, 2") == [(a, b, pytest.approx(area)) for a, b, area in db.rows(whole)]
        assert all(
            shard.one("SELECT count(*) FROM parcels") == 300 and shard.one("SELECT count(*) FROM zones") < 60
            for shard in shards
        )

        # Both shards are at work at once: each is seen waiting for a table that only the overlay reads.
        with ThreadPoolExecutor() as pool:
            for shard in shards:
                shard.run("BEGIN; LOCK zones")
            gathering = pool.submit(db.one, "SELECT count(*) FROM pieces")
            for shard in shards:
                shard.wait_until("SELECT count(*) FROM pg_locks WHERE NOT granted")
            for shard in shards:
                shard.run("COMMIT")
            assert gathering.result() == db.one("SELECT count(*) FROM result")

        shards[1].cluster.stop()
        error = db.error("CREATE TABLE again AS TABLE pieces")
        assert error.startswith("08") and "shard_2" in error and db.one("SELECT to_regclass('again')") is None
        assert db.one("SELECT count(*) FROM pieces WHERE shard = 1") == shards[0].one("SELECT count(*) FROM pieces") > 0
