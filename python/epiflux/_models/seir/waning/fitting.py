"""Recovered stages fitted to waning curves."""

from __future__ import annotations

import math
from typing import NamedTuple, get_args

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_integer, as_number, index_of, prefix, show
from epiflux._base.errors import InputError, warn
from epiflux._inputs.phase_type.chain import Chain
from epiflux._inputs.phase_type.slsqp import minimised
from epiflux._models.seir.waning.curve import Method, Waning, by_outcome
from epiflux._models.seir.waning.objective import Objective

METHODS = get_args(Method)


class _Stages(NamedTuple):
    value: float
    logarithms: Array
    protection: Array


class FittedStages(NamedTuple):
    """What a fit found. The mappings are by outcome, and an outline is points of the curve to draw."""

    protection: dict[str, Array]
    waning_rates: Array
    objective: float
    distances: dict[str, float]
    outlines: dict[str, tuple[Array, Array]]


def fit_stages(
    curves: object,
    stages: object,
    where: str,
    *,
    method: object = "free_gamma",
    monotone_penalty: object = 0,
    spread_penalty: object = 0,
) -> FittedStages:
    """`Immunity.fit`, whose warning starts with `where`."""
    count = as_integer(stages, "the number of stages to fit", low=1, high=limits.FITTED_PHASES)
    name = METHODS[index_of("method", method, METHODS)]
    monotone = as_number(monotone_penalty, "monotone_penalty", low=0, high=1e6)
    spread = as_number(spread_penalty, "spread_penalty", low=0, high=1e6)
    given = by_outcome(curves, "curves")
    named = {outcome: _as_curve(curve, f"the curve for {outcome}") for outcome, curve in given.items()}
    objective = Objective(list(named.values()), count, monotone, spread)
    wanes = any(curve._horizon > 0 for curve in named.values())
    if count > 1 and wanes:
        best = _search(objective, name)
    else:
        best = _scored(objective, np.full(count - 1, -math.log(objective.durations[0] / max(count - 1, 1))))
    if count == 1 and wanes:
        warn(
            f"{prefix(where)}one recovered stage cannot wane: its protection is the curve's limit from the "
            f"first day ({objective.limits[0, 0]:g} against infection). Use two recovered stages or more."
        )
    protection = np.hstack([best.protection, objective.limits])
    distances = objective.distances(objective.chain(best.logarithms), best.protection)
    shown = np.linspace(0, 4 * objective.durations[-1], 801)
    return FittedStages(
        protection=dict(zip(named, protection, strict=True)),
        waning_rates=np.exp(best.logarithms),
        objective=best.value,
        distances=dict(zip(named, distances.tolist(), strict=True)),
        outlines={outcome: (shown, curve(shown)) for outcome, curve in named.items()},
    )


def _as_curve(value: object, where: str) -> Waning:
    if isinstance(value, Waning):
        return value
    # Waning.linear without its brackets is callable too, but is no curve.
    if callable(value) and getattr(value, "__self__", None) is not Waning:
        return Waning.custom(value)
    raise InputError(f"{where} is {show(value)}; it must be a function of time, or like Waning.linear(180)")


def _scored(objective: Objective, logarithms: Array, protection: Array | None = None) -> _Stages:
    protection = objective.even if protection is None else protection
    value = objective.evaluate(logarithms, protection, objective.chain(logarithms))[0]
    return _Stages(value, logarithms, protection)


def _best(candidates: list[_Stages]) -> _Stages:
    """The first of those that are as good as any: a later one must gain more than rounding."""
    least = min(each.value for each in candidates)
    return next(each for each in candidates if each.value <= least * (1 + 1e-7) + 1e-7)


def _search(objective: Objective, method: str) -> _Stages:
    count = objective.even.shape[1]
    # Equal rates are a saddle when rates are free, as the order of the stages then hardly matters.
    tilt = np.linspace(0.3, -0.3, count)
    if method == "all_free":
        starts = [_search(objective, simpler) for simpler in METHODS[:2]]
        starts.append(starts[0]._replace(logarithms=starts[0].logarithms + tilt, value=math.inf))
    else:
        starts = _shared_rates(objective, free_protection=method == "free_gamma")
        if method == "free_delta":
            starts = [starts[0], starts[0]._replace(logarithms=starts[0].logarithms + tilt, value=math.inf)]
    return _best([_improved(objective, start, method) for start in starts])


def _shared_rates(objective: Objective, *, free_protection: bool) -> list[_Stages]:
    """The best local minima on a coarse scale of one shared rate: there is often more than one."""
    count = objective.even.shape[1]
    scan = []
    slowest, fastest = 0.25 / objective.durations[-1], 4 * count / objective.durations[0]
    for logarithm in np.arange(math.log(slowest), math.log(fastest), 0.15):
        logarithms = np.full(count, logarithm)
        chain = objective.chain(logarithms)
        protection = objective.best_protection(chain) if free_protection else objective.even
        scan.append(_Stages(objective.evaluate(logarithms, protection, chain)[0], logarithms, protection))
    values = np.pad([each.value for each in scan], 1, constant_values=math.inf)
    dips = np.flatnonzero((values[1:-1] <= values[:-2]) & (values[1:-1] <= values[2:]))
    starts = sorted((scan[index] for index in dips), key=lambda each: each.value)[:3]
    return [*starts, _scored(objective, np.full(count, math.log(count / objective.durations[0])))]


def _improved(objective: Objective, start: _Stages, method: str) -> _Stages:
    count = len(start.logarithms)
    rates = 1 if method == "free_gamma" else count
    # Without penalties the best protection follows from the rates, and need not be searched for.
    is_joint = method != "free_delta" and objective.is_penalised
    scale = math.sqrt(objective.durations[-1])

    def parts(unknowns: Array) -> tuple[Array, Array, Chain]:
        logarithms = np.resize(unknowns[:rates], count)
        chain = objective.chain(logarithms)
        if is_joint:
            return logarithms, unknowns[rates:].reshape(-1, count), chain
        protection = objective.even if method == "free_delta" else objective.best_protection(chain)
        return logarithms, protection, chain

    def value_and_gradient(unknowns: Array, smoothing: float) -> tuple[float, Array]:
        value, by_logarithms, by_protection = objective.evaluate(*parts(unknowns), smoothing)
        gradient = np.append(by_logarithms.reshape(rates, -1).sum(axis=1), by_protection)
        return value / scale, gradient[: len(unknowns)] / scale

    unknowns = np.append(start.logarithms[:rates], start.protection if is_joint else [])
    bounds = [(math.log(objective.slowest), math.log(objective.fastest))] * rates
    bounds += [(0.0, 1.0)] * (len(unknowns) - rates)
    options = {"maxiter": 100 if is_joint else 40, "ftol": 1e-11}
    for smoothing in (1e-2, 1e-4, 1e-6, 1e-8) if objective.is_penalised else (1e-4, 1e-8):
        unknowns = minimised(
            value_and_gradient, unknowns, args=(smoothing,), jac=True, bounds=bounds, options=options
        )
    logarithms, protection, _ = parts(unknowns)
    return _best([_scored(objective, logarithms, np.clip(protection, 0, 1)), start])
