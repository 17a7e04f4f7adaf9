"""The Celery queue that tells workers of new jobs. It carries ids and nothing else."""

import hashlib
import logging
import os
import re
import ssl
import stat
from pathlib import Path

from celery import Celery
from kombu.exceptions import OperationalError
from redis import RedisError

from cusp_store.errors import SetupError
from cusp_store.settings import Settings

START_TASK = "cusp.start_job"
_BROKER_ERRORS = (OperationalError, RedisError, OSError)
_VERIFIED = {"ssl_cert_reqs": ssl.CERT_REQUIRED}  # by default kombu takes any certificate
# A socket's path may have 104 bytes on macOS and 108 on Linux, and this one must fit in a URL.
_SOCKET_PATH = re.compile(r"[A-Za-z0-9_./-]{1,100}")

_log = logging.getLogger(__name__)


def embedded_socket(data: Path) -> Path:
    """Where the broker of a data folder listens: in a folder that only this user may enter."""
    path = data / "broker" / "socket"
    if not _SOCKET_PATH.fullmatch(str(path)):
        name = hashlib.sha256(os.fsencode(data)).hexdigest()[:16]
        path = Path("/tmp", f"cusp-{os.getuid()}-{name}", "socket")
    path.parent.mkdir(mode=0o700, exist_ok=True)
    folder = path.parent.lstat()
    if not stat.S_ISDIR(folder.st_mode) or folder.st_uid != os.getuid():
        raise SetupError(
            f"{path.parent} is not a folder of your own, so the broker would not be private; "
            "remove it, choose another --data, or set CUSP_BROKER_URL"
        )
    path.parent.chmod(0o700)
    return path


def queue_name(queue: str) -> str:
    """The broker's name for one of our queues."""
    return f"cusp.{queue}"


class Broker:
    """A Celery application, configured alike for the API and the workers."""

    def __init__(self, settings: Settings) -> None:
        url = settings.broker_url or f"redis+socket://{embedded_socket(settings.data)}"
        self.app = Celery("cusp", set_as_current=False)
        self.app.conf.update(
            # Unlike broker_url, these two do not yield to a CELERY_BROKER_URL in the environment.
            broker_read_url=url,
            broker_write_url=url,
            broker_use_ssl=_VERIFIED if url.startswith("rediss:") else None,
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            broker_transport_options={"socket_timeout": 3, "socket_connect_timeout": 1},
            accept_content=["json"],
            task_serializer="json",
            task_ignore_result=True,
            task_acks_late=False,  # a late acknowledgement would deliver long jobs twice
            worker_disable_prefetch=True,
            worker_enable_remote_control=False,
        )

    def announce(self, job_id: str, queue: str, hops: int = 0) -> None:
        """Wake a worker for a queued job. If the broker is away, its next heartbeat finds it."""
        try:
            with self.app.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
                self.app.send_task(
                    START_TASK,
                    args=[job_id, hops],
                    queue=queue_name(queue),
                    connection=connection,
                    retry=False,
                    ignore_result=True,
                )
        except _BROKER_ERRORS as error:
            _log.warning("the broker is away (%s); job %s waits for a heartbeat", error, job_id)

    def answers(self) -> bool:
        """Whether the broker can be reached."""
        try:
            with self.app.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
        except _BROKER_ERRORS:
            return False
        return True
