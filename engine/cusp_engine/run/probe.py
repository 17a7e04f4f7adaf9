"""Tries a place as a job would, without computing; cusp_schema.protocol says how it is called."""

import importlib
import sys
from pathlib import Path

from cusp_engine.parallel.world import join_world
from cusp_host.machine import usable_memory_bytes
from cusp_schema import protocol


def main(folder: Path) -> int:
    world = join_world()
    importlib.import_module("cusp_engine.run.rank")  # An installation may be broken on one node.
    try:
        (folder / str(world.rank)).write_text("written")
    except OSError as error:
        print(f"Error: cannot write in {folder.parent}: {error.strerror}", file=sys.stderr)
        return 1
    sys.stdout.write(f"{protocol.MEMORY} {world.rank} {usable_memory_bytes()}\n")
    return 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
