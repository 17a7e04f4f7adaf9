"""Real `cusp serve` and `cusp worker` processes, for tests and benchmarks."""

import os
import re
import secrets
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

CUSP = [sys.executable, "-m", "cusp_client"]
PATIENCE = 240
"""Seconds. Only a failing test waits this long, but the engine's first run compiles."""
FINISHED = ("succeeded", "failed", "cancelled")


def until(condition, seconds=PATIENCE, pause=None):
    """Call until the answer is true, and return it.

    Unless `pause` is given it grows with the wait, since asking takes a core from what is awaited.
    """
    start = time.monotonic()
    while not (answer := condition()):
        waited = time.monotonic() - start
        assert waited < seconds, f"still false after {seconds} s: {condition}"
        time.sleep(min(0.03 + waited / 20, 0.25) if pause is None else pause)
    return answer


def send(process, number):
    """Signal a process that may have ended."""
    with suppress(psutil.NoSuchProcess):
        process.send_signal(number)


class Stack:
    """A data folder and the processes started on it. Settings are CUSP_ variables in lower case."""

    def __init__(self, folder, **settings):
        self.folder = Path(folder)
        self.data = Path(settings.pop("data", self.folder / "data"))
        self._mark = secrets.token_hex(8)
        kept = {name: text for name, text in os.environ.items() if not _is_setting(name)}
        # Every descendant inherits the mark, so it is found even after its parents have died.
        self.environment = kept | {"TEST_STACK": self._mark}
        self.environment |= _variables({"data": self.data, "cores": 2, **settings})
        self.port = 0
        self.http = httpx.Client(timeout=PATIENCE, trust_env=False)
        self._started = []

    def start(self, *words, **settings):
        """Start a `cusp` command; its output goes to the file `.log` of the returned process."""
        return self.start_program([*CUSP, *words], **settings)

    def start_program(self, command, **settings):
        log = self.folder / f"process-{len(self._started)}.log"
        with log.open("wb") as file:
            process = subprocess.Popen(
                [str(word) for word in command],
                env=self.environment | _variables(settings),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                cwd=self.folder,
            )
        process.log = log
        self._started.append(process)
        return process

    def run(self, *words, **settings):
        """Run a `cusp` command to its end."""
        return subprocess.run(
            [*CUSP, *map(str, words)],
            env=self.environment | _variables(settings),
            capture_output=True,
            text=True,
            timeout=PATIENCE,
            cwd=self.folder,
        )

    def serve(self, *words, workers=1, **settings):
        """Start the server, on the port that it had before if any, and wait until it listens."""
        options = ("--port", self.port, "--workers", workers)
        return self.await_server(self.start("serve", *options, *words, **settings))

    def await_server(self, process):
        def address():
            assert process.poll() is None, process.log.read_text()
            return re.search(r"serving at (http://\S+:(\d+)) ", process.log.read_text())

        found = until(address)
        self.server, self.url, self.port = process, found[1], int(found[2])
        self.http.base_url = self.url
        return self

    def worker(self, *words, **settings):
        """Start one more worker, and wait until the server lists it."""
        process = self.start("worker", *words, **settings)

        def listed():
            assert process.poll() is None, process.log.read_text()
            return any(f"-{process.pid}-" in worker["id"] for worker in self.workers())

        until(listed)
        return process

    def get(self, path, **params):
        return self.http.get(path, params=params).raise_for_status().json()

    def workers(self):
        return self.get("/v1/workers")["items"]

    def submit(self, job, reuse=False):
        """The id of a new job."""
        answer = self.http.post("/v1/jobs", json=job, params={"reuse": reuse})
        assert answer.status_code == 202, answer.text
        return answer.json()["id"]

    def job(self, job_id):
        return self.get(f"/v1/jobs/{job_id}")

    def log(self, job_id):
        return self.http.get(f"/v1/jobs/{job_id}/log").raise_for_status().text

    def finish(self, job_id, state="succeeded"):
        """Wait for a job to end in the state, and return it."""
        until(lambda: self.job(job_id)["state"] in FINISHED)
        job = self.job(job_id)
        assert job["state"] == state, f"{job}\n{self.log(job_id)}"
        return job

    def processes(self, role=None, job_id=""):
        """The stack's living processes, or those of one role and one job."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                words = process.cmdline()
                if role not in (None, _role(words)) or job_id not in " ".join(words):
                    continue
                if process.environ().get("TEST_STACK") == self._mark:
                    found.append(process)
        return found

    def close(self):
        """End whatever is left."""
        self.http.close()
        while left := self.processes():
            for process in left:
                send(process, 9)
            time.sleep(0.02)
        for process in self._started:
            process.wait()


def _role(words):
    line = " ".join(words)
    if "cusp_host.tether" in line:
        return "tether"
    program = Path(words[0]).name if words else ""
    roles = {
        "mpiexec": program.startswith(("mpiexec", "srun")),
        "broker": program.startswith(("valkey-server", "redis-server")),
        "rank": "cusp_engine" in words,
        "worker": "cusp_worker" in words or "worker" in words,
        "api": "serve" in words,
    }
    return next((role for role, matches in roles.items() if matches), "other")


def _is_setting(name):
    return name.startswith("CUSP_") and name != "CUSP_CACHE_DIR"


def _variables(settings):
    return {f"CUSP_{name.upper()}": str(value) for name, value in settings.items()}
