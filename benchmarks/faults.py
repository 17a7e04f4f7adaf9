"""The services that benchmarks/chaos.py tries, and the harm that it does to them."""

import random
import shutil
import signal
import subprocess
import time

from cusp_host.mpi import mpiexec_command
from cusp_store.broker import embedded_socket
from real_stack import Stack, until
from sample_jobs import signal_all
from servers import Postgres
from two_nodes import ALPHA, BETA, TwoNodes

LEASE_SECONDS = 5
SILENCE_SECONDS = 10
_SETTINGS = {
    "lease_seconds": LEASE_SECONDS,
    "silence_seconds": SILENCE_SECONDS,
    "checkpoint_seconds": 0,
}
# A launcher that works, unless a file beside it says otherwise.
_LAUNCHER = """#!/bin/sh
test ! -e "$0.broken" || exit 1
exec {mpiexec} "$@"
"""


class Desk:
    """`cusp serve` on SQLite. Each of FAULTS is a method that says if it found a victim."""

    FAULTS: tuple[str, ...] = (
        *("kill_rank", "kill_mpiexec", "kill_worker", "terminate_worker", "freeze_worker"),
        *("kill_broker_and_its_data", "kill_api", "kill_everything", "break_launcher"),
    )

    def __init__(self, folder: str, seed: int, **settings: object) -> None:
        self.random = random.Random(seed)
        self.stack = stack = Stack(folder, mpiexec=f"{folder}/launcher", **_SETTINGS, **settings)
        (stack.folder / "launcher").write_text(_LAUNCHER.format(mpiexec=mpiexec_command(1)[0]))
        (stack.folder / "launcher").chmod(0o755)
        self.database_url = f"sqlite:///{stack.data}/cusp.db"

    def start(self) -> None:
        self.stack.serve()

    def tend(self) -> None:
        """Do what a service manager would. `cusp serve` restarts its own worker."""

    def stop(self) -> int:
        """End the service in order, and count the processes that stay."""
        self.stack.server.terminate()
        self.stack.server.wait()
        time.sleep(LEASE_SECONDS)
        return len(self.stack.processes())

    def close(self) -> None:
        self.stack.close()

    def _signal_one(self, role: str, number: int = signal.SIGKILL) -> bool:
        victims = self.stack.processes(role)
        signal_all(self.random.sample(victims, min(1, len(victims))), number)
        return bool(victims)

    def kill_rank(self) -> bool:
        return self._signal_one("rank")

    def kill_mpiexec(self) -> bool:
        return self._signal_one("mpiexec")

    def kill_worker(self) -> bool:
        return self._signal_one("worker")

    def terminate_worker(self) -> bool:
        return self._signal_one("worker", signal.SIGTERM)

    def freeze_worker(self) -> bool:
        frozen = self.stack.processes("worker")
        signal_all(frozen, signal.SIGSTOP)
        time.sleep(1.7 * LEASE_SECONDS)
        signal_all(frozen, signal.SIGCONT)
        return bool(frozen)

    def kill_broker_and_its_data(self) -> bool:
        shutil.rmtree(embedded_socket(self.stack.data).parent)
        return self._signal_one("broker")

    def kill_api(self) -> bool:
        self.stack.server.kill()
        self.stack.server.wait()
        self.start()
        return True

    def kill_everything(self) -> bool:
        signal_all(self.stack.processes(), signal.SIGKILL)
        self.stack.server.wait()
        self.start()
        return True

    def break_launcher(self) -> bool:
        (mark := self.stack.folder / "launcher.broken").touch()
        time.sleep(LEASE_SECONDS)
        mark.unlink()
        return True


class Cluster(Desk):
    """The API on PostgreSQL, and a worker that starts ranks on two nodes by ssh."""

    FAULTS = (
        *Desk.FAULTS,
        *("crash_node", "cut_off_node", "freeze_and_cut_off_rank"),
        *("freeze_database", "restart_database"),
    )

    def __init__(self, folder: str, seed: int) -> None:
        self.nodes, self.postgres = TwoNodes(), Postgres()
        url = self.postgres.new_database()
        super().__init__(folder, seed, database_url=url)
        self.database_url = url.replace("postgresql:", "postgresql+psycopg:")
        self._worker: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        self.stack.serve(workers=0)
        self.tend()

    def tend(self) -> None:
        if self._worker is None or self._worker.poll() is not None:
            self._worker = self.nodes.start_worker(self.stack, f"{ALPHA}:1\n{BETA}:1\n")

    def stop(self) -> int:
        signal_all(self.stack.processes("worker"), signal.SIGTERM)
        until(lambda: not self.stack.processes("worker"), pause=0.5)
        return super().stop()

    def close(self) -> None:
        super().close()
        self.nodes.close()
        self.postgres.close()

    def crash_node(self) -> bool:
        self.nodes.crash(BETA)
        time.sleep(LEASE_SECONDS)
        self.nodes.boot(BETA)
        return True

    def cut_off_node(self) -> bool:
        self.nodes.plug(BETA, False)
        time.sleep(1.5 * SILENCE_SECONDS)
        self.nodes.plug(BETA, True)
        return True

    def freeze_and_cut_off_rank(self) -> bool:
        """It is never thawed."""
        for _ in range(20):
            if ranks := self.nodes.ranks(BETA):
                signal_all(ranks, signal.SIGSTOP)
                return self.cut_off_node()
            time.sleep(0.2)
        return False

    def freeze_database(self) -> bool:
        with self.postgres.frozen():
            time.sleep(self.random.choice((1.2, 3)) * LEASE_SECONDS)
        return True

    def restart_database(self) -> bool:
        self.postgres.stop()
        self.postgres.start()
        return True
