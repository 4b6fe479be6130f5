"""The outcome of a fit."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_flag, as_integer, as_number, index_of, listing
from epiflux._base.errors import InputError, warn
from epiflux._base.files import PathLike
from epiflux._base.printing import aligned
from epiflux._base.public import public
from epiflux._base.value import FrozenMap

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    import epiflux
    from epiflux._tasks.fitting.objective import Objective
    from epiflux._tasks.fitting.observed import Data
    from epiflux._tasks.fitting.search import Optimum
    from epiflux._tasks.fitting.uncertainty import Uncertainty

Method: TypeAlias = Literal["profile", "normal"]

_LEVEL = 0.95


@public
class Fit:
    """What `Scenario.fit` found. Values are by the names in its `parameters`: a float, or one per group.

    It is not built by hand.

    Attributes
    ----------
    converged : bool
        Whether the search ended at an optimum.
    warnings : tuple of str
        The messages that the fit warned with.
    undetermined : tuple of str
        The names that the data cannot tell apart, or say next to nothing about.
    log_likelihood : float
        Its value at the estimates, constants included.
    observations : int
        How many values were fitted. Missing ones do not count.
    evaluations : int
        How often the search evaluated the likelihood.
    """

    def __init__(
        self,
        objective: Objective,
        optimum: Optimum,
        uncertainty: Uncertainty,
        *,
        converged: bool,
        warnings: tuple[str, ...],
        undetermined: tuple[str, ...],
        evaluations: int,
    ) -> None:
        self._objective, self._uncertainty = objective, uncertainty
        self._optimum, self._vector = optimum, optimum.vector
        self._profiles: dict[float, Array] = {}
        self.converged, self.warnings, self.undetermined = converged, warnings, undetermined
        self.log_likelihood = optimum.log_likelihood
        self.observations, self.evaluations = objective.count, evaluations

    def _by_key(self, values: Array) -> dict[str, Any]:
        found = self._objective.unknowns.by_key(values)
        return {key: value if np.ndim(value) else float(value) for key, value in found.items()}

    @property
    def parameters(self) -> dict[str, Any]:
        """The estimates by name: a float, or an array (group,) for what was estimated per group."""
        return self._by_key(self._vector)

    @property
    def standard_errors(self) -> dict[str, Any]:
        """Shaped like `parameters`. Infinite for a value that the data do not determine at all."""
        return self._by_key(self._uncertainty.errors)

    def _ends(self, level: float, method: Method) -> Array:
        from epiflux._tasks.fitting.profile import profile_intervals

        index_of("method", method, get_args(Method))
        if (level := as_number(level, "level", above=0, high=1)) == 1:
            raise InputError("level is 1; it must be less, like 0.95")
        if method == "normal":
            return self._uncertainty.intervals(level)
        if level not in self._profiles:
            self._profiles[level] = profile_intervals(
                self._objective, self._optimum, self._uncertainty, level
            )
        return self._profiles[level].copy()

    def intervals(self, level: float = _LEVEL, *, method: Method = "profile") -> dict[str, tuple[Any, Any]]:
        """The confidence intervals, within the bounds.

        Parameters
        ----------
        level : float, default 0.95
            The share of repeats in which they should hold the true value.
        method : {"profile", "normal"}
            "profile" fits the other values anew at each end, which takes some fits' time for each value.
            "normal" comes at once from the standard errors, and suits a nearly linear model.

        Returns
        -------
        dict
            By name (low, high), each shaped like the entry of `parameters`.

        Raises
        ------
        InputError
            If `level` does not lie between 0 and 1, or the method is unknown.

        Warns
        -----
        EpifluxWarning
            If a profile finds values that fit better than the estimates, or cannot refit at an end.
        """
        low, high = map(self._by_key, self._ends(level, method))
        return {key: (low[key], high[key]) for key in low}

    @property
    def noise(self) -> Mapping[str, float]:
        """The standard deviations and dispersions that were estimated, by names like "sd.common"."""
        unknowns = self._objective.unknowns
        return FrozenMap({unknowns.names[at]: float(self._vector[at]) for at in unknowns.noise})

    @property
    def sum_of_squares(self) -> float:
        """That of the differences between model and data, without weights."""
        return sum(
            float(np.square(self._optimum.means[term.part] - term.data).sum())
            for term in self._objective.terms
        )

    @property
    def covariance(self) -> pd.DataFrame:
        """That of the estimates, with rows and columns labelled like the rows of `to_pandas`."""
        import pandas as pd

        names = list(self._objective.unknowns.names)
        return pd.DataFrame(self._uncertainty.covariance, names, names, copy=True)

    @functools.cached_property
    def scenario(self) -> epiflux.Scenario:
        """The scenario with the estimates put in, to run or to `save`."""
        unknowns = self._objective.unknowns
        scenario = unknowns.variables.scenario_at(self._vector[unknowns.inputs])
        factors = {each.name: self._vector[at] for at, each in unknowns.factors.items()}
        return scenario.copy_with(fitted_factors=factors).public()

    def _tables(self) -> list[Array]:
        return [term.table(self._optimum.values, self._vector) for term in self._objective.terms]

    @property
    def predicted(self) -> dict[str, Data]:
        """The fitted means of each series, after reporting, labelled like its data."""
        pairs = zip(self._objective.terms, self._tables(), strict=True)
        return {term.series.name: term.series.labelled(table) for term, table in pairs}

    def to_pandas(self, level: float = _LEVEL, *, method: Method = "profile") -> pd.DataFrame:
        """A table of the estimates, the noise included.

        Parameters
        ----------
        level, method : float and str, default 0.95 and "profile"
            As for `intervals`.

        Returns
        -------
        DataFrame
            The columns estimate, standard_error, low and high, with a row for each estimated number, by name.

        Raises
        ------
        InputError
            As for `intervals`.
        """
        import pandas as pd

        low, high = self._ends(level, method)
        errors = self._uncertainty.errors
        columns = {"estimate": self._vector, "standard_error": errors, "low": low, "high": high}
        return pd.DataFrame(columns, pd.Index(self._objective.unknowns.names, name="name"))

    def draws(self, count: int, *, seed: int | None = 0, reporting: bool = False) -> dict[str, Array]:
        """Values in proportion to their likelihood, as the `parameters` of `run_ensemble`.

        They follow the posterior for even weight between the bounds. That takes thousands of runs of the
        model, as ensembles. The scenario that was fitted and `self.scenario` give the same members from them.

        Parameters
        ----------
        count : int
            The number of members.
        seed : int or None, default 0
            The same one gives the same draws; None gives fresh ones.
        reporting : bool, default False
            Also give the estimated reporting fractions, which `run_ensemble` does not take.

        Returns
        -------
        dict
            By name an array (member,), or (member, group) for what was estimated per group.

        Raises
        ------
        InputError
            If `count` or `seed` is not a whole number within its limits.
        EpifluxError
            If the model runs at no point around the estimates.

        Warns
        -----
        EpifluxWarning
            If the draws cannot be trusted to follow the posterior, or depend on the bounds.
        """
        from epiflux._tasks.fitting.log_likelihood import members_of
        from epiflux._tasks.fitting.posterior import Posterior
        from epiflux._tasks.fitting.sampling import sample

        count = as_integer(count, "count", low=1, high=limits.DRAWS)
        reporting = as_flag(reporting, "reporting")
        generator = np.random.default_rng(None if seed is None else as_integer(seed, "seed"))
        posterior = Posterior(self._objective, self._optimum)
        points, is_trusted = sample(posterior, count, generator)
        vectors = posterior.vectors(points)
        for doubt in self._doubts(is_trusted, posterior.unbounded(vectors)):
            warn(doubt)
        return members_of(self._objective, vectors[:count], reporting, self._vector)

    def _doubts(self, is_trusted: bool, unbounded: list[str]) -> Iterator[str]:
        """The reasons why draws may not say what their user takes them to say."""
        from epiflux._tasks.fitting.diagnosis import RIVAL

        if not self.converged:
            yield "the fit has not converged, so these draws may miss better values; see its warnings"
        elif any(message.startswith(RIVAL) for message in self.warnings):
            yield f"{RIVAL}, and these draws may leave it out; fit within bounds that hold one at a time"
        if unbounded:
            yield (
                f"the data set no limit to {listing(unbounded)}, so these draws end at an arbitrary value; "
                "fit with finite bounds"
            )
        elif self.undetermined:
            yield (
                f"the data do not determine {listing(self.undetermined)}, so these draws depend on the "
                "bounds; choose bounds that hold just the plausible values, or fix such values"
            )
        if not is_trusted:
            yield (
                "these draws could not be made to follow the likelihood, so bands from them may be too "
                "narrow; narrow the bounds, estimate fewer values, or sample log_likelihood at length"
            )

    def plot(
        self,
        *,
        log: bool = False,
        title: str | None = None,
        ax: Axes | Any = None,
        file: PathLike | None = None,
    ) -> Figure:
        """Draw a panel for each column: the data, the fitted means, and where 95 % of the data should lie.

        Parameters
        ----------
        log : bool, default False
            Give the values a logarithmic axis.
        title : str, optional
            A heading for the figure.
        ax : Axes or list of Axes, optional
            Your own, one for each panel.
        file : path, optional
            Save the figure there, which needs no display.

        Returns
        -------
        Figure
            The figure that holds the panels.

        Raises
        ------
        InputError
            If there are too many panels, `ax` holds too few, or `file` is refused.
        ImportError
            If matplotlib is not installed.
        """
        from epiflux._tasks.fitting.plot import plot_fit

        return plot_fit(self._objective, self._vector, self._tables(), log=log, title=title, ax=ax, file=file)

    def _summary(self, method: Method | None) -> str:
        state = "converged" if self.converged else "NOT converged"
        columns = {"estimate": (self._vector, ".7g"), "standard error": (self._uncertainty.errors, ".3g")}
        if method is not None:
            low, high = self._ends(_LEVEL, method)
            columns |= {"95 % from": (low, ".5g"), "to": (high, ".5g")}
        rows = [["", *columns]]
        for position, name in enumerate(self._objective.unknowns.names):
            rows.append([name, *(format(values[position], form) for values, form in columns.values())])
        heading = (
            f"Fit to {self.observations:,} observations, {state}: log-likelihood {self.log_likelihood:.7g}, "
            f"sum of squares {self.sum_of_squares:.6g}"
        )
        return f"{heading}\n{aligned(rows)}"

    def __repr__(self) -> str:
        return self._summary(None)
