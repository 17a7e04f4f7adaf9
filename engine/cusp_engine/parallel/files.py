"""Files that one rank writes for all."""

from collections.abc import Callable
from pathlib import Path

from cusp_engine.parallel.team import Team
from cusp_engine.support.errors import CalculationError
from cusp_engine.support.files import write_whole


def write_together(team: Team, path: Path, content: Callable[[], bytes]) -> None:
    """The first rank writes; if it cannot, all raise CalculationError."""

    def attempt() -> str | None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, content())
        except OSError as error:
            return (
                f"cannot write {path.name}: {error.strerror}; check the folder and its free space"
            )
        return None

    if failure := team.agree(attempt):
        raise CalculationError(failure)
