"""How near each hot routine comes to the core's rate of matrix products, or to its bandwidth."""

import sys

from harness import gemm_rate, measured, publish, table, timed
from tracing import traced_cluster

ROUTINES = {
    "modes to nodes and back": ("transform_planes", "mix_planes"),
    "potential in the cells": ("apply_cells",),
    "overlap with the enrichments": ("spread", "collect"),
    "density in the cells": ("square_cells",),
    "enrichments at the points": ("integrate_functions", "expand_density"),
    "subspace: products": ("products",),
    "subspace: projection": ("project_out",),
    "subspace: rotation": ("rotate", "advance"),
    "residuals, and blocks of bands": ("precondition", "interleave"),
}


def bandwidth() -> float:
    """One core's GB/s for a += b on arrays far larger than the caches."""
    code = (
        "import numpy, timeit; a, b = numpy.ones((2, 40_000_000));"
        "print(3 * a.nbytes / min(timeit.repeat(lambda: a.__iadd__(b), number=1, repeat=8)) / 1e9)"
    )
    return float(timed([sys.executable, "-c", code])[1])


def main() -> None:
    trace = traced_cluster()
    peak = measured("roofline", "peak", lambda: {"flops": gemm_rate(), "bytes": bandwidth()})
    if not (trace and peak):
        return
    rows, covered = [], 0.0
    for title, names in ROUTINES.items():
        calls = [call for call in trace["calls"] if call["name"] in names]
        seconds = sum(call["seconds"] for call in calls)
        rates = {kind: sum(call[kind] for call in calls) / seconds / 1e9 for kind in peak}
        covered += seconds / trace["seconds"]
        shares = (f"{rates[kind]:.0f} ({rates[kind] / peak[kind]:.0%})" for kind in peak)
        rows.append((title, f"{seconds / trace['seconds']:.0%}", *shares))
    header = ("routine", "of the time", f"GFLOP/s (of {peak['flops']:.0f})")
    rows_text = table((*header, f"GB/s (of {peak['bytes']:.0f})"), rows)
    publish(
        "performance.md", "roofline", rows_text, f"Together they take {covered:.0%} of the job."
    )
