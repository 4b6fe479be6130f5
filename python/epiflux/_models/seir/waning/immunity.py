"""The protection of each recovered stage, and the rates between the stages."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np
import numpy.typing as npt

from epiflux._base import limits
from epiflux._base.checks import Array, as_array, frozen, index_of, show
from epiflux._base.errors import InputError, inside
from epiflux._base.public import public
from epiflux._inputs.phase_type.occupancy import expected_value
from epiflux._inputs.phase_type.validation import FASTEST_RATE
from epiflux._models.seir.waning.curve import INFECTION, Method, Waning, by_outcome

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epiflux._base.files import PathLike

Curve: TypeAlias = Waning | Callable[[float], float]


def _as_protection(value: object) -> dict[str, Array]:
    protection = {}
    for outcome, given in by_outcome(value, "protection").items():
        name = "protection" if outcome == INFECTION else f"protection[{outcome!r}]"
        values = protection[outcome] = np.atleast_1d(as_array(given, name, low=0, high=1))
        if values.ndim != 1 or not 1 <= values.size <= limits.PHASES:
            raise InputError(f"{name} is {show(given)}; it must be a list of 1 to {limits.PHASES} numbers")
        if values.size != (stages := protection[INFECTION].size):
            raise InputError(
                f"{name} has {values.size} values; it must have one for each of the {stages} stages"
            )
    return protection


def _as_rates(value: object, stages: int) -> Array:
    rates = as_array(value, "waning_rates", low=0, high=FASTEST_RATE)
    if stages == 1 and rates.size:
        raise InputError(
            f"waning_rates is {show(value)}, but nobody leaves the only stage; "
            "give protection for two stages or more, or no rates"
        )
    if rates.shape not in ((), (stages - 1,)):
        raise InputError(
            f"waning_rates is {show(value)}; it must be one number, "
            f"or one for each stage but the last, {stages - 1} in all"
        )
    return frozen(np.full(stages - 1, rates))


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
        with inside(where):
            self._protection = _as_protection(protection)
            self._waning_rates = _as_rates(waning_rates, self.stages)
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
        method: Method = "free_gamma",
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

        with inside(where):
            found = fit_stages(curves, stages, where, **options)
        immunity = Immunity(found.protection, found.waning_rates)
        immunity._objective, immunity._distances = found.objective, found.distances
        immunity._outlines = found.outlines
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
        from epiflux._canvas.canvas import Canvas, plain

        canvas = Canvas(1, ax=ax, file=file)
        (axes,) = canvas.axes
        rates = self.waning_rates
        times = np.linspace(0, 3 * (1 / rates[rates > 1e-12]).sum() or 365, 400)
        legend = {}
        for outcome in self.outcomes:
            outline = self._outlines.get(outcome)
            times = outline[0] if outline else times
            label = f"{outcome}: {self.stages} stage{'s' * (self.stages != 1)}"
            (line,) = axes.plot(times, self(times, outcome=outcome), label=plain(label))
            legend[label] = line
            if outline:
                label = f"{outcome}: curve"
                (legend[label],) = axes.plot(*outline, "--", color=line.get_color(), label=plain(label))
        axes.set(xlabel="days since recovery", ylim=(-0.03, 1.03))
        return canvas.finish(legend=legend, quantity="protection")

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
