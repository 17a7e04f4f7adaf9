"""The ways in which a calculation ends without a result. All ranks raise them together."""

BROKE_DOWN = "the iteration broke down; check the geometry, and leave numerics at its defaults"


class CalculationError(Exception):
    """The calculation failed; the message gives the cause and advice."""


class StoppedError(Exception):
    """The calculation was asked to stop, and its checkpoint is written."""
