"""Laws as scenario files hold them, and whatever else a model accepts as a law."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from epiflux._base.checks import check_keys, index_of, show
from epiflux._base.errors import InputError, inside
from epiflux._inputs.phase_type.law import PhaseType

_REQUIRED = {
    "exponential": ("mean",),
    "erlang": ("stages", "mean"),
    "phase_type": ("alpha", "matrix"),
    "gamma": ("mean", "sd"),
    "lognormal": ("mean", "sd"),
    "weibull": ("mean", "sd"),
}
_FIT_OPTIONS = ("tolerance", "max_phases", "max_rate")
_SETTINGS = tuple(dict.fromkeys(key for keys in (*_REQUIRED.values(), _FIT_OPTIONS) for key in keys))
LAW_KEYS = ("distribution", *_SETTINGS)


def law_from_document(mapping: Any, where: str) -> PhaseType:
    """The law that a table such as {"distribution": "erlang", "stages": 3, "mean": 5} describes."""
    if not isinstance(mapping, Mapping) or "distribution" not in mapping:
        check_keys(mapping, where, ["distribution"], _SETTINGS)
    kind = mapping["distribution"]
    index_of("distribution", kind, list(_REQUIRED), where=where)
    is_fitted = "sd" in _REQUIRED[kind]
    check_keys(mapping, where, ["distribution", *_REQUIRED[kind]], _FIT_OPTIONS if is_fitted else ())
    if is_fitted:
        options = {key: mapping[key] for key in _FIT_OPTIONS if key in mapping}
        return _fitted(kind, where, options, mean=mapping["mean"], sd=mapping["sd"])
    with inside(where):
        if kind == "phase_type":
            return PhaseType(mapping["alpha"], mapping["matrix"])
        return PhaseType.erlang(mapping.get("stages", 1), mapping["mean"])


def law_to_document(law: PhaseType) -> dict[str, Any]:
    """A table that reads back to the same bits. A fit is saved as its result, to run alike everywhere."""
    if law._erlang_mean is None:
        return {"distribution": "phase_type", "alpha": law.alpha.tolist(), "matrix": law.matrix.tolist()}
    if law.phases == 1:
        return {"distribution": "exponential", "mean": law._erlang_mean}
    return {"distribution": "erlang", "stages": law.phases, "mean": law._erlang_mean}


def as_law(value: object, where: str) -> PhaseType:
    """A PhaseType as it is, the law of a table, or the fit to a frozen SciPy distribution."""
    if isinstance(value, PhaseType):
        return value
    if isinstance(value, Mapping):
        return law_from_document(value, where)
    if hasattr(value, "cdf"):
        return _fitted(value, where, {})
    raise InputError(
        f"{where} is {show(value)}; it must be a PhaseType, a frozen SciPy distribution, "
        "or a table such as {'distribution': 'exponential', 'mean': 5}"
    )


def _fitted(value: object, where: str, options: Mapping[str, object], **moments: object) -> PhaseType:
    # These load SciPy, which laws that need no fit should not wait for.
    from epiflux._inputs.phase_type.fitting import fitted_law
    from epiflux._inputs.phase_type.targets import as_target

    with inside(where):
        return fitted_law(PhaseType, as_target(value, **moments), where, **options)
