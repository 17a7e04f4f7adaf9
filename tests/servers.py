"""Private PostgreSQL and Redis servers, as a cluster has them."""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psutil
import psycopg
import pytest
import redis

from cusp_service.broker_program import broker_program
from real_stack import send, until


def require(available, what):
    """Skip a test that needs a system package, except in CI, which installs them."""
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Postgres:
    """A server on a Unix socket in a folder of its own."""

    def __init__(self):
        installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        initdb = shutil.which("initdb") or (installed and installed[-1])
        require(initdb, "PostgreSQL's server programs")
        self._programs = Path(initdb).resolve().parent
        self._user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
        self._folder = Path(tempfile.mkdtemp(prefix="cusp-pg-"))
        if self._user:
            shutil.chown(self._folder, self._user)
        self._call("initdb", "--auth=trust", "--username=cusp", "--encoding=UTF8", "--no-sync")
        self.start()

    def _call(self, program, *words):
        command = [self._programs / program, "-D", self._folder / "data", *words]
        subprocess.run(command, user=self._user, cwd=self._folder, check=True, capture_output=True)

    def start(self):
        options = f"-h '' -k {self._folder} -c fsync=off"
        self._call("pg_ctl", "start", "--wait", "-l", self._folder / "log", "-o", options)

    def stop(self):
        self._call("pg_ctl", "stop", "--wait", "--mode=immediate")

    @contextmanager
    def frozen(self):
        """As by SIGSTOP: the kernel still takes connections and queries, but nothing answers."""
        first = psutil.Process(int((self._folder / "data/postmaster.pid").read_text().split()[0]))
        first.suspend()
        processes = [first, *first.children()]
        try:
            for process in processes:
                send(process, signal.SIGSTOP)
            yield
        finally:
            for process in processes:
                send(process, signal.SIGCONT)

    def new_database(self):
        """The URL of an empty database."""
        name = f"test_{secrets.token_hex(4)}"
        address = {"host": str(self._folder), "user": "cusp", "dbname": "postgres"}
        with psycopg.connect(**address, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"postgresql://cusp@/{name}?host={self._folder}"

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)


class Redis:
    """A server on a loopback port, with a password. It ends with the stack that started it."""

    def __init__(self, stack):
        self._stack, self._port, self._password = stack, free_port(), secrets.token_hex(8)
        self.url = f"redis://:{self._password}@127.0.0.1:{self._port}/0"
        self.client = redis.Redis.from_url(self.url)
        self.start()

    def start(self):
        address = ["--bind", "127.0.0.1", "--port", self._port, "--requirepass", self._password]
        self.process = self._stack.start_program(
            [broker_program(), *address, "--save", "", "--set-proc-title", "no"]
        )
        until(lambda: "Ready to accept" in self.process.log.read_text())


def open_mpi():
    """The manual's variables for Debian's Open MPI, and those that let it run in a test."""
    libraries = sorted(Path("/usr/lib").glob("*/libmpi.so.40"))
    if not (libraries and shutil.which("mpiexec.openmpi")):
        pytest.skip("needs Debian's openmpi-bin")
    return {
        "MPI4PY_LIBMPI": str(libraries[0]),
        "CUSP_MPIEXEC": "mpiexec.openmpi --bind-to none",
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    }
