"""`epiflux ensemble`."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from epiflux._base.checks import Array
from epiflux._base.errors import EpifluxError, InputError, inside, optional_import
from epiflux._base.printing import aligned, format_number
from epiflux._cli import common
from epiflux._tasks.ensemble.options import Invalid
from epiflux._tasks.ensemble.statistics import LEVELS, as_levels, quantiles

if TYPE_CHECKING:
    from epiflux._tasks.ensemble.curves import Ensemble

_MOST_LINES = 40
_MOST_FAILURES = 5
_CONNECT_SECONDS = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="write the quantiles as CSV; - prints them")
    parser.add_argument("--plot", metavar="FILE", help="save a fan chart: .png, .svg or .pdf")
    for flag, text in (("--members", "the number of draws"), ("--seed", "the seed")):
        parser.add_argument(flag, type=int, metavar="N", help=f"{text}, in place of the file's")
    parser.add_argument("--threads", type=int, metavar="N", help="default: every processor, or 1 a Dask task")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on the Dask cluster of this scheduler")
    parser.add_argument(
        "--invalid",
        choices=get_args(Invalid),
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


def _summary(ensemble: Ensemble, levels: Array) -> Iterator[str]:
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
    yield from common.and_more(len(ensemble.outputs), _MOST_LINES, "outputs")


def main(arguments: argparse.Namespace) -> None:
    from epiflux._documents.ensemble import read_parameters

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
    options |= common.given(arguments, ("members", "seed", "threads", "invalid"))
    with _executor(arguments.scheduler) as executor:
        ensemble = scenario.run_ensemble(parameters, executor=executor, **options)
    ensemble._check_any_ran()

    summary = list(_summary(ensemble, levels))
    common.write(arguments.output, ensemble.to_csv, quantiles=levels)
    common.write(arguments.plot, ensemble.plot, quantiles=levels)
    common.report(summary, arguments.output, arguments.plot)
