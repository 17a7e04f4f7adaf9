"""One cluster on one rank, with each routine's seconds, flops and bytes: python tracing.py NAME

Flops and bytes are counted from the arguments of each call. They are the leading terms and the
traffic that no cache can spare, so the rates that follow from them are lower bounds.
"""

import json
import sys
import time
from collections.abc import Callable

if __name__ == "__main__":
    from cusp_engine.run.process import prepare_process

    prepare_process()

import numpy as np
from clusters import cluster
from harness import HERE, measured, timed, warm

from cusp_engine import kernels
from cusp_engine.eigensolvers import preconditioned, subspace
from cusp_engine.kernels.records import COLUMNS, ROWS, SECTIONS
from cusp_engine.parallel import bands
from cusp_engine.parallel.journal import Journal
from cusp_engine.parallel.team import Team
from cusp_engine.run.calculation import calculate
from cusp_engine.scf.restraint import Restraint
from cusp_engine.space import kronecker
from cusp_engine.space.density import band_sums
from cusp_engine.space.electrostatics.poisson import Poisson
from cusp_engine.space.enriched import Space
from cusp_engine.space.projections import projections
from cusp_engine.support.timing import Stopwatch
from cusp_schema.job import Job

TRACED = "si31"
Counts = tuple[float, float]  # flops, and numbers moved


def planes(y, x, _slabs, modes, *_) -> Counts:
    half = modes.size * len(y) / y.shape[1]
    return 2 * (modes.size * len(y) + half * len(x)), modes.size + half * len(x) / x.shape[1]


def coupled(cells, width: int) -> float:
    return 2.0 * len(cells.nodes) * np.ptp(cells.first_function) * width


def to_grids(cells, width: int) -> float:
    side, (x, y, z) = cells.shapes.shape[2], cells.sizes.T
    return 2.0 * width * side * float(np.sum(x * (side**2 + y * (side + z))))


def on_leaves(leaves, nodes, centred, *tables) -> Counts:
    """A product of functions and a contraction for each point; evaluating them is not counted."""
    cells = np.repeat(np.arange(len(leaves.first_leaf) - 1), np.diff(leaves.first_leaf))
    side, count = nodes.sizes[0, 0], np.diff(centred.first_function)[cells]
    sections, rows, columns = leaves.shapes[:, [SECTIONS, ROWS, COLUMNS]].T
    each = rows * columns * (count + 2 * side) + 2 * side**2 * (rows + side)
    coupling = centred.first_column[-1] * side**3
    return float(np.sum(count * sections * each)), 4 * leaves.points.shape[1] + 2 * coupling


KERNELS: dict[str, Callable[..., Counts]] = {
    "transform_planes": planes,
    "spread": lambda c, table, a, nodal, _: (coupled(c, a.shape[1]), table.size + 2 * nodal.size),
    "collect": lambda c, table, nodal, a, _: (coupled(c, a.shape[1]), table.size + nodal.size),
    "apply_cells": lambda c, grid, table, nodal, *_: (
        2 * (coupled(c, nodal.shape[1]) + to_grids(c, nodal.shape[1])),
        grid.size + table.size + 3 * nodal.size,
    ),
    "square_cells": lambda c, nodal, a, grid, cross, _: (
        coupled(c, a.shape[1]) + to_grids(c, a.shape[1]),
        nodal.size + 2 * (grid.size + cross.size),
    ),
    "integrate_functions": on_leaves,
    "expand_density": on_leaves,
    "interleave": lambda orbitals, block, _: (0, orbitals.size + 2 * block.size),
    "precondition": lambda x, _, chosen, *__: (
        6 * len(chosen) * x.shape[1],
        2 * len(chosen) * x.shape[1],
    ),
}
FUNCTIONS: dict[Callable, Callable[..., Counts]] = {
    kronecker._mix_planes: lambda z, old, new: (2 * len(z) * old.size, old.size + new.size),
    subspace.rotate: lambda turn, x: (2 * len(turn) * x.size, 2 * x.size),
    subspace.project_out: lambda _, x, basis: (
        4 * len(x) * basis.size,
        3 * x.size + 2 * basis.size,
    ),
    subspace.products: lambda _, left, x, y: (
        (4 - (left is y)) * len(left) * x.size,
        2 * (left.size + x.size),
    ),
    preconditioned._advance: lambda turn, x: (
        2 * len(turn) * x.size,
        x.size + 2 * len(turn) * x.shape[1],
    ),
}


class Trace:
    """Calls as dicts. Their "seconds" leave out the calls within them; "whole" does not."""

    def __init__(self) -> None:
        self.calls: list[dict] = []
        self._inner, self._open = [0.0], ["job"]

    def wrap(self, name: str, function: Callable, describe: Callable[..., dict]) -> Callable:
        def traced(*arguments):
            self._inner.append(0.0)
            self._open.append(name)
            start = time.perf_counter()
            value = function(*arguments)
            whole = time.perf_counter() - start
            call = {"name": self._open.pop(), "within": list(self._open), "whole": whole}
            self.calls.append(call | {"seconds": whole - self._inner.pop()} | describe(*arguments))
            self._inner[-1] += whole
            return value

        return traced

    def count(self, name: str, function: Callable, counts: Callable[..., Counts]) -> Callable:
        def describe(*arguments) -> dict:
            flops, numbers = counts(*arguments)
            return {"flops": float(flops), "bytes": 8.0 * numbers}

        return self.wrap(name, function, describe)

    def replace(self, function: Callable, traced: Callable) -> None:
        for name, module in list(sys.modules.items()):
            if name.startswith("cusp_engine") and vars(module).get(function.__name__) is function:
                setattr(module, function.__name__, traced)

    def method(self, owner: type, name: str, describe: Callable[..., dict]) -> None:
        label = f"{owner.__name__}.{name}"
        setattr(owner, name, self.wrap(label, getattr(owner, name), describe))


def describe_space(space: Space, *_) -> dict:
    loads = np.diff(space.quadrature.first_point) * np.diff(space.functions.first_column)
    return {
        "rows": space.rows,
        "planes": int(space.elements.mesh.modes[2]),
        "functions": space.functions.count,
        "coupling": float(space.functions.first_coupling[-1]),
        "largest cell": float(loads.max() / loads.sum()),
    }


def install(trace: Trace) -> None:
    """Put the engine's routines on the trace. `Team`'s show what many ranks would exchange."""
    run = kernels.run
    counted = {
        name: trace.count(name, lambda *a, name=name: run(name, *a), counts)
        for name, counts in KERNELS.items()
    }
    kernels.run = lambda name, *a: counted[name](*a) if name in counted else run(name, *a)
    for function, counts in FUNCTIONS.items():
        trace.replace(function, trace.count(function.__name__.strip("_"), function, counts))
    for function, count in (
        (bands.apply, lambda _, __, orbitals, *___: len(orbitals)),
        (projections, lambda *arguments: arguments[-1]),
    ):
        describe = lambda *a, count=count: {"bands": count(*a)}  # noqa: E731
        trace.replace(function, trace.wrap("operator", function, describe))
    summing = trace.wrap("operator", band_sums, lambda _, __, f: {"bands": int(sum(f > 1e-10))})
    trace.replace(band_sums, summing)
    group = preconditioned._iterate
    trace.replace(group, trace.wrap("group", group, lambda *_: {}))
    trace.method(Space, "__init__", describe_space)
    trace.method(Restraint, "occupy", lambda *_: {})
    trace.method(Poisson, "solve", lambda self, _: {"planes": len(self._inverse)})
    trace.method(Team, "agree", lambda _, __, side=0: {"side": side})
    for name in ("sum", "join"):
        trace.method(Team, name, lambda _, array: {"shape": array.shape})


def traced_cluster() -> dict | None:
    def measure() -> dict:
        warm(cluster(TRACED))
        return json.loads(timed([sys.executable, str(HERE / "tracing.py"), TRACED])[1])

    return measured("roofline", TRACED, measure)


if __name__ == "__main__":
    install(own := Trace())
    result = calculate(
        Job.model_validate(cluster(sys.argv[1])), Journal(Team(), Stopwatch(), lambda _: None)
    )
    print(json.dumps({"calls": own.calls, "seconds": result.timing.wall}))
