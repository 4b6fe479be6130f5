"""`epiflux fit`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TextIO, get_args

from epiflux._base.errors import EpifluxError, InputError, inside
from epiflux._base.files import write_text
from epiflux._cli import common
from epiflux._tasks.fitting.result import Fit, Method

_OPTIONS = ("likelihood", "starts", "seed", "max_evaluations")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario_arguments(parser)
    parser.add_argument("data", metavar="DATA", help="the observations, as text or Excel")
    parser.add_argument("-o", "--output", metavar="FILE", help="save the fitted scenario: .toml or .json")
    parser.add_argument("--estimates", metavar="FILE", help="write the estimates as CSV; - prints them")
    parser.add_argument("--plot", metavar="FILE", help="save a plot of fit and data: .png, .svg or .pdf")
    parser.add_argument("--likelihood", metavar="NAME", help="gaussian, poisson or negative_binomial")
    for flag, text in (("--starts", "the number of searches"), ("--seed", "the seed")):
        parser.add_argument(flag, type=int, metavar="N", help=f"{text}, in place of the file's")
    parser.add_argument(
        "--intervals",
        choices=get_args(Method),
        default="profile",
        help="from the profile likelihood (default), or more quickly from the standard errors",
    )
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show a progress bar; default: on a terminal",
    )


def _write_estimates(file: str | TextIO, fit: Fit, method: Method) -> None:
    from epiflux._results.csv_writing import label_cell

    # `write_table` is for finite numbers, and a standard error may be infinite.
    table = fit.to_pandas(method=method)
    with write_text(file) as output:
        output.write(",".join(["name", *table.columns]) + "\n")
        for name, row in zip(table.index, table.to_numpy().tolist(), strict=True):
            output.write(",".join([label_cell(name), *map(repr, row)]) + "\n")


def main(arguments: argparse.Namespace) -> None:
    from epiflux._documents.fit import read_observed, read_parameters

    scenario, document, sources = common.load(arguments)
    if arguments.output is not None and Path(arguments.output).suffix.lower() not in (".toml", ".json"):
        raise InputError(
            f"--output is {arguments.output}; the fitted scenario's name must end in .toml or .json. "
            "For a table, use --estimates"
        )
    files = {"--output": arguments.output, "--estimates": arguments.estimates}
    with inside(arguments.scenario):
        if "fit" not in document:
            raise InputError(
                "fit is missing; add a table [fit.parameters] with lines like NAME = [0, 5], "
                "and a table [fit.observed.COMPARTMENT] for each series"
            )
        table = document["fit"]
        observed = read_observed(table, arguments.data, sources)
        parameters = read_parameters(table["parameters"])
    common.check_outputs(files, plot=arguments.plot, inputs=[*sources.files, arguments.data])
    options = {name: table[name] for name in _OPTIONS if name in table} | common.given(arguments, _OPTIONS)
    progress = sys.stderr.isatty() if arguments.progress is None else arguments.progress
    with inside(f"{arguments.scenario}: fit"):
        fit = scenario.fit(observed, parameters, progress=progress, **options)

    summary = fit._summary(arguments.intervals)
    common.write(arguments.plot, fit.plot)
    common.write(arguments.output, lambda file: fit.scenario.save(file))
    common.write(arguments.estimates, _write_estimates, fit=fit, method=arguments.intervals)
    common.report([summary], *files.values(), arguments.plot)
    if not fit.converged:
        raise EpifluxError("the fit has not converged; what was written is the best that it found")
