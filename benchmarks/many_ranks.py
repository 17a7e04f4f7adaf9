"""A model of strong scaling: the trace of one cluster, enlarged, and dealt out as the engine would.

Nothing here is measured on many ranks. The network is an assumption.
"""

import math
import sys
from collections import Counter
from typing import NamedTuple

import numpy as np
from clusters import cluster
from harness import measured, publish, table, timed
from tracing import TRACED, traced_cluster

from cusp_engine.eigensolvers.preconditioned import group_size
from cusp_engine.kernels.records import padded
from cusp_engine.parallel.bands import BLOCK
from cusp_engine.parallel.team import THREADED_SIDE
from cusp_host.cost import estimate
from cusp_host.mpi import domain_count
from cusp_schema.job import Job

LATENCY, BANDWIDTH = 2e-6, 1e9  # seconds a message; bytes a second for each rank
NODE = 48  # ranks
RANKS = (48, 96, 192, 384, 768)
SUBSPACE = ("products", "project_out", "rotate", "advance", "precondition", "Restraint.occupy")


class Growth(NamedTuple):
    """Of a cluster over the traced one."""

    atoms: float
    rows: float

    @classmethod
    def to(cls, name: str) -> "Growth":
        new, old = (Job.model_validate(cluster(each)) for each in (name, TRACED))
        atoms = len(new.molecule.species) / len(old.molecule.species)
        return cls(atoms, estimate(new).dofs / estimate(old).dofs)


def dense_problems() -> dict:
    """How a generalised eigenproblem's time grows, and Amdahl's parallel share from two threads."""

    def seconds(side: int, threads: int = 1) -> float:
        code = (
            "import numpy, timeit; from cusp_engine.eigensolvers.subspace import lowest;"
            f"a = numpy.random.default_rng(0).normal(size=({side}, 2 * {side})); b = a @ a.T;"
            "print(min(timeit.repeat(lambda: lowest(a[:, ::2], b, len(b)), number=1, repeat=3)))"
        )
        return float(timed([sys.executable, "-c", code], OPENBLAS_NUM_THREADS=str(threads))[1])

    sides = [20, 60, 200, 600, 2000]
    times = list(map(seconds, sides))
    logarithms = np.log([[*sides, 100 * sides[-1]], [*times, 100**3 * times[-1]]])
    parallel = min(2 * (1 - seconds(sides[-1], 2) / times[-1]), 1)
    return {"logarithms": logarithms.tolist(), "parallel": parallel}


def all_to_all(numbers: float, ranks: int) -> float:
    return (ranks - 1) * (LATENCY + 8 * numbers / ranks / BANDWIDTH)


def all_reduce(numbers: float, ranks: int) -> float:
    return 2 * (LATENCY * math.log2(ranks) + 8 * numbers * (1 - 1 / ranks) / BANDWIDTH)


def largest_share(items: float, ranks: int) -> float:
    return math.ceil(items / ranks) / items


class Model:
    """`seconds` by kind of cost, for the slowest rank."""

    def __init__(self, trace: dict, eigh: dict, growth: Growth, ranks: int) -> None:
        self._eigh = eigh
        self._growth, self._ranks, self._domains = growth, ranks, domain_count(ranks)
        self._band_groups = ranks // self._domains
        self._group = group_size(self._band_groups) / group_size(1)
        self.seconds: Counter[str] = Counter()
        calls = trace["calls"]
        spaces = [call for call in calls if call["name"] == "Space.__init__"]
        self._space = spaces[0]
        for call in calls:
            if call["name"] == "Space.__init__":
                self._space = call
            if call["name"] == "operator":
                self._operator(call)
            elif "operator" not in call["within"]:
                self._other(call)
        # The potential's tables go to the band groups once a step, and the density's come back.
        steps = sum(call["name"] == "Poisson.solve" for call in calls)
        tables = self._space["coupling"] * growth.atoms / self._domains
        self.seconds["messages"] += 1.5 * steps * all_reduce(tables, self._band_groups)
        rest = trace["seconds"] - sum(call["seconds"] for call in calls)
        self.seconds["points"] += rest * growth.atoms / ranks

    def _operator(self, call: dict) -> None:
        (atoms, rows), space, count = self._growth, self._space, call["bands"]
        # A group does not grow with the molecule; there are more of them.
        wider = min(atoms, self._group) if "group" in call["within"] else atoms
        own = padded(math.ceil(count * wider / self._band_groups))
        planes = largest_share(round(space["planes"] * rows ** (1 / 3)), self._domains)
        # Transforms, which are two fifths of an operator, cost more the longer the lines.
        band = call["whole"] / padded(count) * rows * (0.6 + 0.4 * rows ** (1 / 3))
        self.seconds["operators"] += atoms / wider * own * band * planes
        blocks = math.ceil(own / BLOCK)
        numbers = space["rows"] * rows * planes * own / blocks
        moves = 4 * all_to_all(numbers, self._domains) + 2 * all_to_all(numbers, self._band_groups)
        moves += 4 * all_reduce(space["functions"] * atoms * own / blocks, self._domains)
        self.seconds["messages"] += atoms / wider * blocks * moves

    def _dense(self, side: int, growth: float) -> float:
        """The time of a dense problem on the first node, over that of the traced one."""
        if not side:
            return 1.0
        small, large = np.interp(np.log([side, side * growth]), *self._eigh["logarithms"])
        threads = min(self._ranks, NODE) if side * growth >= THREADED_SIDE else 1
        parallel = self._eigh["parallel"]
        return math.exp(large - small) * (1 - parallel + parallel / threads)

    def _other(self, call: dict) -> None:
        (atoms, rows), name, seconds = self._growth, call["name"], call["seconds"]
        side = min(atoms, self._group) if "group" in call["within"] else atoms
        times = atoms / side
        if name == "Team.agree":
            self.seconds["small matrices"] += times * seconds * self._dense(call["side"], side)
        elif name in SUBSPACE:
            other = {"project_out": atoms, "precondition": 1}.get(name, side)
            self.seconds["subspace"] += atoms * other * rows * seconds / self._ranks
        elif name in ("Team.sum", "Team.join"):
            grown = (
                rows if "Poisson.solve" in call["within"] else side ** min(len(call["shape"]), 2)
            )
            self.seconds["messages"] += times * all_reduce(
                math.prod(call["shape"]) * grown, self._ranks
            )
        elif name == "Poisson.solve":
            planes = round(call["planes"] * rows ** (1 / 3))
            self.seconds["points"] += seconds * rows ** (4 / 3) * largest_share(planes, self._ranks)
        elif name in ("integrate_functions", "expand_density"):
            share = max(1 / self._ranks, self._space["largest cell"] / atoms)
            self.seconds["points"] += seconds * atoms * share
        else:
            self.seconds["subspace"] += seconds * atoms * rows / self._ranks


def main() -> None:
    trace, eigh = traced_cluster(), measured("many_ranks", "dense", dense_problems)
    if not (trace and eigh):
        return
    rows = []
    for name in ("si95", "si621"):
        models = {
            ranks: Model(trace, eigh, Growth.to(name), ranks).seconds for ranks in (1, *RANKS)
        }
        for ranks, model in models.items():
            efficiency = RANKS[0] * models[RANKS[0]].total() / (ranks * model.total())
            kind, seconds = model.most_common(1)[0]
            cells = (f"{model.total():,.0f}", f"{efficiency:.0%}" if ranks > 1 else "")
            rows.append(
                (name.capitalize(), ranks, *cells, f"{kind}, {seconds / model.total():.0%}")
            )
    one, two = (Model(trace, eigh, Growth(1, 1), ranks).seconds.total() for ranks in (1, 2))
    header = ("cluster", "ranks", "s", f"efficiency against {RANKS[0]} ranks", "largest cost")
    check = f"For {TRACED.capitalize()} on two ranks the model gives a speed-up of {one / two:.2f}."
    check += f" Two threads show {eigh['parallel']:.0%} of a dense problem to be parallel."
    publish("performance.md", "many-ranks", table(header, rows), check)
