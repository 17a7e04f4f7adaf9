"""Preconditioned residuals of approximate eigenpairs, in one pass over memory."""

from cusp_engine.kernels.records import Index1, Real1, Real2
from cusp_engine.kernels.tiles import kernel


@kernel
def precondition(
    orbitals: Real2,
    images: Real2,
    chosen: Index1,
    values: Real1,
    shifts: Real1,
    kinetic: Real1,
    out: Real2,
    errors: Real1,
) -> None:
    """For band b = chosen[k], with r = images[b] - values[b] orbitals[b]:

    out[k] = r / (kinetic + shifts[b]) and errors[k] = r . out[k]. With one row, `out` is reused.
    """
    for index in range(len(chosen)):
        band = chosen[index]
        orbital, image, into = orbitals[band], images[band], out[min(index, len(out) - 1)]
        value, shift, total = values[band], shifts[band], 0.0
        for row in range(len(kinetic)):
            residual = image[row] - value * orbital[row]
            into[row] = residual / (kinetic[row] + shift)
            total += residual * into[row]
        errors[index] = total
