"""The search for the shortest chain that meets a tolerance, and the report on it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_integer, as_number, prefix
from epiflux._base.errors import InputError, warn
from epiflux._inputs.phase_type.minimax import Minimax
from epiflux._inputs.phase_type.report import FitReport
from epiflux._inputs.phase_type.targets import Target

if TYPE_CHECKING:
    from epiflux._inputs.phase_type.law import PhaseType

#: Rates times the mean. The first is per phase: an Erlang chain has 1. The second holds for any target.
_GENTLE_RATE, _FASTEST_RATE = 3.0, 200.0
_BANDS = 24


def fitted_law(
    laws: type[PhaseType],
    target: Target,
    where: str,
    *,
    tolerance: object = None,
    max_phases: object = 20,
    max_rate: object = None,
) -> PhaseType:
    """The law for a target, with its report. If it falls short, a warning names it by `where`."""
    allowed = target.tolerance if tolerance is None else as_number(tolerance, "tolerance", low=1e-6, high=1)
    most = as_integer(max_phases, "max_phases", low=1, high=limits.FITTED_PHASES)
    limit = None
    if max_rate is not None:
        limit = as_number(max_rate, "max_rate", above=0, high=1e5 / target.mean) * target.mean
        if limit < 1 - 1e-12:
            raise InputError(
                f"max_rate is {limit / target.mean:g}; "
                f"a mean of {target.mean:g} needs at least {1 / target.mean:g}"
            )
    law = _search(laws, target, allowed, most, limit)
    report = law._fit_report = FitReport(
        target=target.name,
        distance=_distance(law, target.times, target.levels),
        tolerance=allowed,
        phases=law.phases,
        fastest_rate=-float(law.matrix.diagonal().min()),
        mean=law.mean,
        target_mean=target.mean,
        sd=law.sd,
        target_sd=target.sd,
        _outlines=target.outlines,
    )
    if not report.within_tolerance or not _keeps_sd(law, target):
        missed = "the sd" if report.within_tolerance else "the tolerance"
        warn(
            f"{prefix(where)}the fitted stay time misses {missed}. {report}. {_remedy(target, report, most)}"
        )
    return law


def _remedy(target: Target, report: FitReport, most: int) -> str:
    needed = _fewest_phases(target)
    if needed > most:
        way = "raise max_phases" if needed <= limits.FITTED_PHASES else "take an Erlang law"
        return f"So small an sd needs at least {needed} phases: {way}."
    return "A higher max_phases or max_rate may help" + (
        "." if report.within_tolerance else "; a higher tolerance accepts this fit."
    )


def _fewest_phases(target: Target) -> int:
    """No law of n phases has a smaller sd than Erlang's, mean/√n."""
    return max(1, math.ceil((target.mean / max(target.sd, 1e-9 * target.mean)) ** 2 - 1e-7))


def _keeps_sd(law: PhaseType, target: Target) -> bool:
    return math.isinf(target.sd) or math.isclose(law.sd, target.sd, rel_tol=1e-6)


def _distance(law: PhaseType, times: Array, levels: Array) -> float:
    return float(np.abs(law.cdf(times) - levels).max())


def _telling_points(target: Target) -> tuple[Array, Array]:
    """A few points that stand for all: the ends of bands of probability, and each one's extremes."""
    times, levels = target.times, target.levels
    bands = np.sin(np.linspace(0, np.pi / 2, _BANDS + 1)) ** 2
    ends = np.unique(np.append(0, np.minimum(np.searchsorted(levels, bands), len(times) - 1)))
    chosen = set(ends)
    for first, last in itertools.pairwise(ends):
        band = slice(first, last + 1)
        above = levels[band] - np.interp(times[band], times[[first, last]], levels[[first, last]])
        chosen |= {first + above.argmax(), first + above.argmin()}
    return times[sorted(chosen)], levels[sorted(chosen)]


def _search(
    laws: type[PhaseType], target: Target, tolerance: float, most: int, limit: float | None
) -> PhaseType:
    times, levels = _telling_points(target)
    problem = Minimax(times / target.mean, levels, (target.sd / target.mean) ** 2)
    # No law ends more stays by time t than its fastest phase alone would, so a steep start needs this rate.
    needed = float((-np.log1p(-np.maximum(levels - tolerance, 0)) / times).max()) * target.mean
    fewest = _fewest_phases(target)
    longest_erlang = most if limit is None else min(most, math.floor(limit + 1e-9))
    erlang = laws.erlang(min(fewest, longest_erlang), target.mean)
    if fewest > longest_erlang:
        return erlang
    tried = [(_distance(erlang, target.times, target.levels), erlang)]
    if _keeps_sd(erlang, target) and tried[0][0] <= tolerance:
        return erlang

    def suffices(phases: int) -> bool:
        fastest = limit or min(max(_GENTLE_RATE * phases, 5 * needed), _FASTEST_RATE)
        solution = problem.solution(phases, fastest, 0.9 * tolerance)
        if solution is None:
            return False
        gap, rates, reach = solution
        law = laws.coxian(rates=rates / target.mean, continuation=np.minimum(reach[1:] / reach[:-1], 1))
        distance = gap if gap > tolerance else _distance(law, target.times, target.levels)
        tried.append((distance, law))
        return distance <= tolerance

    _probe_lengths(suffices, max(fewest, 2), most)
    tried = [each for each in tried if _keeps_sd(each[1], target)] or tried
    best = min(distance for distance, _ in tried)
    # Where the tolerance is out of reach, phases that gain next to nothing are not worth their cost.
    enough = tolerance if best <= tolerance else 1.05 * best
    return min((law for distance, law in tried if distance <= enough), key=lambda law: law.phases)


def _probe_lengths(suffices: Callable[[int], bool], fewest: int, most: int) -> None:
    """Try lengths in growing strides, then bisect: long chains are the slow ones to fit."""
    failed, stride = fewest - 1, 1.0
    while failed < most:
        length = min(failed + int(stride), most)
        if suffices(length):
            while length - failed > 1:
                middle = (failed + length) // 2
                failed, length = (failed, middle) if suffices(middle) else (middle, length)
            return
        failed, stride = length, stride * 1.7
