"""What the engine's benchmarks share: whole processes on one thread, and tables in the docs."""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from cusp_engine.parallel.journal import Journal
from cusp_engine.parallel.team import Team
from cusp_engine.run.calculation import calculate
from cusp_engine.support.timing import Stopwatch
from cusp_host.mpi import rank_environment
from cusp_schema.job import Job
from cusp_schema.result import Result

HERE = Path(__file__).parent
DOCS, RESULTS = HERE.parent / "docs", HERE / "results"
REFERENCES = HERE.parent / "tests" / "engine" / "references"
PRESETS = {"standard": 1e-3, "tight": 1e-4, "reference": 1e-5}


def timed(command: Sequence[str], **environment: str) -> tuple[float, str]:
    """A whole process's wall time and output."""
    start = time.perf_counter()
    done = subprocess.run(command, env=rank_environment() | environment, capture_output=True)
    if done.returncode:
        raise RuntimeError(done.stderr.decode()[-2000:])
    return time.perf_counter() - start, done.stdout.decode()


def compute(job: dict, ranks: int = 1, *options: str) -> dict:
    """The result of `cusp compute`, with the process's wall time as "seconds"."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "job.json"
        path.write_text(json.dumps(job))
        words = [
            "compute",
            str(path),
            "--json",
            "--quiet",
            "--ranks",
            str(ranks),
            "--files",
            folder,
        ]
        seconds, output = timed([sys.executable, "-m", "cusp_client", *words, *options])
    return json.loads(output) | {"seconds": seconds}


def compute_here(job: dict) -> Result:
    """In this process, for figures that are not times."""
    return calculate(Job.model_validate(job), Journal(Team(), Stopwatch(), id))


def warm(job: dict) -> None:
    """Fill the caches of kernels and of this job's elements, on one atom each."""
    for symbol in set(job["molecule"]["species"]):
        atom = {"species": [symbol], "positions": [[0, 0, 0]], "units": "bohr"}
        functional = job.get("functional", "lda")
        compute(
            {"molecule": atom, "functional": functional, "accuracy": 1e-2, "spin": "restricted"}
        )


def references() -> dict:
    return json.loads((REFERENCES / "molecules.json").read_text())["cases"]


def turned(job: dict, seed: int) -> dict:
    """The job in a random frame."""
    random = np.random.default_rng(seed)
    axes = np.linalg.qr(random.normal(size=(3, 3)))[0]
    positions = np.array(job["molecule"]["positions"]) @ axes + random.normal(size=3)
    return job | {"molecule": job["molecule"] | {"positions": positions.tolist()}}


def molecule(
    species: str, positions: object, charge: int = 0, multiplicity: int | None = None
) -> dict:
    """A job from positions in ångström."""
    fields = {"species": species.split(), "positions": np.array(positions, float).tolist()}
    return {
        "molecule": fields | {"units": "angstrom", "charge": charge, "multiplicity": multiplicity}
    }


def kept(part: str, case: str) -> dict | None:
    """A case's figures, if they have been measured."""
    path = RESULTS / part / f"{case}.json"
    return json.loads(path.read_text()) if path.exists() else None


def measured(part: str, case: str, measure: Callable[[], dict]) -> dict | None:
    """A case's figures, kept until run.py starts afresh, so that a long run can be taken up again.

    With BENCHMARK_ONLY, a regular expression, other cases are None unless they were kept.
    """
    path = RESULTS / part / f"{case}.json"
    if not path.exists() and re.fullmatch(os.environ.get("BENCHMARK_ONLY", ".*"), case):
        figures = measure()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(figures))
        print(part, case, "measured", flush=True)
    return kept(part, case)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def publish(page: str, name: str, *paragraphs: str) -> None:
    """Replace what stands between the page's two markers of that name."""
    path, text = DOCS / page, "\n\n".join(paragraphs)
    print(text, end="\n\n")
    before, rest = path.read_text().split(f"<!-- {name} -->")
    after = rest.split(f"<!-- end {name} -->")[1]
    path.write_text(f"{before}<!-- {name} -->\n{text}\n<!-- end {name} -->{after}")


def gemm_rate() -> float:
    """One core's double-precision GFLOP/s: the best of a few large products."""
    code = (
        "import numpy, timeit; a = numpy.ones((1500, 1500));"
        "print(2 * 1500**3 / min(timeit.repeat(lambda: a @ a, number=1, repeat=8)) / 1e9)"
    )
    return float(timed([sys.executable, "-c", code])[1])


def shared_gemm_rate() -> float:
    """The same while a second core does likewise. Virtual cores may share their units."""
    with ThreadPoolExecutor(2) as pool:
        return min(pool.map(lambda _: gemm_rate(), range(2)))


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"model name\s*: (.*)", info.read_text()) if info.exists() else []
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB; "
        f"one core multiplies matrices at {gemm_rate():.0f} GFLOP/s"
    )
