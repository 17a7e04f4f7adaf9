"""The one place that refuses a valid job which this version cannot compute."""

from cusp_schema.job import Job


class UnsupportedError(ValueError):
    """The job asks for a feature that is not built yet."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(f"{field}: {message}")
        self.field = field
        self.message = message


def require_supported(job: Job) -> None:
    """Raise UnsupportedError unless the engine can run the job."""
    if job.task != "energy" and job.numerics.basis == "classical":
        raise UnsupportedError(
            "task", f"{job.task!r} is not supported with the classical basis; use basis 'enriched'"
        )
    if job.task == "relax" and job.molecule.electrons == 0 and len(job.molecule.species) > 1:
        raise UnsupportedError(
            "task", "bare nuclei only repel each other; use task 'forces', or lower the charge"
        )
