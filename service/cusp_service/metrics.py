"""Prometheus metrics, and one log line for each request."""

import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from http import HTTPMethod

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from cusp_service.context import Service
from cusp_service.health import OK
from cusp_store.errors import DiskAwayError

_log = logging.getLogger(__name__)


class StoreCollector(Collector):
    """Reads the store at each scrape, so that every API process reports the same."""

    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        store, parts = self._service.store, self._service.check_health().parts
        up = GaugeMetricFamily("cusp_up", "Whether a part answers.", labels=["part"])
        for part, state in parts.items():
            up.add_metric([part], state == OK)
        yield up
        with suppress(DiskAwayError):
            free = store.disk.free_bytes()
            yield GaugeMetricFamily("cusp_disk_free_bytes", "On the data folder's disk.", free)
        if parts["database"] != OK:
            return
        jobs = GaugeMetricFamily("cusp_jobs", "Stored jobs.", labels=["state"])
        for state, count in store.jobs.counts().items():
            jobs.add_metric([state], count)
        yield jobs
        workers = store.workers.living()
        aside = sum(bool(node.fault) for worker in workers for node in worker.nodes)
        for name, meaning, value in (
            ("longest_wait_seconds", "Age of the oldest queued job.", store.jobs.longest_wait()),
            ("workers", "Living workers.", len(workers)),
            ("cores", "Their cores.", sum(worker.cores for worker in workers)),
            ("cores_in_use", "Their busy cores.", sum(worker.cores_in_use for worker in workers)),
            ("nodes_set_aside", "Their nodes that cannot start ranks.", aside),
        ):
            yield GaugeMetricFamily(f"cusp_{name}", meaning, value)


class Observer:
    """ASGI middleware that counts, times and logs requests, up to their first byte."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        labels = ["method", "route"]
        self._requests = Counter(
            "cusp_http_requests", "Requests answered.", [*labels, "status"], registry=registry
        )
        self._seconds = Histogram(
            "cusp_http_request_seconds", "Time to the first byte.", labels, registry=registry
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()

        async def send_observed(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._record(scope, message["status"], time.perf_counter() - started)
            await send(message)

        try:
            await self._app(scope, receive, send_observed)
        except Exception:
            self._record(scope, 500, time.perf_counter() - started)
            raise

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # Labels come from a fixed set, so that no caller can make their number grow.
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        route = getattr(scope.get("route"), "name", None) or "other"
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)
        user = getattr(scope.get("state", {}).get("user"), "name", None)
        fields = {"route": route, "status": status, "seconds": round(seconds, 4), "user": user}
        _log.info("%s %r %d", method, scope["path"][:200], status, extra=fields)
