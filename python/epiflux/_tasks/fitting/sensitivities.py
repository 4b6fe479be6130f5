"""The derivatives of a run by some of its inputs."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from epiflux import _core
from epiflux._base import limits
from epiflux._base.checks import as_flag, frozen, one_or_more
from epiflux._base.errors import warn
from epiflux._results.time_series import TimeSeries
from epiflux._runs.prepared import PreparedScenario
from epiflux._runs.variables import Variables
from epiflux._tasks.fitting.sizes import check_derivatives_fit
from epiflux._tasks.fitting.tolerances import fine_problem


def sensitivities(
    scenario: PreparedScenario, parameters: str | Iterable[str], flows: bool, subcompartments: bool
) -> dict[str, TimeSeries]:
    """As `Scenario.sensitivities`."""
    names = one_or_more(parameters, "parameters", most=limits.UNKNOWNS)
    layout, times, problem = scenario.layout, scenario.times, fine_problem(scenario)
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
    derivatives = frozen(problem.sensitivities(outputs, variation)[1])
    if scenario.model.contacts.dynamic_npis is not None and problem.run(scenario.outputs)[1].measures:
        warn(
            "thresholds trigger measures, and the derivatives hold their times fixed; a change that moves a "
            "trigger to another check makes the result jump, which they do not show"
        )
    return {
        name: layout.result(times, values, scenario.start_date, None, subcompartments=subcompartments)
        for name, values in zip(names, derivatives, strict=True)
    }
