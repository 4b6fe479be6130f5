"""What daily counts say once gaps and the pattern of the week are taken out. Days are the first axis."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from epiflux._base.checks import Array
from epiflux._base.errors import InputError

WEEK = 7
_PATTERN_DAYS = 6 * WEEK
# A smooth curve seems to have a pattern of up to this size.
_NO_PATTERN = 0.02
# Poisson counts without a pattern exceed this χ², of six degrees of freedom, once in a hundred times.
_CHANCE = 16.8
# A weekday with less than this share of its cases says too little about them to be scaled up.
_CLOSED = 0.2
_ROUNDS = 8


def filled(counts: Array) -> Array:
    """Straight lines over the gaps."""
    days, columns = np.arange(len(counts)), counts.reshape(len(counts), -1).copy()
    for column in columns.T:
        if (missing := np.isnan(column)).any():
            column[missing] = np.interp(days[missing], days[~missing], column[~missing])
    return columns.reshape(counts.shape)


def _adjusted(counts: Array, factors: Array) -> Array:
    """Counts over their days' factors, and NaN on days that report next to nothing."""
    adjusted: Array = (counts.T / np.where(factors < _CLOSED, np.nan, factors)).T
    return adjusted


def weekday_factors(counts: Array) -> Array:
    """For each day, the ratio of its weekday's counts to the mean of the week around it. They average 1."""
    if len(counts) < 2 * WEEK:
        raise InputError(
            f"cases has {len(counts)} days; finding the pattern of the week takes {2 * WEEK}, "
            "so give more, or turn weekdays off"
        )
    every = np.arange(len(counts)) % WEEK
    totals, weekdays = counts[-_PATTERN_DAYS:].sum(axis=(1, 2)), every[-_PATTERN_DAYS:]
    inner, factors = slice(WEEK // 2, -(WEEK // 2)), np.ones(WEEK)
    # While cases grow, the pattern leaks into the weekly mean, so that is taken again of adjusted counts.
    for _ in range(_ROUNDS):
        adjusted, days = _adjusted(totals, factors[weekdays]), np.arange(len(totals))
        if not (present := ~np.isnan(adjusted)).any():
            return np.ones(len(counts))
        bridged = np.interp(days, days[present], adjusted[present], left=np.nan, right=np.nan)
        means = np.convolve(bridged, np.full(WEEK, 1 / WEEK), mode="valid")
        known = ~np.isnan(means + totals[inner])
        seen, expected = (
            np.bincount(weekdays[inner][known], part[known], WEEK) for part in (totals[inner], means)
        )
        if not seen.any():
            return np.ones(len(counts))
        np.divide(seen, expected, out=factors, where=expected > 0)
        factors /= factors.mean()
    is_real = np.abs(factors - 1).max() > _NO_PATTERN and expected @ (factors - 1) ** 2 > _CHANCE
    return factors[every] if is_real else np.ones(len(counts))


class Trend(NamedTuple):
    """A polynomial for each variant and group, in days since the last observation."""

    #: (power, variant, group)
    coefficients: Array

    @classmethod
    def fit(cls, counts: Array, factors: Array, order: int) -> Trend:
        """Least squares of the counts that are there, against the polynomial times each day's factor."""
        # Powers of days in [-1, 0] keep the problem well conditioned.
        span = max(len(counts) - 1, 1)
        design = polynomial.polyvander(np.arange(1 - len(counts), 1) / span, order) * factors[:, None]
        coefficients = np.empty((order + 1, *counts.shape[1:]))
        for variant, group in np.ndindex(counts.shape[1:]):
            known = ~np.isnan(column := counts[:, variant, group])
            solution, _, rank, _ = np.linalg.lstsq(design[known], column[known], rcond=None)
            coefficients[:, variant, group] = solution
            if rank <= order:
                raise InputError(
                    f"too few of the last {len(counts)} days report cases for a polynomial of order {order}; "
                    "give more fit_days, or a lower polynomial_order"
                )
        return cls(coefficients / float(span) ** np.arange(order + 1)[:, None, None])

    def at(self, days: Array | float) -> Array:
        """The values (variant, group) at one time, or at one for each group."""
        return np.asarray(polynomial.polyval(days, self.coefficients, tensor=False), dtype=np.float64)

    def derivatives(self, order: int) -> Array:
        """(order, variant, group) at the last observation."""
        kept = self.coefficients[: order + 1]
        return np.array([math.factorial(power) * part for power, part in enumerate(kept)])


def even_counts(counts: Array, factors: Array, trend: Trend) -> Array:
    """The counts as they would be without gaps and weekdays."""
    adjusted = _adjusted(counts, factors)
    adjusted[-1] = np.where(np.isnan(adjusted[-1]), trend.at(0.0).clip(0), adjusted[-1])
    return filled(adjusted)


def weekly_growth(counts: Array) -> float:
    """The growth a day from the week before last to the last, over all groups and variants."""
    if len(counts) < 2 * WEEK:
        raise InputError(f"cases has {len(counts)} days; match_growth needs {2 * WEEK}")
    before, last = counts[-2 * WEEK :].reshape(2, -1).sum(axis=1)
    if not (before > 0 and last > 0):
        raise InputError("match_growth needs cases in each of the last two weeks, and one has none")
    return math.log(last / before) / WEEK
