"""A scenario's methods for derivatives and fits. Their machinery loads when it is first used."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from epiflux import _core
from epiflux._checks import as_flag, as_integer, as_names
from epiflux._errors import warn

if TYPE_CHECKING:
    from epiflux._fitting import Fit, Observed
    from epiflux._fitting.log_likelihood import LogLikelihood
    from epiflux._fitting.objective import Objective
    from epiflux._fitting.observed import Data, Likelihood
    from epiflux._fitting.unknowns import Bounds
    from epiflux._results import TimeSeries
    from epiflux._scenario.scenario import Scenario


def sensitivities(
    scenario: Scenario, parameters: str | Iterable[str], *, flows: bool = False, subcompartments: bool = False
) -> dict[str, TimeSeries]:
    """For each name, the exact derivative of the result of `run` by it, as a result of the same shape.

    Unless the scenario's solver has a `rel_tol`, they are integrated at 1e-8.

    Args:
        parameters: Names as `run_ensemble` takes them. One without a group moves every group's value by the
            same amount, and "scale.NAME" gives the derivative by a factor on them, at 1.
        flows, subcompartments: As for `run`.
    """
    from epiflux._fitting.sizes import MOST_UNKNOWNS, check_derivatives_fit
    from epiflux._fitting.tolerances import fine_problem
    from epiflux._variables import Variables

    names = as_names(
        [parameters] if isinstance(parameters, str) else parameters, "parameters", most=MOST_UNKNOWNS
    )
    layout, times, problem = scenario._layout, scenario.times, fine_problem(scenario)
    flows, subcompartments = as_flag(flows, "flows"), as_flag(subcompartments, "subcompartments")
    channels = layout.channels(flows=flows, subcompartments=subcompartments)
    outputs = layout.outputs(times, channels)
    check_derivatives_fit(len(names), len(times) * len(layout.groups) * len(channels))
    # One at a time, since directions, unlike values, may share inputs.
    variables = [Variables(scenario, [name]).variables[0] for name in names]
    variation = _core.Variation(
        np.concatenate([each.inputs for each in variables]),
        np.repeat(np.arange(len(names)), [len(each.inputs) for each in variables]),
        np.concatenate([each.weights for each in variables]),
    )
    derivatives = problem.sensitivities(outputs, variation)[1]
    derivatives.flags.writeable = False
    if scenario.model.contacts.dynamic_npis is not None and problem.run(scenario._outputs)[1].measures:
        warn(
            "thresholds trigger measures, and the derivatives hold their times fixed; a change that moves a "
            "trigger to another check makes the result jump, which they do not show"
        )
    return {
        name: layout.result(times, values, scenario.start_date, None, subcompartments=subcompartments)
        for name, values in zip(names, derivatives, strict=True)
    }


def _objective(
    scenario: Scenario,
    observed: Mapping[str, Data | Observed],
    parameters: Mapping[str, Bounds],
    likelihood: Likelihood,
) -> Objective:
    from epiflux._fitting.objective import Objective
    from epiflux._fitting.series import as_series

    return Objective(scenario, as_series(scenario, observed, likelihood), parameters)


def fit(
    scenario: Scenario,
    observed: Mapping[str, Data | Observed],
    parameters: Mapping[str, Bounds],
    likelihood: Likelihood = "gaussian",
    *,
    starts: int = 4,
    seed: int = 0,
    max_evaluations: int = 300,
    progress: bool = False,
) -> Fit:
    """Estimate some of the scenario's values from data, by maximum likelihood.

    Args:
        observed: By compartment or flow, a pandas Series (all groups summed) or DataFrame (a column for each
            group) indexed by day or date, or an `Observed` with options. NaN is missing. A flow's value is
            the amount since one spacing of the rows before its time.
        parameters: By name, the bounds (low, high), or a mapping with "low", "high" and perhaps "start" and
            "per_group". Names are those of `run_ensemble`, and "reporting.NAME" for a series' reporting
            fraction.
        likelihood: "gaussian" (least squares), "poisson" or "negative_binomial".
        starts: The most searches to make. The first begins at the scenario's values.
        seed: Chooses the other starts.
        max_evaluations: The most runs of the model in one search.
        progress: Show a progress bar.
    """
    from epiflux._fitting.procedure import run_fit

    return run_fit(
        starts=as_integer(starts, "starts", low=1, high=10_000),
        seed=as_integer(seed, "seed"),
        max_evaluations=as_integer(max_evaluations, "max_evaluations", low=1, high=1e9),
        progress=as_flag(progress, "progress"),
        objective=_objective(scenario, observed, parameters, likelihood),
    )


def log_likelihood(
    scenario: Scenario,
    observed: Mapping[str, Data | Observed],
    parameters: Mapping[str, Bounds],
    likelihood: Likelihood = "gaussian",
    *,
    threads: int | None = None,
) -> LogLikelihood:
    """The function that `fit` maximises, for samplers: it takes a vector or a matrix of them, and pickles.

    Args:
        observed, parameters, likelihood: As for `fit`.
        threads: How many share the rows of a matrix; by default one for each core.
    """
    from epiflux._fitting.log_likelihood import LogLikelihood
    from epiflux._fitting.running_totals import running_totals

    objective = _objective(scenario, observed, parameters, likelihood)
    for message in running_totals(objective, objective.unknowns.start):
        warn(message)
    return LogLikelihood(objective, threads)
