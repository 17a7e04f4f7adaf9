"""examples/worker.sbatch on a private one-node Slurm (Debian: slurmctld slurmd slurm-client)."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from real_stack import until
from sample_jobs import HYDROGEN, has_water_energy, hold_in_mid_job, on, signal_all
from servers import free_port

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        os.geteuid() != 0 or not shutil.which("slurmd"), reason="needs Slurm's daemons, and root"
    ),
]
SCRIPT = Path(__file__).parents[2] / "examples" / "worker.sbatch"
CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
AuthInfo=socket={folder}/munge.socket
SlurmUser=root
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/controller.pid
SlurmdPidFile={folder}/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4096 State=IDLE
PartitionName=all Nodes=ALL Default=YES State=UP
"""


@pytest.fixture
def cluster(new_stack):
    """A server without workers, and a function that runs Slurm's commands."""
    stack = new_stack().serve(workers=0)
    folder = Path(tempfile.mkdtemp(prefix="cusp-slurm-"))
    host, ports = socket.gethostname().partition(".")[0], [free_port(), free_port()]
    (folder / "slurm.conf").write_text(CONFIGURATION.format(host=host, ports=ports, folder=folder))
    (folder / "key").write_bytes(os.urandom(128))
    (folder / "key").chmod(0o600)
    stack.environment["SLURM_CONF"] = str(folder / "slurm.conf")
    stack.environment["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    del stack.environment["CUSP_CORES"]
    files = [f"--{name}-file={folder}/{name}" for name in ("key", "pid", "seed")]
    stack.start_program(["munged", "-F", "--force", f"--socket={folder}/munge.socket", *files])
    until((folder / "munge.socket").exists)
    stack.start_program(["slurmctld", "-D"])
    stack.start_program(["slurmd", "-D"])

    def slurm(*words):
        return subprocess.check_output(words, env=stack.environment, cwd=stack.folder, text=True)

    until(lambda: slurm("sinfo", "--noheader", "--format=%t").strip() == "idle", 60, pause=0.5)
    yield stack, slurm
    slurm("scancel", "--me")
    until(lambda: not slurm("squeue", "--noheader"), pause=0.5)
    stack.close()
    shutil.rmtree(folder)


def test_jobs_run_stop_and_resume_under_slurm(cluster):
    stack, slurm = cluster
    sbatch = ("sbatch", "--parsable", "--ntasks=2", SCRIPT)
    allocation = slurm(*sbatch).strip()
    [worker] = until(stack.workers)
    assert (worker["cores"], worker["memory_bytes"]) == (2, 4 * 2**30)

    wide = stack.finish(stack.submit(on(HYDROGEN, ranks=2)))
    assert stack.get(f"/v1/jobs/{wide['id']}/result")["provenance"]["ranks"] == 2

    # Two steps share the allocation.
    (cancelled, _), (resumed, ranks) = (hold_in_mid_job(stack, ranks=1) for _ in range(2))
    stack.http.post(f"/v1/jobs/{cancelled}/cancel")
    until(lambda: not stack.processes(job_id=cancelled), seconds=5)

    slurm("scancel", "--batch", "--signal=TERM", allocation)  # as --signal=B:TERM does
    until((stack.data / "jobs" / resumed / "1" / "stop").exists)
    signal_all(ranks, signal.SIGCONT)
    until(lambda: stack.job(resumed)["state"] == "queued")
    slurm(*sbatch)
    job = stack.finish(resumed)
    assert has_water_energy(job)
    assert job["history"][0]["iteration"] > 1
