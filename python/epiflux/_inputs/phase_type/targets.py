"""What a stay time is fitted to, reduced to two moments and points of a distribution function."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from epiflux._base import limits
from epiflux._base.checks import Array, as_array, as_number, index_of, show
from epiflux._base.errors import InputError
from epiflux._inputs.phase_type.validation import as_mean

FAMILIES = ("gamma", "lognormal", "weibull")
TOLERANCE = 0.01


class Target(NamedTuple):
    """`levels` is the distribution function at `times`. Both ascend; at a jump a time comes twice."""

    name: str
    mean: float
    sd: float
    times: Array
    levels: Array
    tolerance: float
    outlines: dict[str, tuple[Array, Array]]


def as_target(value: object, mean: object = None, sd: object = None, resolution: object = None) -> Target:
    """The target that the arguments of `PhaseType.fit` describe."""
    is_family = value is None or isinstance(value, str)
    if resolution is not None and (is_family or hasattr(value, "cdf")):
        raise InputError(f"resolution is {show(resolution)}; it applies only to observed durations")
    if is_family:
        family = FAMILIES[index_of("distribution", "gamma" if value is None else value, FAMILIES)]
        if mean is None or sd is None:
            raise InputError("a fit needs both mean and sd, a SciPy distribution, or durations")
        return _from_moments(family, mean, sd)
    if mean is not None or sd is not None:
        raise InputError("mean and sd cannot be given with a distribution or durations; give one")
    if hasattr(value, "cdf"):
        return _from_distribution(value)
    return _from_durations(value, resolution)


def _from_moments(family: str, given_mean: object, given_sd: object) -> Target:
    mean = as_mean(given_mean, "mean")
    sd = as_number(given_sd, "sd", low=mean / 1000, high=mean * 10, days=True)
    ratio = (sd / mean) ** 2
    distribution: Any
    if family == "gamma":
        distribution = stats.gamma(1 / ratio, scale=mean * ratio)
    elif family == "lognormal":
        distribution = stats.lognorm(math.sqrt(math.log1p(ratio)), scale=mean / math.sqrt(1 + ratio))
    else:
        power = optimize.brentq(
            lambda x: special.gammaln(1 + 2 * x) - 2 * special.gammaln(1 + x) - math.log1p(ratio), 1e-4, 10
        )
        distribution = stats.weibull_min(1 / power, scale=mean / math.gamma(1 + power))
    return _tabulated(distribution, f"{family}(mean {mean:g}, sd {sd:g})", mean, sd)


def _from_distribution(distribution: Any) -> Target:
    if isinstance(distribution, stats.rv_continuous) and not distribution.shapes:
        if not isinstance(distribution, stats.rv_histogram):
            raise InputError(f"scipy.stats.{distribution.name} has no scale; call it, with scale=...")
        distribution = distribution()
    if not isinstance(getattr(distribution, "dist", None), stats.rv_continuous):
        raise InputError(
            f"the distribution is {show(distribution)}; it must be a frozen continuous SciPy "
            "distribution, such as scipy.stats.gamma(5, scale=1.1)"
        )
    name = "histogram" if isinstance(distribution.dist, stats.rv_histogram) else distribution.dist.name
    with np.errstate(all="ignore"):
        negative, mean, sd = distribution.cdf(0), distribution.mean(), distribution.std()
    if np.ndim(negative) or np.isnan(negative):
        raise InputError(f"the parameters of the {name} distribution must be single, valid numbers")
    if negative > 1e-6:
        raise InputError(
            f"the {name} distribution is negative with probability {negative:.3g}; "
            "a stay time must not be, so truncate it at 0"
        )
    mean = as_mean(mean, f"the mean of the {name} distribution")
    sd = float(sd) if np.isfinite(sd) else math.inf
    return _tabulated(distribution, f"{name}(mean {mean:g}, sd {sd:g})", mean, sd)


def _tabulated(distribution: Any, name: str, mean: float, sd: float) -> Target:
    with np.errstate(all="ignore"):
        # Quantiles can be slow, so few are taken, closer in the tails, and the gaps are filled evenly.
        quantiles = distribution.ppf(np.sin(np.linspace(0, np.pi / 2, 202)[1:-1]) ** 2)
        quantiles = np.append(0, np.maximum(quantiles, 1e-30 * mean))
        times = np.unique(np.interp(np.arange(1, 4001) / 20, np.arange(201), quantiles))
        levels = as_array(distribution.cdf(times), f"the distribution function of {name}")
        shown = np.linspace(0, distribution.ppf(0.998), 401)[1:]
        outlines = {"pdf": (shown, distribution.pdf(shown)), "cdf": (shown, distribution.cdf(shown))}
    return Target(name, mean, sd, times, levels, TOLERANCE, outlines)


def _from_durations(value: object, resolution: object) -> Target:
    durations = np.sort(as_array(value, "durations", low=0, high=1e9, days=True), axis=None)
    if np.ndim(value) != 1 or not 2 <= durations.size <= limits.DURATIONS:  # type: ignore[arg-type]
        raise InputError(
            f"durations is {show(value)}; it must be a list of 2 to {limits.DURATIONS} numbers of days"
        )
    distinct, counts = np.unique(durations, return_counts=True)
    if distinct.size < 2:
        raise InputError(
            f"all durations are {distinct[0]:g}; they must differ. "
            "For a nearly fixed stay take an Erlang law with many stages"
        )
    mean = as_mean(durations.mean(), "the mean of the durations")
    if resolution is None:
        unit = min(1.0, float(np.diff(distinct).min())) if distinct.size < durations.size else 0.0
    else:
        unit = as_number(resolution, "resolution", low=0, days=True)
        if unit > np.diff(distinct).min() * (1 + 1e-6):
            raise InputError(
                f"resolution is {unit:g}, but two durations are {np.diff(distinct).min():g} apart; "
                "round them to the resolution first"
            )
    # Rounding adds unit²/12 to the variance (Sheppard), unless nearly all durations round to one value.
    variance = float(durations.var(ddof=1))
    variance -= min(unit**2 / 12, variance / 2)
    # Rounded durations tell the distribution function only at the edges of their classes.
    after = np.cumsum(counts) / durations.size
    times = np.column_stack([distinct - unit / 2, distinct + unit / 2]).ravel()
    levels = np.column_stack([after - counts / durations.size, after]).ravel()
    times = np.maximum.accumulate(np.maximum(times, 1e-30 * mean))
    rounded = f" rounded to {unit:g}" if unit > 1e-3 * mean else ""
    return Target(
        name=f"{durations.size} durations{rounded}",
        mean=mean,
        sd=math.sqrt(variance),
        times=times,
        levels=levels,
        tolerance=max(TOLERANCE, 1 / math.sqrt(durations.size)),
        outlines=_sample_outlines(durations, unit),
    )


def _sample_outlines(durations: Array, unit: float) -> dict[str, tuple[Array, Array]]:
    end = float(np.quantile(durations, 0.998, method="higher")) or float(durations[-1])
    width = end / min(40, math.ceil(math.sqrt(durations.size)) + 2)
    if unit > 1e-3 * width:
        width = unit * max(1, round(width / unit))
    edges = np.maximum(durations[0] - unit / 2 + width * np.arange((end - durations[0]) // width + 3), 0)
    density = np.histogram(durations, edges)[0] / durations.size / np.diff(edges)
    shown = np.linspace(0, edges[-1], 1000)
    return {
        "pdf": (np.repeat(edges, 2), np.pad(np.repeat(density, 2), 1)),
        "cdf": (shown, np.searchsorted(durations, shown, side="right") / durations.size),
    }
