"""`epiflux forecast`."""

from __future__ import annotations

import argparse
import dataclasses
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from epiflux._base.errors import InputError, inside
from epiflux._base.printing import aligned, format_number
from epiflux._cli import common
from epiflux._tasks.forecast.options import STRATA, ForecastOptions

if TYPE_CHECKING:
    from epiflux._documents.reading import ScenarioFile
    from epiflux._tasks.forecast.forecast import Forecast

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MOST_LINES = 15
_PLACE_OF_OPTIONS = "in the scenario's table [forecast.cases]; value is also the flag --value"


def _day_or_date(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


#: How a flag reads each kind of option.
_FLAGS: dict[object, dict[str, Any]] = {
    "Integer": {"type": int, "metavar": "N"},
    "Number": {"type": float, "metavar": "X"},
    "PerGroup": {"type": float, "metavar": "X"},
    "Time": {"type": _day_or_date, "metavar": "DATE"},
    bool: {"action": argparse.BooleanOptionalAction},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    add = parser.add_argument
    add(
        "cases",
        metavar="CASES",
        nargs="?",
        help="counts by day and group, or a line list; the scenario's [forecast.cases] may name the file, "
        "and holds the options of read_cases",
    )
    add("--value", metavar="COLUMN", help="the column of counts, if there are several")
    for option in dataclasses.fields(ForecastOptions):
        default = "" if option.default is None else f" (default {option.default})".lower()
        reading = _FLAGS.get(kind := option.metadata["kind"]) or {"choices": get_args(kind)}
        add(f"--{option.name.replace('_', '-')}", help=option.metadata["text"] + default, **reading)
    add("--by", action="append", choices=STRATA, help="split the CSV and the plot; may be repeated")
    add("-o", "--output", metavar="FILE", help="write the forecast as CSV; - prints it")
    add("--plot", metavar="FILE", help="save a plot of cases and forecast: .png, .svg or .pdf")


def _cases(found: ScenarioFile[Any], arguments: argparse.Namespace) -> Any:
    """The table that the command line or the file names, read with the options of both."""
    from epiflux._readers.options import options_belong
    from epiflux._readers.series_readers import read_cases

    given = found.document.get("forecast", {}).get("cases", {})
    table = dict(given) if isinstance(given, Mapping) else {"file": given}
    if arguments.cases is not None:
        table["file"] = str(Path(arguments.cases).expanduser().absolute())
    table |= common.given(arguments, ["value"])
    if "file" not in table:
        raise InputError(
            f"there are no cases: name a file after {arguments.scenario}, or as its forecast.cases"
        )
    with options_belong(read_cases, _PLACE_OF_OPTIONS):
        return found.sources.read(read_cases, table, "forecast.cases" if given else "cases")


def _summary(forecast: Forecast, variants: int) -> Iterator[str]:
    table = forecast.observables().drop(columns="incidence")
    is_dated = forecast.scenario.start_date is not None
    labels = [f"{when:%Y-%m-%d}" if is_dated else f"day {when:g}" for when in table.index]
    yield f"Forecast from {labels[0]} to {labels[-1]}"
    yield f"Malthusian factor = {forecast.malthusian_factor:.6g}"
    first_day = forecast.scenario.replace(end=forecast.scenario.start).run()
    which = " (the highest of the variants)" * (variants > 1)
    yield f"R at the start = {first_day.reproduction_number()[0]:.4g}{which}"
    if ((factors := forecast.weekday_factors) != 1).any():
        names = _WEEKDAYS if is_dated else [f"day {day}" for day in range(7)]
        pairs = zip(names, factors, strict=True)
        yield "Weekday factors: " + ", ".join(f"{name} {factor:.2f}" for name, factor in pairs)
    weeks_per_line = math.ceil(len(table) / (7 * _MOST_LINES))
    rows = [("a day, all groups", *table.columns)]
    for day in sorted({*range(0, len(table), 7 * weeks_per_line), len(table) - 1}):
        rows.append((labels[day], *map(format_number, table.iloc[day])))
    yield f"\n{aligned(rows)}"


def main(arguments: argparse.Namespace) -> None:
    from epiflux._tasks.forecast.observables import seir_of

    found = common.load(arguments)
    with inside(arguments.scenario):
        model = seir_of(found.scenario.model, "a forecast")
    cases = _cases(found, arguments)
    common.check_outputs({"--output": arguments.output}, plot=arguments.plot, inputs=found.sources.files)
    options = {key: value for key, value in found.document.get("forecast", {}).items() if key != "cases"}
    options |= common.given(arguments, (option.name for option in dataclasses.fields(ForecastOptions)))
    with inside(f"{arguments.scenario} with {found.sources.files[-1]}"):
        forecast = found.scenario.forecast(cases, **options)
    by = list(dict.fromkeys(arguments.by or ()))
    summary = list(_summary(forecast, len(model.variants)))
    common.write(arguments.plot, forecast.plot, by=by)
    common.write(arguments.output, forecast.to_csv, by=by)
    common.report(summary, arguments.output, arguments.plot)
