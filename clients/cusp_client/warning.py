"""Python warnings that point at the caller's own line."""

import inspect
import os
import warnings
from pathlib import Path

from cusp_client.errors import ResultWarning
from cusp_client.terminal import printable
from cusp_schema.result import Result

_PACKAGE = f"{Path(__file__).parent}{os.sep}"


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first line outside this package, however deep in it the cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), category, stacklevel=level)


def warn_about(result: Result) -> Result:
    """Give each of a result's warnings as a ResultWarning, and return the result."""
    for text in result.warnings:
        # Python shows a text once for each line, so a loop over molecules needs the formula.
        warn(f"{result.molecule.formula}: {text}", ResultWarning)
    return result
