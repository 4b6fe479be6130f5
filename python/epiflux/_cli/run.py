"""`epiflux run`."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from epiflux._base.dates import date_at
from epiflux._base.errors import InputError
from epiflux._base.printing import aligned, format_number
from epiflux._cli import common

if TYPE_CHECKING:
    from epiflux._api.scenario import Scenario
    from epiflux._results.time_series import TimeSeries

_MOST_LINES = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="write the compartments as CSV; - prints them")
    parser.add_argument("--flows", metavar="FILE", help="write each flow's total since the start as CSV")
    parser.add_argument("--plot", metavar="FILE", help="save a plot: .png, .svg or .pdf")
    parser.add_argument("--subcompartments", action="store_true", help="give each stage its own column")


def _when(time: float, result: TimeSeries) -> str:
    return str(date_at(time, result.start_date)) if result.start_date else f"day {time:g}"


def _reproduction_number(scenario: Scenario) -> str:
    try:
        return f"R0 = {scenario.basic_reproduction_number():.4g}"
    except InputError as error:
        # A model may run well and yet have none.
        return f"R0 is not defined: {error}"


def _summary(scenario: Scenario, result: TimeSeries) -> Iterator[str]:
    groups = f"{len(result.groups)} group{'s' * (len(result.groups) > 1)}"
    span = f"{_when(scenario.start, result)} to {_when(scenario.end, result)}"
    yield f"{scenario.model._name}, {groups}, {span}, {result.statistics.steps:,} steps"
    yield _reproduction_number(scenario)
    for name, title in scenario.model._reports.items():
        yield f"{title} = {scenario.parameters[name]:.6g}"
    rows = [("all groups", "first", "peak", "peak on", "last")]
    for name, curve in zip(result.compartments[:_MOST_LINES], result.values.sum(axis=1).T, strict=False):
        first, peak, last = map(format_number, (curve[0], curve.max(), curve[-1]))
        rows.append((name, first, peak, _when(result.times[curve.argmax()], result), last))
    yield f"\n{aligned(rows)}"
    yield from common.and_more(len(result.compartments), _MOST_LINES, "compartments")
    if scenario.model.contacts.dynamic_npis is not None:
        yield f"\nMeasures triggered: {len(result.measures):,}"
        for measure in result.measures[:_MOST_LINES]:
            window = f"{_when(measure.start, result)} to {_when(measure.end, result)}"
            yield f"above {measure.threshold:g}: {window}"
        yield from common.and_more(len(result.measures), _MOST_LINES)


def main(arguments: argparse.Namespace) -> None:
    scenario, _, sources = common.load(arguments)
    files = {"--output": arguments.output, "--flows": arguments.flows}
    common.check_outputs(files, plot=arguments.plot, inputs=sources.files)
    result = scenario.run(flows=arguments.flows is not None, subcompartments=arguments.subcompartments)
    flows = None if arguments.flows is None else result.flows
    summary = list(_summary(scenario, result))
    common.write(arguments.output, result.to_csv)
    if flows is not None:
        common.write(arguments.flows, flows.to_csv)
    common.write(arguments.plot, result.plot)
    common.report(summary, *files.values(), arguments.plot)
