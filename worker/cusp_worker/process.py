"""A worker as a process: its settings, its signals and its name."""

import logging
import signal
import socket
import threading

from pydantic import TypeAdapter, ValidationError

from cusp_schema.job import QueueName
from cusp_store.broker import Broker
from cusp_store.errors import SetupError
from cusp_store.logs import start_logging
from cusp_store.settings import Settings
from cusp_store.store import Store
from cusp_worker.consumer import start_consumer
from cusp_worker.launchers import choose_launcher
from cusp_worker.worker import Worker

_log = logging.getLogger(__name__)


def work(settings: Settings, queues: list[str]) -> None:
    """Serve the queues until a signal comes."""
    start_logging(settings, "info")
    launcher = choose_launcher(settings)
    queues = _checked(queues)
    worker = Worker(Store(settings), launcher, queues)
    info = worker.info
    # A handler interrupts the main thread, which may hold the lock of the event that it sets.
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=worker.stop).start())
    signal.signal(signal.SIGINT, lambda *_: threading.Thread(target=worker.interrupt).start())
    start_consumer(worker, Broker(settings))
    _log.info(
        "worker %s serves %s with %d cores; data in %s",
        *(info.id, ", ".join(info.queues), info.cores, settings.data),
        extra={"worker": info.id},
    )
    worker.run()


def alive_here(settings: Settings) -> bool:
    """Whether a worker of this host holds its lease."""
    return any(worker.host == socket.gethostname() for worker in Store(settings).workers.living())


def _checked(queues: list[str]) -> list[str]:
    try:
        return TypeAdapter(list[QueueName]).validate_python(queues)
    except ValidationError:
        raise SetupError(
            "a queue's name has up to 64 letters, digits, '.', '_' and '-'; "
            "repeat --queue for several"
        ) from None
