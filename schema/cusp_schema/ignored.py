"""Options that are valid alone, but that another option of the same job leaves without effect.

They get a warning and no refusal, since such jobs are stored and programs send them.
"""

from cusp_schema.job import Job, Numerics, Outputs, Relax


def ignored_options(job: Job) -> list[str]:
    """One sentence for each option that is set and does nothing."""
    outputs, numerics = job.outputs, job.numerics
    cases = {
        f"relax.max_steps has no effect on task {job.task!r}; use task 'relax', or drop it.": (
            job.relax.max_steps != Relax().max_steps and job.task in ("energy", "forces")
        ),
        "outputs.spacing has no effect without cube files; ask for a density or an orbital, or "
        "drop it.": (
            outputs.spacing != Outputs().spacing
            and not (outputs.density or outputs.spin_density or outputs.orbitals)
        ),
        "numerics.cutoff has no effect on the classical basis, which has no enrichments; use basis "
        "'enriched', or drop it.": (
            numerics.cutoff != Numerics().cutoff and numerics.basis == "classical"
        ),
    }
    return [message for message, applies in cases.items() if applies]
