"""The ways in which a calculation ends without a result. All ranks raise them together."""

BROKE_DOWN = "the iteration broke down; check the geometry, and leave numerics at its defaults"


class CalculationError(Exception):
    """The calculation failed; the message gives the cause and advice."""


class SpuriousStateError(Exception):
    """The basis holds a state that only the quadrature's noise makes deep."""


class StoppedError(Exception):
    """The calculation was asked to stop, and its checkpoint is written."""
