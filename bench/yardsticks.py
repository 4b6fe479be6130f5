"""What epiflux is measured against. The implementations live with the tests, which check them."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from reference.accuracy import DEFAULT_LIMIT, peak_error
from reference.documents import UnsupportedError, read_document, write_document
from reference.solve import Reference, Solution
from reference.wheel import Wheel

__all__ = [
    "DEFAULT_LIMIT",
    "Reference",
    "UnsupportedError",
    "Wheel",
    "peak_error",
    "read_document",
    "scipy_baseline",
    "write_document",
]


def scipy_baseline(
    reference: Reference, expected: NDArray[np.float64]
) -> tuple[Callable[[], Solution], float]:
    """An RK45 run and its error, at the loosest tolerance that is as accurate as epiflux promises to be."""
    for tolerance in (1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 1e-8, 1e-9):
        run = partial(reference.run, method="RK45", rel_tol=tolerance, abs_tol=tolerance)
        error = peak_error(run().values, expected)
        if error <= DEFAULT_LIMIT:
            break
    return run, error
