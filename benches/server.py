"""Runs statements and measures them."""

import dataclasses
import math
import pathlib
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import psycopg

from cluster import Cluster

Table = Iterator[list[str]]


@dataclasses.dataclass
class Run:
    seconds: float
    value: Any
    # How far the backend's private memory rose. None outside the server.
    megabytes: float | None = None

    def __str__(self) -> str:
        return f"{float(f'{self.seconds:.3g}'):g} s" + ("" if self.megabytes is None else f", {self.megabytes:.0f} MB")


# A statement, or a function. One that times itself returns a Run.
Job = str | Callable[[], object]


def private_peak(pid: int) -> float:
    """The peak of the resident set, less the shared buffers and files that are in it now."""
    status = dict(re.findall(r"(\w+):\s*(\d+) kB", pathlib.Path(f"/proc/{pid}/status").read_text()))
    return (int(status["VmHWM"]) - int(status["RssShmem"]) - int(status["RssFile"])) / 1024


@dataclasses.dataclass
class Server:
    cluster: Cluster
    data: pathlib.Path | None

    def connect(self) -> psycopg.Connection[Any]:
        address = f"host={self.cluster.folder} port={self.cluster.port} user=postgres dbname=postgres"
        return psycopg.connect(address, autocommit=True, cursor_factory=psycopg.ClientCursor)

    def run(self, sql: str, *arguments: object) -> list[Any]:
        with self.connect() as connection:
            cursor = connection.execute(sql, arguments or None)
            return cursor.fetchall() if cursor.description else []

    def store(self, table: str, query: str, *arguments: object) -> None:
        self.run(f"DROP TABLE IF EXISTS {table}; CREATE TABLE {table} AS {query}", *arguments)
        self.run(f"VACUUM ANALYZE {table}")

    def copy(self, table: str, columns: str, rows: Iterable[Sequence[object]]) -> None:
        self.run(f"DROP TABLE IF EXISTS {table}; CREATE TABLE {table} ({columns})")
        with self.connect() as connection, connection.cursor().copy(f"COPY {table} FROM STDIN") as copy:
            for row in rows:
                copy.write_row(row)

    def race(self, *jobs: Job, rounds: int = 5) -> list[Run]:
        """The best time of each job, a statement in a backend of its own or a function, taking them in turn."""
        connections = [self.connect() for _ in jobs]
        for connection in connections:
            connection.execute("LOAD 'pg_polytope'; SELECT postgis_lib_version()")
        before = [private_peak(connection.info.backend_pid) for connection in connections]
        runs = [Run(math.inf, None) for _ in jobs]
        for _ in range(rounds):
            for job, connection, base, run in zip(jobs, connections, before, runs, strict=True):
                start = time.perf_counter()
                if isinstance(job, str):
                    cursor = connection.execute(job)
                    run.value = cursor.fetchall()[0][0] if cursor.description else None
                else:
                    run.value = job()
                seconds = time.perf_counter() - start
                if isinstance(run.value, Run):
                    seconds, run.value = run.value.seconds, run.value.value
                run.seconds = min(run.seconds, seconds)
                if isinstance(job, str) and run.megabytes is None:
                    run.megabytes = private_peak(connection.info.backend_pid) - base
        for connection in connections:
            connection.close()
        return runs


def agree(ours: float, theirs: float, tolerance: float = 1e-6) -> None:
    """A race between different answers is none."""
    if not math.isclose(ours, theirs, rel_tol=tolerance):
        raise SystemExit(f"the results differ: {ours} and {theirs}")
