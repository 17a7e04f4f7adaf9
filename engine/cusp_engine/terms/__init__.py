"""The terms of the Kohn-Sham energy: one file each, and one line in TERMS."""

from cusp_engine.space.discretisation import Discretisation
from cusp_engine.terms.electrostatic import Electrostatic
from cusp_engine.terms.field import UniformField
from cusp_engine.terms.kinetic import Kinetic
from cusp_engine.terms.term import Model, Term
from cusp_engine.terms.xc import ExchangeCorrelation

TERMS: tuple[type[Term], ...] = (
    Kinetic,
    ExchangeCorrelation,
    Electrostatic,
    UniformField,
)


def terms_of(model: Model, basis: Discretisation) -> list[Term]:
    """Those that the model has, on one basis."""
    return [term(model, basis) for term in TERMS if term.belongs_to(model)]
