"""The folders of the releases, and what it means that one's answer is kept."""

from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def losses(earlier, now, place=""):
    """Where a document differs from an earlier one, other than by keys that were added."""
    if isinstance(earlier, dict) and isinstance(now, dict):
        for key, value in earlier.items():
            yield from losses(value, now.get(key, "(gone)"), f"{place}/{key}")
    elif isinstance(earlier, list) and isinstance(now, list) and len(earlier) == len(now):
        for index, pair in enumerate(zip(earlier, now, strict=True)):
            yield from losses(*pair, f"{place}/{index}")
    elif earlier != now:
        yield f"{place}: {earlier!r} became {now!r}"
