"""The service under load: a large store, many clients, and what it adds to a small job.

    python benchmarks/load.py [--database-urls SMALL LARGE]

By default on SQLite; the two URLs name empty PostgreSQL databases. The exit status is 1 if a
target is missed. A search has none: it reads jobs until its page is full.
"""

import argparse
import json
import secrets
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import median, quantiles
from typing import Any

import httpx
from sqlalchemy import insert, select, text

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from cusp_store.settings import Settings
from cusp_store.store import Store
from cusp_store.tables import jobs
from real_stack import FINISHED, Stack
from sample_jobs import HELIUM, HYDROGEN

SIZES = (1_000, 100_000)
CLIENTS = 50
POLL_SECONDS = 0.5
MAX_RATIO = 2.0
MAX_ADDED_SECONDS = 1.0


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def fill(stack: Stack, url: str | None, size: int) -> dict[str, str]:
    """Copy one real job with its result; one in ten stays queued. Returns the paths to time."""
    first = stack.finish(stack.submit(HYDROGEN))["id"]
    store = Store(Settings(data=stack.data, database_url=url))
    model = dict(store.database.rows(select(jobs))[0])
    del model["number"]
    queued = {"state": "queued", "queue": "parked", "result": None, "finished_at": None}
    rows = [
        model
        | {"id": secrets.token_hex(8), "physics_key": secrets.token_hex(32)}
        | {"owner": f"user{number % 7}", "name": f"job {number}"}
        | (queued if number % 10 == 0 else {})
        for number in range(size - 1)
    ]
    with store.database.transaction() as connection:
        connection.execute(insert(jobs), rows)
    if url:
        store.database.change(text("ANALYZE"))  # as autovacuum soon would
    store.close()
    return {
        "status": f"/v1/jobs/{first}",
        "status of a queued job": f"/v1/jobs/{rows[0]['id']}",
        "list": "/v1/jobs",
        "list, half way down": f"/v1/jobs?cursor={size // 2}",
        "list by state": "/v1/jobs?state=queued",
        "list by owner": "/v1/jobs?owner=user3",
        "list by a state that no job has": "/v1/jobs?state=failed",
        "search that finds nothing": "/v1/jobs?search=absent",
    }


def store_size(stacks: list[Stack], paths: list[dict[str, str]]) -> dict[str, object]:
    """The two servers take turns, so that the machine's other load meets both alike."""
    report: dict[str, dict[str, Any]] = {}
    for name in paths[0]:
        calls = [partial(s.http.get, p[name]) for s, p in zip(stacks, paths, strict=True)]
        assert all(call().status_code == 200 for call in calls)
        rounds = [[seconds(call) for call in calls] for _ in range(20 if "search" in name else 200)]
        small, large = (1000 * median(times) for times in zip(*rounds, strict=True))
        report[name] = {"ms": [round(small, 1), round(large, 1)], "ratio": round(large / small, 2)}
    met = all(row["ratio"] <= MAX_RATIO for name, row in report.items() if "search" not in name)
    return {**report, "met": met}


def many_clients(stack: Stack) -> dict[str, object]:
    """Each submits a job of its own and polls until it ends."""
    outcomes: list[str] = []
    latencies: list[float] = []

    def client(_: int) -> None:
        with httpx.Client(base_url=stack.url, timeout=30, trust_env=False) as http:
            try:
                answer = http.post("/v1/jobs?reuse=false", json=HELIUM)
                while (job := answer.raise_for_status().json())["state"] not in FINISHED:
                    latencies.append(answer.elapsed.total_seconds())
                    time.sleep(POLL_SECONDS)
                    answer = http.get(f"/v1/jobs/{job['id']}")
                outcomes.append(job["state"])
            except httpx.HTTPError as error:
                outcomes.append(f"error: {error}")

    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(client, range(CLIENTS)))
    percentiles = quantiles(latencies, n=100)
    return {
        "outcomes": Counter(outcomes),
        "requests": len(latencies) + CLIENTS,
        "median_ms": round(1000 * percentiles[49]),
        "99th_percentile_ms": round(1000 * percentiles[98]),
        "met": outcomes == ["succeeded"] * CLIENTS,
    }


def overhead(stack: Stack) -> dict[str, object]:
    """From submission to the result in hand, against the whole process of `cusp compute`."""
    (path := stack.folder / "job.json").write_text(json.dumps(HYDROGEN))

    def served() -> None:
        job_id = stack.submit(HYDROGEN)
        stack.http.get(f"/v1/jobs/{job_id}/events")
        stack.get(f"/v1/jobs/{job_id}/result")

    def alone() -> None:
        ended = stack.run("compute", path, "--ranks", 1, "--json")
        assert ended.returncode == 0, ended.stderr

    rounds = [(seconds(served), seconds(alone)) for _ in range(11)]
    added = median(pair[0] - pair[1] for pair in rounds)
    return {
        "served_seconds": round(median(pair[0] for pair in rounds), 2),
        "alone_seconds": round(median(pair[1] for pair in rounds), 2),
        "added_seconds": round(added, 2),
        "met": added < MAX_ADDED_SECONDS,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--database-urls", nargs=2, default=[None, None], metavar="URL")
    urls = parser.parse_args().database_urls
    reports = []
    with ExitStack() as cleanup:
        stacks, paths = [], []
        for size, url in zip(SIZES, urls, strict=True):
            folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="cusp-load-"))
            stacks.append(Stack(folder, database_url=url or ""))
            cleanup.callback(stacks[-1].close)
            paths.append(fill(stacks[-1].serve(), url, size))
        for name, measure in {
            "1,000 against 100,000 jobs": partial(store_size, stacks, paths),
            "added to a small job": partial(overhead, stacks[1]),
            f"{CLIENTS} clients": partial(many_clients, stacks[1]),
        }.items():
            reports.append(measure())
            print(json.dumps({name: reports[-1]}, indent=2), flush=True)
    return 0 if all(report["met"] for report in reports) else 1


if __name__ == "__main__":
    sys.exit(main())
