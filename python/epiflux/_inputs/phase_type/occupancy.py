"""α exp(tQ) for a Markov generator Q, at many times at once.

A matrix exponential for each time would take minutes on a large sample. Instead each time is split into
whole steps, taken by repeated squaring, and a remainder, taken by uniformisation. Nothing is subtracted, so
small probabilities keep their digits and widely different rates do no harm.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from epiflux._base.checks import Array

#: In one step, one jump is expected; more than this many have a probability of 1e-26.
_JUMPS = 24
_CHUNK_VALUES = 2**20
_FOREVER = 1e200


def _poisson(expected: Array) -> Array:
    ratios = expected[:, None] / np.arange(1, _JUMPS + 1)
    return np.cumprod(np.column_stack([np.exp(-expected), ratios]), axis=1)


def _step_matrices(jump: Any, most_steps: float) -> list[Array]:
    """The transition matrices of 1, 2, 4, … steps, until the last state has absorbed everyone."""
    term = np.eye(jump.shape[0])
    matrix = np.zeros_like(term)
    for weight in _poisson(np.ones(1))[0]:
        matrix += weight * term
        term = jump @ term
    matrices: list[Array] = []
    while True:
        # Squaring doubles any error in the row sums. Tiny entries would only slow it down.
        matrix[matrix < 1e-150] = 0
        matrix /= matrix.sum(axis=1, keepdims=True)
        matrices.append(matrix)
        if 2.0 ** len(matrices) > most_steps or not matrix[:, :-1].any():
            return matrices
        matrix = matrix @ matrix


def expected_value(start: Array, generator: Array, values: Array, times: Array) -> Array:
    """start · exp(t generator) · values for each t ≥ 0. The last state must be the absorbing one."""
    size = len(start)
    fastest = -float(generator.diagonal().min()) or 1.0
    jump: Any = np.eye(size) + generator / fastest
    if size > 100:
        from scipy.sparse import csr_array

        jump = csr_array(jump)
    after_jumps = [start]
    for _ in range(_JUMPS):
        after_jumps.append(after_jumps[-1] @ jump)
    remainders, steps = np.modf(np.minimum(times, _FOREVER).ravel() * fastest)
    matrices = _step_matrices(jump, steps.max(initial=0))
    steps = np.minimum(steps, np.nextafter(2.0 ** len(matrices), 0))
    result = np.empty(times.size)
    chunk = _CHUNK_VALUES // max(size, _JUMPS)
    for first in range(0, times.size, chunk):
        part = slice(first, first + chunk)
        state = _poisson(remainders[part]) @ np.array(after_jumps)
        for power, matrix in enumerate(matrices):
            taken = np.floor(steps[part] / 2.0**power) % 2 == 1
            state[taken] = state[taken] @ matrix
        result[part] = state @ values
    return result.reshape(times.shape)
