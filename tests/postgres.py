"""A throwaway PostgreSQL server on loopback, from the system's binaries.

Load the fixtures with ``pytest_plugins = ["tests.postgres"]`` in the top conftest.py.
"""

import itertools
import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

# PostgreSQL refuses to run as root.
_ACCOUNT = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None


def _binaries():
    if found := shutil.which("initdb"):
        return Path(found).resolve().parent
    packaged = [
        *Path("/usr/lib/postgresql").glob("*/bin/initdb"),
        *Path("/usr").glob("pgsql-*/bin/initdb"),
    ]
    return max(packaged).parent if packaged else None


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class PostgresServer:
    """A server that asks for a password, so that tests can look for it where it must not be."""

    def __init__(self, binaries, folder):
        self.port = free_port()
        self.password = f"secret-{secrets.token_hex(8)}"
        self._binaries = binaries
        self._folder = folder
        self._numbers = itertools.count(1)
        (folder / "password").write_text(self.password)
        if _ACCOUNT:
            for path in (folder, folder / "password"):
                shutil.chown(path, _ACCOUNT)
        self._call(
            "initdb",
            "--username=markrecap",
            "--pwfile=password",
            "--auth=scram-sha-256",
            "--encoding=UTF8",
            "--locale=C",
            "--no-sync",
        )
        with (folder / "data" / "postgresql.conf").open("a") as settings:
            settings.write(
                f"port = {self.port}\nlisten_addresses = '127.0.0.1'\n"
                "unix_socket_directories = ''\nfsync = off\nshared_buffers = 32MB\n"
            )

    def _call(self, program, *arguments):
        finished = subprocess.run(
            [self._binaries / program, "--pgdata=data", *arguments],
            cwd=self._folder,
            user=_ACCOUNT,
            capture_output=True,
            text=True,
        )
        assert finished.returncode == 0, finished.stdout + finished.stderr

    def start(self):
        self._call("pg_ctl", "start", "--wait", "--log=server.log")

    def stop(self):
        """Stop at once, as a crash would."""
        self._call("pg_ctl", "stop", "--wait", "--mode=immediate")

    def url(self, database):
        return f"postgresql://markrecap:{self.password}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement):
        import psycopg

        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self):
        """Create an empty database and return its URL."""
        name = f"store_{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)


@pytest.fixture(scope="session")
def postgres_server():
    pytest.importorskip("psycopg", reason="the postgres extra is not installed")
    binaries = _binaries()
    if binaries is None:
        pytest.skip("PostgreSQL's initdb was not found; install the PostgreSQL server")
    # Not under tmp_path, which only its owner may enter.
    with tempfile.TemporaryDirectory(prefix="markrecap-postgres-") as folder:
        server = PostgresServer(binaries, Path(folder))
        server.start()
        yield server
        server.stop()


@pytest.fixture
def postgres_url(postgres_server):
    return postgres_server.new_database()


@pytest.fixture(params=["sqlite", "postgres"])
def database_url(request, tmp_path):
    """The URL of an empty database, once for each system."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'store.db'}"
    return request.getfixturevalue("postgres_url")
