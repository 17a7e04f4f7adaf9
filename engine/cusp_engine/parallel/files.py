"""Files in a folder that all nodes share."""

from collections.abc import Callable
from pathlib import Path

from cusp_engine.parallel.team import Team
from cusp_engine.support.errors import CalculationError
from cusp_engine.support.files import write_whole


def has_appeared(path: Path) -> bool:
    """Whether a file exists that another node may just have made.

    An NFS client remembers for up to a minute that a name was missing, but asks the server
    whenever a folder is opened: nfs(5), on directory entry caching and close-to-open consistency.
    """
    try:
        return path in path.parent.iterdir()
    except OSError:
        return False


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
