"""Measure the engine, and write every table and plot of docs/accuracy.md and performance.md.

    pip install -e ".[benchmarks]"
    python benchmarks/run.py [--resume] [PART...]

Run nothing else meanwhile. The service has its own: load.py and chaos.py.
"""

import argparse
import compileall
import importlib
import os
import shutil

from cusp_host.mpi import ONE_THREAD

PARTS = (
    "molecules",
    "functionals",
    "accuracy",
    "error_bars",
    "convergence",
    "open_shells",
    "relaxation",
    "warm",
    "clusters",
    "scaling",
    "roofline",
    "many_ranks",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--resume", action="store_true", help="keep the cases already measured")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(PARTS)}")
    os.environ.update(ONE_THREAD)
    import harness

    for package in ("clients", "engine", "host", "schema"):  # As an installation does.
        compileall.compile_dir(harness.HERE.parent / package, quiet=1)
    harness.publish("performance.md", "hardware", f"{harness.hardware()}.")
    for part in arguments.parts or PARTS:
        if not arguments.resume:
            shutil.rmtree(harness.RESULTS / part, ignore_errors=True)
        importlib.import_module(part).main()


if __name__ == "__main__":
    main()
