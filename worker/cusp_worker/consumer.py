"""The Celery side of a worker: a message about a new job starts it at once."""

import threading
from contextlib import suppress

from sqlalchemy.exc import SQLAlchemyError

from cusp_schema.status import JobState
from cusp_store.broker import START_TASK, Broker, queue_name
from cusp_store.errors import StoreError
from cusp_worker.worker import Worker


def start_consumer(worker: Worker, broker: Broker) -> None:
    """Listen to the worker's queues in the background, for as long as the process lives."""

    def start_job(job_id: str, hops: int) -> None:
        # SQL decides the order, so the job that starts may be one ahead of this one.
        worker.fill()
        with suppress(StoreError, SQLAlchemyError):
            _pass_on(worker, broker, job_id, hops)

    broker.app.task(name=START_TASK, shared=False, lazy=False)(start_job)
    broker.app.set_default()  # Celery looks a task up in the default application as it runs it
    # The task returns at once, since cores are counted by the scheduler, not by a pool.
    controller = broker.app.WorkController(
        hostname=f"cusp@{worker.info.id}",
        queues=[queue_name(queue) for queue in worker.info.queues],
        pool_cls="solo",
        concurrency=1,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    threading.Thread(target=controller.start, name="celery", daemon=True).start()


def _pass_on(worker: Worker, broker: Broker, job_id: str, hops: int) -> None:
    """Offer a job that did not start here to the others; Redis serves its listeners in turn."""
    job = worker.store.jobs.status(job_id)
    if job.state != JobState.QUEUED:
        return
    others = [
        other
        for other in worker.store.workers.living()
        if other.id != worker.info.id and job.queue in other.queues
    ]
    if hops < len(others) and any(other.cores_in_use < other.cores for other in others):
        broker.announce(job_id, job.queue, hops + 1)
