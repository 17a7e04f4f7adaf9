"""The tolerance on a box that gives an atom's integrals a wanted accuracy.

As in the paper, the rule is tried on each element's free atom, whose integrals are known from the
radial mesh. The atom is put at two unremarkable places in a cell, and on a corner, where the
errors of mirrored boxes add up.
"""

import functools

import numpy as np

from cusp_engine.atoms.nuclei import Nuclei
from cusp_engine.atoms.species import Species
from cusp_engine.parallel.team import Team
from cusp_engine.space.mesh import Mesh
from cusp_engine.space.quadrature.rule import Quadrature
from cusp_engine.support.cache import Arrays, cached, source_digest

_TOLERANCES = 1.5 * 10.0 ** -np.arange(4, 9.6, 0.5)
_PLACES = ((0.13, -0.31, 0.52), (0.71, 0.44, -0.09), (1.0, 1.0, 1.0))


def box_tolerance(species: Species, accuracy: float) -> float:
    """What to ask of each box so that the atom's integrals are off by about `accuracy` hartree."""
    errors = np.maximum.accumulate(_errors(species)[::-1])
    return float(np.exp(np.interp(np.log(accuracy), np.log(errors), np.log(_TOLERANCES[::-1]))))


@functools.cache
def _errors(species: Species) -> np.ndarray:
    def measure() -> Arrays:
        errors = [[_error(species, t, place) for place in _PLACES] for t in _TOLERANCES.tolist()]
        return {"errors": np.sqrt(np.mean(np.square(errors), axis=1))}

    key = (species.key, source_digest("space/quadrature", "kernels"))
    return cached(f"quadrature-{species.charge}", key, measure)["errors"]


def _error(species: Species, tolerance: float, place: tuple[float, float, float]) -> float:
    end, centre = species.knots[-1] + 1, species.scale * np.array(place)
    edges = species.scale * np.array([1, 3.5])
    if species.scale < 1:  # A small ion's cells go on growing, as far as anything reaches.
        end = max(species.reach[0], species.radius) + species.scale
        edges = np.append(edges[0], np.geomspace(edges[1], end, 3)[:-1])
    mesh = Mesh((np.concatenate([[-end], -edges[::-1], edges, [end]]),) * 3, order=4)
    nuclei = Nuclei([species], np.zeros(1, int), centre[None])
    rule = Quadrature.adaptive(Team(), mesh, nuclei, [tolerance])
    radii = np.linalg.norm(rule.points.T - centre, axis=1)
    integrals = species.integrate(species.tests, radii, rule.weights / radii)
    return float(np.linalg.norm(integrals - species.test_integrals))
