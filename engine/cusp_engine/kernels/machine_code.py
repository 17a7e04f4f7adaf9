"""The kernels' machine code for this processor: from the cache, or compiled on all cores."""

import contextlib
import functools
import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import llvmlite
import llvmlite.binding as llvm
import numpy as np

from cusp_engine.support.cache import Arrays, cache_folder, cached, source_digest
from cusp_engine.support.files import write_whole

PLAN_FILE = "plan.json"
"""The compiler's first word: how many `kernels` there are, and how many `processes` share them."""
_POLL_SECONDS = 0.2


@functools.cache
def _target() -> tuple[str, str, str]:
    """The system, the processor and its features."""
    features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def target_machine() -> llvm.TargetMachine:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, processor, features = _target()
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=processor, features=features, opt=3, jit=True
    )


def machine_code(announce: Callable[[str], None]) -> Arrays:
    """An object file under each kernel's name, and the `manifest` of them all as JSON.

    Of processes that ask at once, one compiles. It posts its progress in the cache, and the others
    announce it too: the one that a user watches is often not the one that came first.
    """
    digest = source_digest("kernels")
    notice, heard = cache_folder() / f"kernels-{digest[:16]}.progress", set()

    def post(message: str) -> None:
        announce(message)
        with contextlib.suppress(OSError):
            write_whole(notice, message.encode())

    def relay() -> None:
        with contextlib.suppress(OSError):
            if (message := notice.read_text(errors="replace")) not in heard:
                heard.add(message)
                announce(message)

    def make() -> Arrays:
        try:
            return _compile(post)
        finally:
            with contextlib.suppress(OSError):
                notice.unlink()

    return cached("kernels", (digest, llvmlite.__version__, *_target()), make, waiting=relay)


def _compile(announce: Callable[[str], None]) -> Arrays:
    """In a process of its own: a rank may not fork, and should not keep numba in its memory."""
    from cusp_host.tether import Tethered

    announce(
        "Compiling the kernels for this processor. This happens once, and takes one core "
        "from half a minute to two minutes; several cores share the work."
    )
    with tempfile.TemporaryDirectory(prefix="cusp-kernels-") as name:
        folder, shown = Path(name), 0
        command = [sys.executable, "-P", "-m", "cusp_engine.kernels.compiler", name]
        with (folder / "log").open("wb") as log:
            compiler = Tethered(command, grace_seconds=0, output=log)
        try:
            status = None
            while status is None:
                status = compiler.wait(_POLL_SECONDS)
                if (done := len(list(folder.glob("*.o")))) > shown:
                    shown, plan = done, json.loads((folder / PLAN_FILE).read_text())
                    cores = f"{plan['processes']} core{'s' * (plan['processes'] > 1)}"
                    announce(f"Compiled {done} of {plan['kernels']} kernels, on {cores}.")
        finally:
            compiler.stop()
        if status:
            cause = (folder / "log").read_text(errors="replace").strip()
            raise RuntimeError(f"compiling the kernels ended with status {status}: {cause}")
        objects = {path.stem: np.fromfile(path, np.uint8) for path in folder.glob("*.o")}
        manifest = {key: json.loads((folder / f"{key}.json").read_text()) for key in objects}
    return {**objects, "manifest": np.array(json.dumps(manifest))}
