"""The engine as the worker and the user start it."""

import subprocess
import sys

from cusp_host.mpi import mpiexec_command, rank_environment
from cusp_schema import protocol
from cusp_schema.result import Result
from real_stack import CUSP

PATIENCE = 600  # Seconds, after which ranks are taken to wait for each other for ever.


class Run:
    """One finished run under mpiexec. `job` is a Job, or the text of a job file."""

    def __init__(self, job, folder, ranks=1, checkpoint=None, stop=False):
        self.folder, job_file = folder, folder.with_suffix(".json")
        folder.mkdir()
        job_file.write_text(job if isinstance(job, str) else job.model_dump_json())
        if stop:
            (folder / protocol.STOP_FILE).touch()
        engine = [sys.executable, "-m", protocol.ENGINE_MODULE, job_file, folder]
        process = subprocess.run(
            [*mpiexec_command(ranks), *engine, *filter(None, [checkpoint])],
            env=rank_environment() | {"MPIEXEC_TIMEOUT": str(PATIENCE)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        self.status, self.log = process.returncode, process.stdout + process.stderr

    @property
    def result(self):
        assert self.status == 0, self.log
        return Result.model_validate_json((self.folder / protocol.RESULT_FILE).read_bytes())

    @property
    def failure(self):
        assert not (self.folder / protocol.RESULT_FILE).exists()
        assert "Traceback" not in self.log
        document = (self.folder / protocol.FAILURE_FILE).read_bytes()
        return protocol.Failure.model_validate_json(document)

    @property
    def events(self):
        lines = (self.folder / protocol.EVENTS_FILE).read_text().splitlines()
        return [protocol.Progress.model_validate_json(line) for line in lines]


def compute(job, *words, folder):
    """`cusp compute` in `folder`, with the job, or a file's text, on standard input."""
    text = job if isinstance(job, str) else job.model_dump_json()
    command = [*CUSP, "compute", "-", *words]
    process = subprocess.run(
        command, input=text, cwd=folder, capture_output=True, text=True, timeout=PATIENCE
    )
    assert "Traceback" not in process.stderr
    return process
