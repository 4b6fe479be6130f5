"""The conditions under which α and a matrix make a phase-type distribution."""

from __future__ import annotations

import math

import numpy as np

from epiflux._checks import Array, as_array, show
from epiflux._errors import InputError

MOST_PHASES = 1_000
SLOWEST_RATE, FASTEST_RATE = 1e-12, 1e12
#: A sum this near its due value, relative to its largest term, differs by rounding only.
ROUNDING = 1e-10


def prefix(where: str) -> str:
    """What a message starts with, so that a model can name the stage."""
    return f"{where}: " if where else ""


def checked(alpha: object, matrix: object, where: str) -> tuple[Array, Array, Array]:
    """α, the matrix and the exit rates, read-only; or the error that names the broken condition."""
    place = prefix(where)
    start = as_array(alpha, f"{place}alpha", low=0, high=1 + ROUNDING)
    if start.ndim != 1 or not 1 <= start.size <= MOST_PHASES:
        raise InputError(
            f"{place}alpha has the shape {start.shape}; it must be a list of 1 to {MOST_PHASES} probabilities"
        )
    if abs(math.fsum(start) - 1) > ROUNDING:
        raise InputError(f"{place}alpha sums to {math.fsum(start):.12g}; it must sum to 1")
    rates = as_array(matrix, f"{place}matrix", low=-FASTEST_RATE, high=FASTEST_RATE)
    if rates.shape != (start.size, start.size):
        raise InputError(
            f"{place}matrix has the shape {rates.shape}; it must be square, "
            f"with a row and a column for each of the {start.size} entries of alpha"
        )
    diagonal = np.diag(rates)
    moves = rates - np.diag(diagonal)
    if (moves < 0).any():
        row, column = np.argwhere(moves < 0)[0]
        raise InputError(
            f"{place}matrix[{row}][{column}] is {show(rates[row, column])}; "
            "off-diagonal entries are rates and must be at least 0"
        )
    exits = -rates.sum(axis=1)
    exits[np.abs(exits) <= ROUNDING * np.abs(diagonal)] = 0
    if (exits < 0).any():
        row = np.argmax(exits < 0)
        raise InputError(
            f"{place}matrix[{row}] sums to {-exits[row]:.12g}; row sums must be at most 0 "
            "(row i holds the rates out of phase i, and minus their total on the diagonal)"
        )
    if trapped := _phases_without_exit(moves, exits):
        raise InputError(
            f"{place}matrix is singular, as nobody in the phases {show(trapped)} ever leaves; "
            "it must be invertible: every phase must lead to one whose row sum is below 0"
        )
    if (diagonal > -SLOWEST_RATE).any():
        row = np.argmax(diagonal)
        raise InputError(
            f"{place}matrix[{row}][{row}] is {show(diagonal[row])}; it must be at most {-SLOWEST_RATE:g}"
        )
    exits.flags.writeable = False
    return start, rates, exits


def _phases_without_exit(moves: Array, exits: Array) -> list[int]:
    """Given the signs, the matrix is invertible just when there are none; a determinant would underflow."""
    leaves = newest = exits > 0
    while newest.any():
        newest = (moves[:, newest] > 0).any(axis=1) & ~leaves
        leaves = leaves | newest
    return [int(phase) for phase in np.flatnonzero(~leaves)]
