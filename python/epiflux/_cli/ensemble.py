"""`epiflux ensemble`."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from epiflux._base.errors import EpifluxError, InputError, optional_import
from epiflux._base.printing import aligned, format_number
from epiflux._cli import common

if TYPE_CHECKING:
    from epiflux._base.checks import Array
    from epiflux._tasks.ensemble.curves import Ensemble

_MOST_LINES = 40
_MOST_FAILURES = 5
_CONNECT_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="write the quantiles as CSV; - prints them")
    parser.add_argument("--plot", metavar="FILE", help="save a fan chart: .png, .svg or .pdf")
    parser.add_argument(
        "--members", type=int, metavar="N", help="the number of draws, in place of the file's"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="the seed, in place of the file's")
    parser.add_argument("--threads", type=int, metavar="N", help="default: every processor, or 1 a Dask task")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster of this scheduler")
    parser.add_argument(
        "--invalid",
        choices=("raise", "fail"),
        default="raise",
        help="a member with a value that is not allowed stops everything (default), or is reported as failed",
    )


def _executor(address: str | None) -> contextlib.AbstractContextManager[Any]:
    if address is None:
        return contextlib.nullcontext()
    if not address.strip():
        raise InputError("--scheduler is empty; it must be an address, like tcp://HOST:8786")
    distributed = optional_import("distributed", purpose="--scheduler")
    try:
        client: contextlib.AbstractContextManager[Any] = distributed.Client(
            address, timeout=_CONNECT_SECONDS, set_as_default=False
        )
    except ValueError as error:
        raise InputError(f"--scheduler is {address!r} ({error}); it must be like tcp://HOST:8786") from None
    except OSError as error:
        raise EpifluxError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    return client


def _report(ensemble: Ensemble, levels: Array) -> Iterator[str]:
    from epiflux._tasks.ensemble.statistics import quantiles

    failures = ensemble.failures
    yield f"{len(ensemble):,} members, " + (f"{len(failures):,} failed" if failures else "none failed")
    for member, reason in list(failures.items())[:_MOST_FAILURES]:
        yield f"member {member}: {reason}"
    summary = ensemble.select(ensemble.outputs[:_MOST_LINES]).summary()
    shown = np.unique([levels[0], 0.5, levels[-1]])
    values = quantiles(summary.values, ~summary.failed, shown)[:, :, 0]
    rows = [["all groups", *(f"{name} {100 * q:.6g}%" for name in ("peak", "last") for q in shown)]]
    for position, name in enumerate(summary.outputs):
        peak, _, final = values[:, :, position].T
        rows.append([name, *map(format_number, (*peak, *final))])
    yield f"\n{aligned(rows)}"
    if len(ensemble.outputs) > _MOST_LINES:
        yield f"and {len(ensemble.outputs) - _MOST_LINES:,} more outputs"


def main(arguments: argparse.Namespace) -> None:
    from epiflux._base.errors import inside
    from epiflux._documents.ensemble import read_parameters
    from epiflux._tasks.ensemble.statistics import LEVELS, as_levels

    scenario, document, sources = common.load(arguments)
    common.check_outputs({"--output": arguments.output}, plot=arguments.plot, inputs=sources.files)
    with inside(arguments.scenario):
        if "ensemble" not in document:
            raise InputError(
                "ensemble is missing; add a table [ensemble.parameters] with lines like "
                'NAME = { distribution = "uniform", low = 2, high = 4 }'
            )
        options = {"sum_groups": True, **document["ensemble"]}
        parameters = read_parameters(options.pop("parameters"))
        levels = as_levels(options.pop("quantiles", LEVELS), "ensemble.quantiles")
    given = {name: getattr(arguments, name) for name in ("members", "seed", "threads", "invalid")}
    options |= {name: value for name, value in given.items() if value is not None}
    with _executor(arguments.scheduler) as executor:
        ensemble = scenario.run_ensemble(parameters, executor=executor, **options)
    ensemble._check_any_ran()

    report = "\n".join(_report(ensemble, levels))
    if arguments.output is not None:
        ensemble.to_csv(common.destination(arguments.output), quantiles=levels)
    if arguments.plot is not None:
        ensemble.plot(quantiles=levels, file=arguments.plot)
    written = [
        file for file in (arguments.output, arguments.plot) if file not in (None, common.STANDARD_OUTPUT)
    ]
    ending = f"\n\nWrote {', '.join(written)}" if written else ""
    print(report + ending, file=common.report_stream(arguments.output))
