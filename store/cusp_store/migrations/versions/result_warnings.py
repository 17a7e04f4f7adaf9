"""A result's warnings beside its figures, and a warning on relaxed scans that held nothing."""

import itertools
import json
import math
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_NOT_HELD = (
    "This relaxed scan did not hold its bond: the distance is where the relaxation started, not "
    "where it ended. Submit the scan again to hold it."
)
_ANGSTROM = {"angstrom": 1.0, "bohr": 0.529177210544}
_ROWS_AT_ONCE = 200

_jobs = sa.table(
    "jobs",
    *map(sa.column, ("number", "study", "job", "result")),
    sa.column("member", sa.JSON),
    sa.column("result_warnings", sa.JSON),
)
_studies = sa.table("studies", sa.column("id"), sa.column("distance_units"))


def upgrade() -> None:
    """Add the column, and fill it from the stored results."""
    op.add_column("jobs", sa.Column("result_warnings", sa.JSON))
    for number, result in _rows(sa.select(*_jobs.c["number", "result"]), "result"):
        if warnings := json.loads(result).get("warnings"):
            _change(number, result_warnings=warnings)
    scans = sa.select(*_jobs.c["number", "job", "member"], _studies.c.distance_units).where(
        _jobs.c.study == _studies.c.id, _studies.c.distance_units.is_not(None)
    )
    for number, text, member, units in _rows(scans, "member"):
        job = json.loads(text)
        if job["task"] == "relax" and not _held(job, member["distance"] * _ANGSTROM[units]):
            warnings = " ".join(filter(None, [_NOT_HELD, member.get("warnings")]))
            _change(number, member=member | {"warnings": warnings})


def _held(job: dict[str, Any], angstrom: float) -> bool:
    """The scan's atoms were not stored, but two fixed ones at just its distance are they."""
    molecule = job["molecule"]
    fixed = [molecule["positions"][atom] for atom in job["relax"]["fixed"]]
    length = angstrom / _ANGSTROM[molecule["units"]]
    return any(abs(math.dist(*pair) - length) < 1e-9 for pair in itertools.combinations(fixed, 2))


def _rows(query: sa.Select[*tuple[Any, ...]], present: str) -> Iterator[Any]:
    """A few at a time, since all results together need not fit in memory."""
    query = query.where(_jobs.c[present].is_not(None)).order_by(_jobs.c.number)
    last = -1
    while (
        rows := op.get_bind().execute(query.where(_jobs.c.number > last).limit(_ROWS_AT_ONCE)).all()
    ):
        yield from rows
        last = rows[-1].number


def _change(number: int, **values: Any) -> None:
    op.get_bind().execute(sa.update(_jobs).where(_jobs.c.number == number).values(**values))
