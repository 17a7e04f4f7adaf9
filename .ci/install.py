"""Keeps .venv in step with pyproject.toml and constraints.txt. Usage: install.py [EXTRA]

Any Python 3 may run this; it looks for a newer one if it must.
"""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / "bin" / "python"


def suitable_python() -> str:
    if sys.version_info[:2] >= (3, 11):  # noqa: UP036
        return sys.executable
    for minor in range(11, 20):
        found = shutil.which(f"python3.{minor}")
        if found:
            return found
    sys.exit("Cusp DFT needs Python 3.11 or later; install it, or name it in PYTHON.")


def install(extra: str) -> None:
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    wanted = hashlib.sha256(recipe + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / f"installed-{extra or 'base'}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print("Installing Cusp DFT into .venv; the first time, this takes a minute or two.", flush=True)
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check"]
    # A folder that was moved holds scripts that point to the old place.
    activate = VENV / "bin" / "activate"
    usable = PYTHON.exists() and activate.exists() and os.fsencode(VENV) in activate.read_bytes()
    if not usable and subprocess.call([suitable_python(), "-m", "venv", "--clear", str(VENV)]):
        sys.exit("Could not make .venv; on Debian and Ubuntu, install python3-venv.")
    target = f".[{extra}]" if extra else "."
    done = subprocess.run(
        [*pip, "install", "--quiet", "--constraint", "constraints.txt", "--editable", target],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    if done.returncode:
        sys.exit(f"{done.stdout.decode(errors='replace')}\nThe installation failed; see above.")
    # pip leaves an editable install uncompiled, and Python may be told not to write bytecode.
    subprocess.call([str(PYTHON), "-m", "compileall", "-qq", *map(str, ROOT.glob("*/cusp_*"))])
    for path in (stamp, VENV / "installed-base"):
        path.write_text(wanted)


if __name__ == "__main__":
    with Path(__file__).open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # two commands started together install once
        try:
            install(sys.argv[1] if len(sys.argv) > 1 else "")
        except KeyboardInterrupt:
            sys.exit(130)
