"""The spin of the Kohn-Sham determinant."""

from cusp_engine.refinement.ground_state import GroundState


def spin_squared(ground: GroundState) -> float:
    """<S^2> = S_z^2 + N / 2 - sum_ij f_i f_j <i up | j down>^2; S (S + 1) where spins are alike."""
    job = ground.system.job
    spin = (job.multiplicity - 1) / 2
    if not job.polarized:
        return spin * (spin + 1)
    up, down = ground.step.bands
    overlaps = ground.basis.space.team.sum(up.orbitals @ down.orbitals.T)
    shared = float(up.occupations @ overlaps**2 @ down.occupations)
    return max(spin**2 + job.molecule.electrons / 2 - shared, spin * (spin + 1))
