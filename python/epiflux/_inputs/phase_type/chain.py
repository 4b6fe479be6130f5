"""Occupancy of a chain of phases with its derivatives, as the fits of stay times and waning need them.

The probability of being in phase k has the Laplace transform Π_(i<k) λ_i/(λ_i + s) / (λ_k + s), which is
as easy to differentiate as to evaluate and is not troubled by equal rates. It is inverted on Talbot's
contour, with the fixed parameters of Abate and Valkó.
"""

from __future__ import annotations

import numpy as np

from epiflux._base.checks import Array


class Chain:
    """Phases passed one after another at the given rates, seen at the given positive times."""

    def __init__(self, rates: Array, times: Array) -> None:
        count = 16 + len(rates) // 2
        angles = np.pi * np.arange(1, count) / count
        cotangents = 1 / np.tan(angles)
        radius = 0.4 * count
        contour = radius * np.append(1, angles * (cotangents + 1j))
        slopes = np.append(0.5, 1 + 1j * (angles * (1 + cotangents**2) - cotangents))
        self._weights = 0.4 * np.exp(contour) * slopes
        self._contour = contour
        # Axes: phase, time, point of the contour. Time is scaled to 1.
        scaled = np.multiply.outer(rates, times)[..., None]
        self._poles = 1 / (scaled + contour)
        self._transforms = self._poles.copy()
        for phase in range(1, len(rates)):
            self._transforms[phase] *= self._transforms[phase - 1] * scaled[phase - 1]
        #: The probability of being in each phase: (time, phase).
        self.occupancy: Array = (self._transforms @ self._weights).real.T

    def rate_derivatives(self, values: Array) -> Array:
        """The derivatives of `occupancy @ values` by the logarithm of each rate: (time, phase)."""
        later = self._transforms * values[:, None, None]
        for phase in range(len(values) - 2, -1, -1):
            later[phase] += later[phase + 1]
        later *= self._poles
        derivatives: Array = (later @ (self._weights * self._contour)).real.T - self.occupancy * values
        return derivatives
