"""Store what a release writes, in the folder named by its version. docs/architecture.md says how.

Only the release's own Python may run this. The folder's program.py is written, not generated.
"""

import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import make_checkpoints
import make_store
import public_surface

import cusp_client
import cusp_schema


def pack_client(path):
    """The light install as an archive that Python can import from."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for package in (cusp_client, cusp_schema):
            folder = Path(package.__file__).parent
            for source in sorted(folder.rglob("*.py")):
                archive.write(source, source.relative_to(folder.parent))


def main():
    target = Path(__file__).parent / cusp_schema.__version__
    if not (target / "checkpoints").exists():
        make_checkpoints.make(target / "checkpoints")
    openapi = make_store.make(target / "store.tar.xz")
    pack_client(target / "client.zip")
    (target / "surface.txt").write_text("\n".join([*sorted(public_surface.lines(openapi)), ""]))
    cusp = shutil.which("cusp", path=Path(sys.executable).parent)
    job, output = target / "checkpoints" / "relax.job.json", target / "result.h5"
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([cusp, "compute", job, "--output", output], cwd=folder, check=True)


if __name__ == "__main__":
    main()
