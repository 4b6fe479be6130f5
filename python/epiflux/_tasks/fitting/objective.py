"""The model's means for the observations, and how likely they make them."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from epiflux import _core
from epiflux._base.checks import Array
from epiflux._base.errors import InputError
from epiflux._runs.prepared import PreparedScenario
from epiflux._tasks.fitting.families import FAMILIES
from epiflux._tasks.fitting.observed import Likelihood
from epiflux._tasks.fitting.series import Series, as_series
from epiflux._tasks.fitting.sizes import check_derivatives_fit
from epiflux._tasks.fitting.unknowns import Bounds, Unknowns

_VALUES_AT_ONCE = 2**22


class Term:
    """One series within the objective. Leading axes of `values` and `vectors` are carried along."""

    def __init__(self, series: Series, channel: int, times: Array, first: int, unknowns: Unknowns) -> None:
        self.series, self.family = series, FAMILIES[series.likelihood]
        self.present = np.flatnonzero(~np.isnan(series.values))
        self.data = series.values.ravel()[self.present]
        #: Its place among all observations, and that of its noise in the vector.
        self.part = slice(first, first + len(self.data))
        self.noise_position = unknowns.noise_of[channel]
        self.reporting_positions = unknowns.reporting_of[channel]
        self._channel = channel
        self._ends = np.searchsorted(times, series.times)
        self._beginnings = None if series.beginnings is None else np.searchsorted(times, series.beginnings)
        self._known = np.ones(len(series.members)) if series.reporting is None else series.reporting

    def amounts(self, values: Array) -> Array:
        """(time, group) from the core's (time, group, channel), before reporting."""
        curves = values[..., self._channel]
        if self._beginnings is None:
            return curves[..., self._ends, :]
        return curves[..., self._ends, :] - curves[..., self._beginnings, :]

    def table(self, values: Array, vectors: Array) -> Array:
        """The means (time, column), those of missing values included."""
        positions = self.reporting_positions
        fractions = np.where(positions < 0, self._known, vectors[..., positions])
        return np.asarray((self.amounts(values) * fractions[..., None, :]) @ self.series.members)

    def picked(self, table: Array) -> Array:
        """The entries of a table that were observed."""
        flat = table.reshape(*table.shape[:-2], -1)
        return flat if flat.shape[-1] == len(self.present) else flat[..., self.present]

    def noise(self, vectors: Array) -> Any:
        return self.series.noise if self.noise_position is None else vectors[..., self.noise_position, None]


class Objective:
    """A scenario, its observations and its unknowns, ready to be evaluated many times."""

    def __init__(
        self, scenario: PreparedScenario, series: tuple[Series, ...], parameters: Mapping[str, Bounds]
    ) -> None:
        self.scenario, self.unknowns = scenario, Unknowns(scenario, parameters, series)
        self._arguments = scenario, series, copy.deepcopy(dict(parameters))
        self.variation = self.unknowns.variables.variation
        needed = [times for each in series for times in (each.times, each.beginnings) if times is not None]
        times = np.unique(np.concatenate(needed))
        self.outputs = scenario.layout.outputs(times, [each.channel for each in series])
        self._run_size = len(times) * len(scenario.model.groups) * len(series)
        check_derivatives_fit(len(self.unknowns.names), self._run_size)
        self.terms: list[Term] = []
        self.count = 0
        for channel, each in enumerate(series):
            self.terms.append(Term(each, channel, times, self.count, self.unknowns))
            self.count = self.terms[-1].part.stop

    def __reduce__(self) -> tuple[Any, ...]:
        return Objective, self._arguments

    def with_series(self, series: Series) -> Objective:
        """The same, with other data for the series of that name."""
        scenario, old, parameters = self._arguments
        new = tuple(series if each.name == series.name else each for each in old)
        return Objective(scenario, new, parameters)

    def problem(self, vector: Array, base: _core.Problem | None = None) -> _core.Problem:
        """The scenario's problem, or another with its inputs, at a vector."""
        problem, inputs = base or self.scenario.problem, vector[self.unknowns.inputs]
        # Only the check of members looks at the signs of a user's own rates.
        for _, reason in problem.check_members(self.variation, inputs[None]):
            raise InputError(reason)
        return problem.varied(self.variation, inputs)

    def means_of(self, values: Array, vectors: Array) -> Array:
        """One mean for each observation."""
        return np.concatenate([term.picked(term.table(values, vectors)) for term in self.terms], axis=-1)

    def run(self, vector: Array, base: _core.Problem | None = None) -> Array:
        """The core's output (time, group, series)."""
        return self.problem(vector, base).run(self.outputs)[0]

    def batches(
        self, vectors: Array, threads: int, base: _core.Problem | None = None
    ) -> Iterator[tuple[slice, Array, list[tuple[int, str]]]]:
        """Some rows of `vectors` at a time, with their means (NaN if they failed) and the failures."""
        size = max(1, _VALUES_AT_ONCE // self._run_size)
        for first in range(0, len(vectors), size):
            rows = slice(first, first + size)
            inputs = np.ascontiguousarray(vectors[rows, self.unknowns.inputs])
            values, failures, _ = (base or self.scenario.problem).run_members(
                self.outputs, self.variation, inputs, threads=threads
            )
            yield rows, self.means_of(values, vectors[rows]), failures

    def slopes(self, vector: Array, base: _core.Problem | None = None) -> tuple[Array, Array]:
        """The means, and their derivatives (unknown, observation)."""
        unknowns, problem = self.unknowns, self.problem(vector, base)
        slopes = np.zeros((len(vector), self.count))
        if unknowns.inputs:
            values, derivatives = problem.sensitivities(self.outputs, self.variation)
            slopes[unknowns.inputs] = self.means_of(derivatives, vector)
        else:
            values = problem.run(self.outputs)[0]
        for term in self.terms if unknowns.reporting else ():
            for position in set(term.reporting_positions.tolist()) - {-1}:
                members = term.series.members * (term.reporting_positions == position)[:, None]
                slopes[position, term.part] = term.picked(term.amounts(values) @ members)
        return self.means_of(values, vector), slopes

    def log_likelihood(self, means: Array, vectors: Array) -> Any:
        return sum(
            term.family.log_density(term.data, means[..., term.part], term.noise(vectors)).sum(axis=-1)
            for term in self.terms
        )

    def gradient(self, means: Array, slopes: Array, vector: Array) -> Array:
        """That of the log-likelihood."""
        gradient = np.zeros(len(vector))
        for term in self.terms:
            arguments = term.data, means[term.part], term.noise(vector)
            gradient += slopes[:, term.part] @ term.family.by_mean(*arguments)
            if term.noise_position is not None:
                gradient[term.noise_position] += term.family.by_noise(*arguments).sum()
        return gradient

    def residuals(self, means: Array, vector: Array) -> tuple[Array, Array]:
        """The deviance residuals, and their derivatives by the means."""
        residuals, factors = np.empty(self.count), np.empty(self.count)
        for term in self.terms:
            part = term.part
            residuals[part], factors[part] = term.family.residuals(term.data, means[part], term.noise(vector))
        return residuals, factors

    def successive_products(self, term: Term, residuals: Array) -> Array:
        """Each residual of a series times the next in its column. Their sum is near 0 for mere noise."""
        table = np.zeros(term.series.values.shape)
        table.flat[term.present] = residuals[term.part]
        return np.asarray(table[1:] * table[:-1]).ravel()

    def variances(self, means: Array, vector: Array) -> Array:
        parts = [term.family.variance(means[term.part], term.noise(vector)) for term in self.terms]
        return np.concatenate(parts)

    def terms_with_noise(self, position: int) -> list[Term]:
        """The series that share one sd or dispersion."""
        return [term for term in self.terms if term.noise_position == position]

    def noise_log_likelihood(self, position: int, noise: float, means: Array) -> float:
        """The part of the log-likelihood that depends on one sd or dispersion."""
        terms = self.terms_with_noise(position)
        return sum(float(term.family.log_density(term.data, means[term.part], noise).sum()) for term in terms)


def objective_of(
    scenario: PreparedScenario,
    observed: Mapping[str, Any],
    parameters: Mapping[str, Bounds],
    likelihood: Likelihood,
) -> Objective:
    """The objective for the arguments of `Scenario.fit`."""
    return Objective(scenario, as_series(scenario, observed, likelihood), parameters)
