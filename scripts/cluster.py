"""A throwaway PostgreSQL cluster. As a program it runs one command against one, with the extension created."""

import os
import pathlib
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from typing import Self


def pg_config(option: str) -> pathlib.Path:
    command = [os.environ.get("PG_CONFIG", "pg_config"), f"--{option}"]
    return pathlib.Path(subprocess.check_output(command, text=True).strip())


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Cluster:
    """Reached without a password only through a socket in its private folder, which is removed on exit."""

    def __init__(self, settings: Mapping[str, str] | None = None, standby_of: "Cluster | None" = None) -> None:
        self.bin = pg_config("bindir")
        self.folder = pathlib.Path(tempfile.mkdtemp(prefix="pg_polytope-"))
        self.data = self.folder / "data"
        self.port = free_port()
        self.standby_of = standby_of
        self.settings = {
            "listen_addresses": "",
            "port": str(self.port),
            "unix_socket_directories": str(self.folder),
            "fsync": "off",
            **(settings or {}),
        }
        # The server refuses to run as root.
        self.user = "postgres" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.folder, self.user)

    @property
    def environment(self) -> dict[str, str]:
        own = {"PGHOST": str(self.folder), "PGPORT": str(self.port), "PGUSER": "postgres", "PGDATABASE": "postgres"}
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("PG") or "_" in name}
        return {**inherited, **own, "PATH": f"{self.bin}{os.pathsep}{os.environ['PATH']}", "LC_ALL": "C.UTF-8"}

    def tool(self, name: str, *arguments: str | pathlib.Path) -> str:
        """Runs one of the server's programs as the cluster's owner."""
        command = [self.bin / name, *arguments]
        done = subprocess.run(
            command, user=self.user, cwd=self.folder, env=self.environment, capture_output=True, text=True, check=False
        )
        if done.returncode:
            log = self.folder / "log"
            raise RuntimeError(f"{name} failed: {done.stderr}{log.read_text()[-2000:] if log.exists() else ''}")
        return done.stdout

    def start(self) -> None:
        self.tool("pg_ctl", "start", "--wait", "-D", self.data, "-l", self.folder / "log")

    def stop(self) -> None:
        """As abruptly as a power cut."""
        if (self.data / "postmaster.pid").exists():
            self.tool("pg_ctl", "stop", "--wait", "-D", self.data, "-m", "immediate")

    def __enter__(self) -> Self:
        try:
            if primary := self.standby_of:
                address = ["-h", str(primary.folder), "-p", str(primary.port)]
                self.tool("pg_basebackup", "-D", self.data, "-R", "-N", "-c", "fast", *address)
            else:
                access = ["--auth-local=trust", "--auth-host=scram-sha-256"]
                self.tool("initdb", "-D", self.data, "-U", "postgres", "-E", "UTF8", "--locale=C", "-N", *access)
            with (self.data / "postgresql.conf").open("a") as conf:
                conf.writelines(f"{name} = '{value}'\n" for name, value in self.settings.items())
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.stop()
        finally:
            shutil.rmtree(self.folder)


def main(command: list[str]) -> int:
    for stop in signal.SIGTERM, signal.SIGHUP:
        signal.signal(stop, lambda *_: sys.exit(1))
    with Cluster() as cluster:
        cluster.tool("psql", "-Xc", "CREATE EXTENSION pg_polytope")
        # Ctrl-C is the command's to handle.
        signal.signal(signal.SIGINT, lambda *_: None)
        return subprocess.call(command, env=cluster.environment)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
