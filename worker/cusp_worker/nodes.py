"""Which of a worker's nodes can be used. A failure of the place is not the job's.

After a crash the engine's probe is started where the job ran. A node that fails it is set aside,
and probed again at growing intervals until it passes.
"""

import logging
import tempfile
import threading
from collections import Counter
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from cusp_host.placement import Node, Placement, count_ranks
from cusp_schema.protocol import PROBE_MODULE
from cusp_schema.status import NodeStatus
from cusp_store.settings import Settings
from cusp_worker.launchers import Local

_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 1.0, 60.0
_WATCH_SECONDS = 0.2
_PROBES_AT_ONCE = 8  # sshd starts to drop connections at ten that are not yet authenticated
_UNTRIED = "it has not answered its first probe yet"

_log = logging.getLogger(__name__)


class Nodes:
    """Safe to share among threads. `on_change` is called when a node leaves or returns."""

    def __init__(
        self,
        launcher: Local,
        settings: Settings,
        stopping: threading.Event,
        on_change: Callable[[], None],
    ) -> None:
        self._launcher, self._settings = launcher, settings
        self._stopping, self._on_change = stopping, on_change
        self._lock = threading.Lock()
        self._nodes = {node.name: node for node in launcher.nodes}
        self._faults = dict.fromkeys(self._nodes, _UNTRIED) if launcher.remote else {}
        self._strikes: Counter[str] = Counter()
        self._probing = threading.Semaphore(_PROBES_AT_ONCE)

    def statuses(self) -> list[NodeStatus]:
        """CUSP_MEMORY_GIB, if set, is divided among the nodes in proportion to their own."""
        with self._lock:
            nodes, faults = list(self._nodes.values()), dict(self._faults)
        found = sum(node.memory_bytes for node in nodes)
        allowed = int((self._settings.memory_gib or 0) * 2**30) or found
        return [
            NodeStatus(
                name=node.name,
                cores=node.cores,
                memory_bytes=node.memory_bytes * allowed // found,
                fault=faults.get(node.name),
            )
            for node in nodes
        ]

    def survey(self) -> None:
        """Start to probe the nodes that are other machines. Each is used once it has passed."""
        for name in list(self._faults):
            self._watch(name, (replace(self._nodes[name], cores=1),), at_once=True)

    def untried(self) -> bool:
        """Whether a node's first probe is still under way."""
        with self._lock:
            return _UNTRIED in self._faults.values()

    def acquit(self, placement: Placement) -> None:
        """A job has succeeded there, so the pause after the next fault is short again."""
        with self._lock:
            for share in placement:
                del self._strikes[share.name]

    def examine(self, placement: Placement) -> str | None:
        """What is wrong with the place of a crash, if anything. Those nodes are set aside."""
        names = [share.name for share in placement]
        with self._lock:
            faults = {name: self._faults[name] for name in names if name in self._faults}
        if not faults:
            faults = self._diagnose(placement)
            for name, fault in faults.items():
                self.set_aside(placement, [name], fault)
        return next((f"{name}: {fault}" for name, fault in faults.items()), None)

    def set_aside(self, placement: Placement, names: Iterable[str], fault: str) -> None:
        """Use these nodes of a placement no more, until the probe runs well on it."""
        for name in names:
            with self._lock:
                if name in self._faults or self._stopping.is_set():
                    continue
                self._faults[name] = fault
            _log.warning("%s is set aside: %s", name, fault, extra={"node": name})
            self._watch(name, placement)
        self._on_change()

    def _watch(self, name: str, placement: Placement, at_once: bool = False) -> None:
        threading.Thread(target=self._revive, args=[name, placement, at_once], daemon=True).start()

    def _revive(self, name: str, placement: Placement, at_once: bool) -> None:
        while not self._stopping.wait(0 if at_once else self._next_pause(name)):
            # Alone first: while a node is dead, the others need not be probed along with it.
            fault = self._probe((replace(self._nodes[name], cores=1),))
            if not fault and count_ranks(placement) > 1:
                fault = self._diagnose(placement).get(name)
            if self._stopping.is_set():
                return
            with self._lock:
                before = self._faults[name]
                if fault:
                    self._faults[name] = fault
                else:
                    del self._faults[name]
            if fault and at_once:
                _log.warning("%s is set aside: %s", name, fault, extra={"node": name})
            if fault != before:
                self._on_change()
            if not fault:
                _log.info("%s is in use", name, extra={"node": name})
                return
            at_once = False

    def _next_pause(self, name: str) -> float:
        with self._lock:
            pause: float = _FIRST_PAUSE_SECONDS * 2 ** self._strikes[name]
            self._strikes[name] += pause < _LONGEST_PAUSE_SECONDS
        return min(pause, _LONGEST_PAUSE_SECONDS)

    def _diagnose(self, placement: Placement) -> dict[str, str]:
        """The faults by node: of each alone with one rank, or else of all as they were placed."""
        alone: list[tuple[Node]] = [(replace(share, cores=1),) for share in placement]
        with ThreadPoolExecutor(_PROBES_AT_ONCE) as pool:
            found = zip(placement, pool.map(self._probe, alone), strict=True)
            faults = {share.name: fault for share, fault in found if fault}
        if faults or count_ranks(placement) == 1 or not (fault := self._probe(placement)):
            return faults
        first, *others = (share.name for share in placement)
        if not others:
            return {first: fault}
        # Each works alone, so one can still serve the jobs that need no more.
        return dict.fromkeys(others, f"it does not work together with {first}: {fault}")

    def _probe(self, placement: Placement) -> str | None:
        """What goes wrong when ranks are started there, if anything."""
        try:
            with (
                self._probing,
                tempfile.TemporaryDirectory(
                    prefix=".probe-", dir=self._settings.data, ignore_cleanup_errors=True
                ) as name,
            ):
                return self._probe_in(placement, Path(name))
        except OSError as error:
            return f"the worker cannot start ranks: {error}"

    def _probe_in(self, placement: Placement, folder: Path) -> str | None:
        ranks = self._launcher.start(
            placement, PROBE_MODULE, folder, folder=folder, log=folder / "log"
        )
        try:
            while ranks.wait(_WATCH_SECONDS) is None:
                if ranks.silent_nodes() or self._stopping.is_set():
                    break
        finally:
            ranks.stop()
        if ranks.status != 0 or len(ranks.memory_bytes) < len(placement):
            return ranks.trouble()
        with self._lock:
            for name, size in ranks.memory_bytes.items():
                self._nodes[name] = replace(self._nodes[name], memory_bytes=size)
        return None
