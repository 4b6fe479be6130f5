"""The shapes and limits of a phase-type distribution. The core checks that it is one."""

from __future__ import annotations

import numpy as np

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import Array, as_array, as_number, frozen, show
from epiflux._base.errors import InputError

SHORTEST_MEAN, LONGEST_MEAN = 1e-6, 1e6
SLOWEST_RATE, FASTEST_RATE = 1e-12, 1e12


def checked(alpha: object, matrix: object) -> tuple[Array, Array, Array]:
    """α, the matrix and the exit rates, read-only; or the error that names the broken condition."""
    start = as_array(alpha, "alpha")
    if start.ndim != 1 or not 1 <= start.size <= limits.PHASES:
        raise InputError(
            f"alpha has the shape {start.shape}; it must be a list of 1 to {limits.PHASES} probabilities"
        )
    rates = as_array(matrix, "matrix", low=-FASTEST_RATE, high=FASTEST_RATE)
    if rates.shape != (start.size, start.size):
        raise InputError(
            f"matrix has the shape {rates.shape}; it must be square, "
            f"with a row and a column for each of the {start.size} entries of alpha"
        )
    exits = _core.exit_rates(start, rates)
    diagonal = np.diag(rates)
    if (diagonal > -SLOWEST_RATE).any():
        row = np.argmax(diagonal)
        raise InputError(
            f"matrix[{row}][{row}] is {show(diagonal[row])}; it must be at most {-SLOWEST_RATE:g}"
        )
    return start, rates, frozen(exits)


def as_mean(value: object, where: str) -> float:
    """A mean stay in days."""
    return as_number(value, where, low=SHORTEST_MEAN, high=LONGEST_MEAN, days=True)
