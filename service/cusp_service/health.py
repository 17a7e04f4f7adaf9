"""Whether each part of the service answers."""

from sqlalchemy.exc import SQLAlchemyError

from cusp_schema import __version__
from cusp_schema.status import Health
from cusp_service.context import Service
from cusp_store.disk import DISK_FULL
from cusp_store.errors import DiskAwayError

OK = "ok"
_BROKER_DOWN = "does not answer; jobs are still accepted, and start at a worker's next heartbeat"


def check_health(service: Service) -> Health:
    """Having no worker is reported but is not unhealthy: on a cluster they come and go."""
    parts = {"database": OK, "broker": OK if service.broker.answers() else _BROKER_DOWN}
    try:
        parts["disk"] = DISK_FULL if service.store.disk.full() else OK
    except DiskAwayError as error:
        parts["disk"] = str(error)
    try:
        workers = OK if service.store.workers.living() else "none is alive; jobs will wait"
    except SQLAlchemyError:
        parts["database"], workers = "does not answer", "unknown without the database"
    healthy = all(state == OK for state in parts.values())
    return Health(healthy=healthy, version=__version__, parts=parts | {"workers": workers})
