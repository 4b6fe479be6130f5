"""The project's one measure of error."""

import numpy as np

DEFAULT_LIMIT = 2e-5
TIGHT_LIMIT = 1e-7


def peak_error(values, expected):
    """The largest difference over time (axis 0) relative to its curve's peak, of at least one person."""
    values, expected = np.asarray(values), np.asarray(expected)
    if values.shape != expected.shape:
        raise ValueError(f"cannot compare shape {values.shape} with {expected.shape}")
    peaks = np.maximum(np.abs(expected).max(axis=0), 1)
    return float((np.abs(values - expected).max(axis=0) / peaks).max())
