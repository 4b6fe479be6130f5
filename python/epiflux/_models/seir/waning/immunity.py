"""The protection of each recovered stage, and the rates between the stages."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import Array, as_array, index_of, prefix, show
from epiflux._base.errors import InputError
from epiflux._base.public import public
from epiflux._inputs.phase_type.occupancy import expected_value
from epiflux._inputs.phase_type.validation import FASTEST_RATE
from epiflux._models.seir.waning.curve import Waning
from epiflux._models.seir.waning.outcomes import INFECTION, by_outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epiflux._base.files import PathLike

Curve: TypeAlias = Waning | Callable[[float], float]


@public
class Immunity:
    """Recovered stages: the protection in each, and the rate a day from each to the next.

    `protection` is against infection, or is a mapping by outcome that includes "infection".
    `waning_rates` is one number, or one for each stage but the last. `where` starts any error message.
    """

    __slots__ = ("_distances", "_objective", "_outlines", "_protection", "_waning_rates")

    def __init__(
        self,
        protection: npt.ArrayLike | Mapping[str, npt.ArrayLike],
        waning_rates: npt.ArrayLike = (),
        *,
        where: str = "",
    ) -> None:
        place = prefix(where)
        self._protection: dict[str, Array] = {}
        for outcome, given in by_outcome(protection, f"{place}protection").items():
            name = f"{place}protection" + (f"[{outcome!r}]" if outcome != INFECTION else "")
            values = self._protection[outcome] = np.atleast_1d(as_array(given, name, low=0, high=1))
            if values.ndim != 1 or not 1 <= values.size <= limits.PHASES:
                raise InputError(
                    f"{name} is {show(given)}; it must be a list of 1 to {limits.PHASES} numbers"
                )
            if values.size != self.stages:
                raise InputError(
                    f"{name} has {values.size} values; it must have one for each of the {self.stages} stages"
                )
        rates = as_array(waning_rates, f"{place}waning_rates", low=0, high=FASTEST_RATE)
        if self.stages == 1 and rates.size:
            raise InputError(
                f"{place}waning_rates is {show(waning_rates)}, but nobody leaves the only stage; "
                "give protection for two stages or more, or no rates"
            )
        if rates.shape not in ((), (self.stages - 1,)):
            raise InputError(
                f"{place}waning_rates is {show(waning_rates)}; it must be one number, "
                f"or one for each stage but the last, {self.stages - 1} in all"
            )
        self._waning_rates = as_array(np.broadcast_to(rates, self.stages - 1), "waning_rates")
        self._objective: float | None = None
        self._distances: dict[str, float] = {}
        # Points of the fitted curves: a user's function may not pickle, and a model must.
        self._outlines: dict[str, tuple[Array, Array]] = {}

    @classmethod
    def fit(
        cls,
        curves: Curve | Mapping[str, Curve],
        /,
        *,
        stages: int,
        method: Literal["free_gamma", "free_delta", "all_free"] = "free_gamma",
        monotone_penalty: float = 0,
        spread_penalty: float = 0,
    ) -> Immunity:
        """The stages whose mean protection is nearest to a curve, or to several by outcome.

        "free_gamma" fits the protection and one shared rate, "free_delta" the rates between evenly spaced
        protection, and "all_free" both. `monotone_penalty` weighs rises of protection from stage to stage,
        and `spread_penalty` unequal rates and uneven spacing.
        """
        penalties = {"monotone_penalty": monotone_penalty, "spread_penalty": spread_penalty}
        return Immunity._fitted(curves, stages, "", method=method, **penalties)

    @staticmethod
    def _fitted(curves: object, stages: object, where: str, **options: object) -> Immunity:
        from epiflux._models.seir.waning.fitting import fit_stages

        found = fit_stages(curves, stages, where, **options)
        immunity = Immunity(found.protection, found.waning_rates)
        immunity._objective, immunity._distances, immunity._outlines = (
            found.objective,
            found.distances,
            found.outlines,
        )
        return immunity

    @property
    def stages(self) -> int:
        """The number of recovered stages."""
        return len(self.protection)

    @property
    def protection(self) -> Array:
        """The protection against infection in each stage."""
        return self._protection[INFECTION]

    @property
    def waning_rates(self) -> Array:
        """The rate a day from each stage to the next."""
        return self._waning_rates

    @property
    def outcomes(self) -> tuple[str, ...]:
        """What the stages protect against, "infection" first."""
        return tuple(self._protection)

    @property
    def objective(self) -> float | None:
        """What the fit minimised, the distances plus the penalties; None if not fitted."""
        return self._objective

    @property
    def distances(self) -> dict[str, float]:
        """By outcome, the root of the integrated squared gap to the fitted curve; empty if not fitted."""
        return dict(self._distances)

    def protection_against(self, outcome: str) -> Array:
        """The protection against an outcome in each stage."""
        index_of("outcome", outcome, self.outcomes)
        return self._protection[outcome]

    @overload
    def __call__(self, time: float, *, outcome: str = ...) -> float: ...
    @overload
    def __call__(self, time: npt.ArrayLike, *, outcome: str = ...) -> Array: ...
    def __call__(self, time: npt.ArrayLike, *, outcome: str = INFECTION) -> float | Array:
        """The mean protection at a time since recovery, or at each of an array, without reinfection."""
        protection = self.protection_against(outcome)
        times = as_array(time, "time", low=0, infinite=True)
        # Nobody gets past a stage whose rate is 0.
        reached = int(np.argmin(np.append(self._waning_rates, 0) > 0)) + 1
        rates = self._waning_rates[: reached - 1]
        generator = np.diag(rates, 1) - np.diag(np.append(rates, 0))
        values = expected_value(np.eye(1, reached)[0], generator, protection[:reached], times).clip(0, 1)
        return values if times.ndim else float(values)

    def plot(self, *, ax: Axes | None = None, file: PathLike | None = None) -> Figure:
        """Draw the mean protection against each outcome, with the curves of a fit; save it to `file`."""
        from epiflux._models.seir.waning.plot import plot_immunity

        return plot_immunity(self, ax, file)

    def _key(self) -> tuple[object, ...]:
        protection = frozenset((outcome, *values.tolist()) for outcome, values in self._protection.items())
        return protection, *self._waning_rates.tolist()

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Immunity) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __getstate__(self) -> tuple[Any, ...]:
        return self._protection, self._waning_rates, self._objective, self._distances, self._outlines

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        # Unpickled arrays are writeable; the constructor makes read-only copies.
        Immunity.__init__(self, *state[:2])
        self._objective, self._distances, self._outlines = state[2:]

    def __repr__(self) -> str:
        lists = {outcome: values.tolist() for outcome, values in self._protection.items()}
        return f"Immunity({lists if len(lists) > 1 else lists[INFECTION]}, {self._waning_rates.tolist()})"
