"""A connection with the few verbs that the tests use."""

import subprocess
import tempfile
import time

import psycopg
import pytest


class Database:
    def __init__(self, cluster, name, user="postgres", **more):
        self.cluster, self.name, self.notices, self.details = cluster, name, [], []
        self.connection = psycopg.connect(
            host=str(cluster.folder),
            port=cluster.port,
            user=user,
            dbname=name,
            client_encoding="UTF8",
            autocommit=True,
            cursor_factory=psycopg.ClientCursor,
            **more,
        )
        self.connection.add_notice_handler(lambda note: self.notices.append(f"{note.severity}: {note.message_primary}"))
        self.connection.add_notice_handler(lambda note: self.details.append(note.message_detail))
        self.pid = self.connection.info.backend_pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self.connection.close()

    def another(self):
        return Database(self.cluster, self.name)

    def run(self, sql, *arguments):
        return self.connection.execute(sql, arguments or None)

    def rows(self, sql, *arguments):
        return self.run(sql, *arguments).fetchall()

    def column(self, sql, *arguments):
        return [value for (value,) in self.rows(sql, *arguments)]

    def one(self, sql, *arguments):
        """The only row, or its only value."""
        (row,) = self.rows(sql, *arguments)
        return row[0] if len(row) == 1 else row

    def error(self, sql, *arguments):
        """The SQLSTATE, message, detail and hint of a statement that must fail, as one text."""
        with pytest.raises(psycopg.Error) as caught:
            self.run(sql, *arguments)
        diag = caught.value.diag
        return f"{diag.sqlstate} {diag.message_primary}\nDETAIL: {diag.message_detail}\nHINT: {diag.message_hint}"

    def wait_until(self, sql, *arguments):
        deadline = time.monotonic() + 120
        while not self.one(sql, *arguments):
            assert time.monotonic() < deadline, f"never true: {sql}"
            time.sleep(0.02)

    def tool(self, name, *arguments, text=None):
        """Runs a client program on this database. Returns its output and its messages."""
        environment = {**self.cluster.environment, "PGDATABASE": self.name}
        command = [self.cluster.bin / name, *arguments]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with tempfile.TemporaryDirectory() as folder:
            done = subprocess.run(command, input=text, env=environment, cwd=folder, **output)
        assert done.returncode == 0, done.stdout
        return done.stdout

    def restore_from(self, other):
        self.tool("psql", "-Xq", "-v", "ON_ERROR_STOP=1", text=other.tool("pg_dump"))

    def counts(self, call, *arguments):
        """The number of cells of each dimension that a function returns."""
        return self.column(f"SELECT count(*) FROM {call} GROUP BY dim ORDER BY dim", *arguments)

    def volume(self, source, dim, on_invalid="error"):
        return self.one("SELECT sum(measure) FROM complex_measure(%s, %s) WHERE dim = %s", source, on_invalid, dim)

    def common(self, a, b, dim):
        return self.one("SELECT coalesce(sum(measure), 0) FROM complex_overlay(%s, %s) WHERE dim = %s", a, b, dim)
