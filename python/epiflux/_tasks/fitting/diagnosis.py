"""Whether a fit has converged, and what else its reader should know."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import optimize, special

from epiflux._base.checks import Array, listing
from epiflux._base.errors import InputError, SolverError
from epiflux._tasks.fitting.families import LEAST_MEAN
from epiflux._tasks.fitting.objective import Objective
from epiflux._tasks.fitting.running_totals import running_totals
from epiflux._tasks.fitting.search import Optimum
from epiflux._tasks.fitting.uncertainty import Uncertainty

# A further step may promise this much log-likelihood: a fifth of a standard error.
_LEFT_TO_GAIN = 0.02
# Data without noise are matched only as closely as the solver works.
_SOLVER_ERROR = 1e-5
# A value that would lie this many errors from zero if the others were known, yet lies within two, is tied.
_SHARP = 20
# An estimate lies on a bound if it is this share of its standard error from it.
_NEAR = 1e-3
_OVERDISPERSED = 2
# The correlation of successive residuals that is worth a warning, if it is this many standard errors too.
_DRIFTING, _BEYOND_CHANCE = 0.5, 3
# Half the 95 % point of the likelihood-ratio test for one parameter.
_AS_LIKELY = 1.92
RIVAL = "another optimum fits about as well"


def is_stationary(objective: Objective, optimum: Optimum, free: list[int]) -> bool:
    """Whether no step of the free unknowns promises a gain. An optimiser also stops at a jump or a wall."""
    unknowns, vector = objective.unknowns, optimum.vector
    residuals, factors = objective.residuals(optimum.means, vector)
    jacobian = (optimum.slopes[free] * factors).T
    lengths = np.linalg.norm(jacobian, axis=0)
    # Beyond a tenth of its size or its bounds, a linear step promises what the model does not keep.
    widths = (unknowns.high - unknowns.low)[free]
    sizes = np.abs(vector[free])
    reach = 0.1 * np.where(np.isfinite(widths), np.maximum(sizes, 0.01 * widths), sizes + 1e-3)
    room = np.clip(np.array([unknowns.low, unknowns.high])[:, free] - vector[free], -reach, reach) * lengths
    if not (acts := room[0] < room[1]).any():
        return True
    columns = np.column_stack([jacobian[:, acts] / lengths[acts], residuals])
    triangle = np.asarray(np.linalg.qr(columns, mode="r"))
    target = -triangle[:, -1]
    step = optimize.lsq_linear(triangle[:, :-1], target, tuple(room[:, acts]), method="bvls")
    blur = _SOLVER_ERROR * np.linalg.norm(optimum.means * factors)
    return bool(target @ target / 2 - step.cost <= max(_LEFT_TO_GAIN, blur**2))


def _blind_error(value: float, low: float, high: float) -> float:
    """The standard error from which on the data say no more than the bounds do."""
    if math.isfinite(high - low):
        # That of a value which is spread evenly between them.
        return (high - low) / math.sqrt(12)
    # An open end leaves only the distance from the other to compare with, unless the value lies on that.
    distance = min(value - low, high - value)
    return distance / _NEAR if distance > _NEAR else math.inf


def undetermined(
    objective: Objective, vector: Array, uncertainty: Uncertainty
) -> tuple[list[str], list[str]]:
    """The names that the data cannot tell apart, and those on which they say next to nothing."""
    unknowns = objective.unknowns
    entangled, idle = [], []
    for position in unknowns.means:
        error, alone = uncertainty.errors[position], uncertainty.lone_errors[position]
        blind = _blind_error(vector[position], unknowns.low[position], unknowns.high[position])
        if alone >= blind:
            idle.append(unknowns.names[position])
        elif error >= blind or _SHARP * alone < abs(vector[position]) < 2 * error:
            entangled.append(position)
    # A partner whose own error stays small is still part of the problem.
    errors = uncertainty.errors
    with np.errstate(invalid="ignore", divide="ignore"):
        is_tied = (np.abs(uncertainty.covariance / np.outer(errors, errors))[entangled] > 0.95).any(axis=0)
    tied = [unknowns.names[at] for at in unknowns.means if at in entangled or is_tied[at]]
    tied = [name for name in tied if name not in idle]
    return (tied, idle) if len(tied) > 1 else ([], idle + tied)


def _on_bounds(objective: Objective, vector: Array, errors: Array, skipped: Sequence[str]) -> Iterator[str]:
    unknowns = objective.unknowns
    for position in unknowns.means:
        for bound in (unknowns.low[position], unknowns.high[position]):
            near = max(_NEAR * errors[position], 1e-7 * abs(vector[position]))
            if abs(vector[position] - bound) <= near and unknowns.names[position] not in skipped:
                yield f"{unknowns.names[position]} = {bound:g}"


def _misfits(objective: Objective, optimum: Optimum) -> Iterator[str]:
    variances = objective.variances(optimum.means, optimum.vector)
    for term in objective.terms:
        name, means = term.series.name, optimum.means[term.part]
        if term.series.likelihood != "gaussian" and (lost := (means <= LEAST_MEAN) & (term.data > 0)).any():
            yield (
                f"the model gives nobody for {lost.sum():,} of the counts of {name!r}, "
                "so these do not guide the fit"
            )
        elif term.noise_position is None:
            scatter = float(np.sum((term.data - means) ** 2 / variances[term.part]))
            if scatter > _OVERDISPERSED * len(means) and special.chdtrc(len(means), scatter) < 1e-3:
                is_poisson = term.series.likelihood == "poisson"
                remedy = 'use "negative_binomial"' if is_poisson else "estimate the noise"
                yield (
                    f"{name!r} scatters with {scatter / len(means):.3g} times the variance that its "
                    f"likelihood allows, so the intervals are too narrow; {remedy}, or improve the model"
                )


def _drifts(objective: Objective, optimum: Optimum) -> Iterator[str]:
    residuals, factors = objective.residuals(optimum.means, optimum.vector)
    for term in objective.terms:
        if not term.data.any():
            continue
        pairs, squares = objective.successive_products(term, residuals), np.square(residuals[term.part]).sum()
        if math.sqrt(squares) <= 10 * _SOLVER_ERROR * np.linalg.norm((optimum.means * factors)[term.part]):
            continue
        if pairs.sum() > max(_DRIFTING * squares, _BEYOND_CHANCE * np.linalg.norm(pairs)):
            yield (
                f"the data of {term.series.name!r} stay on one side of the fit for stretches "
                f"(autocorrelation {pairs.sum() / squares:.2f}), so the model misses something and the "
                "intervals are too narrow"
            )


def _rivals(objective: Objective, best: Optimum, errors: Array, optima: Sequence[Optimum]) -> Iterator[str]:
    names, least_gaps = objective.unknowns.names, np.maximum(4 * errors, 0.01 * np.abs(best.vector))
    for other in optima[1:]:
        gaps = np.abs(other.vector - best.vector)
        apart = [at for at in objective.unknowns.means if gaps[at] > least_gaps[at]]
        if apart and other.log_likelihood > best.log_likelihood - _AS_LIKELY:
            values = listing((f"{names[at]} = {other.vector[at]:.4g}" for at in apart), 10)
            yield (
                f"{RIVAL}, with {values}; "
                "the intervals may leave it out, so choose between them by the bounds"
            )
            return


def _triggers_measures(objective: Objective, vector: Array) -> bool:
    try:
        return bool(objective.problem(vector).run(objective.outputs)[1].measures)
    except (InputError, SolverError):
        # An optimum at the edge of what runs may run only with the search's finer steps.
        return False


def remarks(
    objective: Objective, best: Optimum, optima: Sequence[Optimum], uncertainty: Uncertainty
) -> Iterator[str]:
    """The warnings about an optimum, apart from that on convergence."""
    entangled, idle = undetermined(objective, best.vector, uncertainty)
    if entangled:
        yield (
            f"the data cannot tell apart {listing(entangled)}: other combinations of them fit as well. "
            "Fix one of them, or add another series"
        )
    if idle:
        yield (
            f"the data say next to nothing about {listing(idle)} near the estimates; "
            "fix such values, or start where they act on what is observed"
        )
    if bounded := list(_on_bounds(objective, best.vector, uncertainty.errors, entangled + idle)):
        yield f"estimates lie on their bounds ({listing(bounded)}), where standard errors are rough"
    yield from running_totals(objective, best.vector)
    yield from _misfits(objective, best)
    yield from _drifts(objective, best)
    yield from _rivals(objective, best, uncertainty.errors, optima)
    if _triggers_measures(objective, best.vector):
        yield (
            "thresholds trigger measures, so the likelihood jumps where a trigger moves to another check; "
            "the optimum may be a local one, and the intervals hold the measures' times fixed"
        )
