"""The total energy by term."""

from cusp_engine.refinement.ground_state import GroundState
from cusp_schema.result import EnergyComponents


def energy_components(ground: GroundState) -> EnergyComponents:
    """In hartree. The kinetic energy is what the others leave of the total."""
    density, parts = ground.step.density_next, dict[str, float]()
    for term in ground.terms:
        for name, energy in term.energies(density).items():
            parts[name] = parts.get(name, 0.0) + energy
    return EnergyComponents(kinetic=ground.step.total - sum(parts.values()), **parts)
