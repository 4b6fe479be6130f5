"""What the commands share: the scenario argument, output files and printed tables."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from epiflux._base.errors import InputError
from epiflux._base.files import PathLike, as_path, check_text_name, check_writable

if TYPE_CHECKING:
    from epiflux._api.scenario import Scenario
    from epiflux._documents.loading import ScenarioFile

#: The name of an output file that stands for the standard output.
STANDARD_OUTPUT = "-"


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario file and the tolerances, which `load` reads."""
    parser.add_argument("scenario", metavar="SCENARIO", help="a TOML or JSON scenario file")
    parser.add_argument("--rel-tol", type=float, metavar="X", help="the solver's relative tolerance")
    parser.add_argument("--abs-tol", type=float, metavar="X", help="the solver's absolute tolerance")


def load(arguments: argparse.Namespace) -> ScenarioFile[Scenario]:
    """The scenario file, with the tolerances of the command line in place of its own."""
    from epiflux._api.scenario import Scenario
    from epiflux._documents.loading import read_scenario_file

    found = read_scenario_file(arguments.scenario, Scenario)
    tolerances = {"rel_tol": arguments.rel_tol, "abs_tol": arguments.abs_tol}
    if changes := {key: value for key, value in tolerances.items() if value is not None}:
        return found._replace(
            scenario=found.scenario.replace(solver=found.scenario.solver.replace(**changes))
        )
    return found


def _identity(file: PathLike) -> object:
    """What two names of one file have in common."""
    try:
        status = os.fstat(sys.stdout.fileno()) if file == STANDARD_OUTPUT else as_path(file).stat()
    except OSError:
        return file if file == STANDARD_OUTPUT else as_path(file).resolve()
    return status.st_dev, status.st_ino


def check_outputs(
    files: Mapping[str, str | None], *, plot: str | None = None, inputs: Iterable[PathLike] = ()
) -> None:
    """Refuse outputs, given by option, that cannot be written or would overwrite an input or each other."""
    if plot is not None:
        from epiflux._canvas.canvas import check_plot_file

        if plot == STANDARD_OUTPUT:
            raise InputError("--plot is '-'; it must name a file, like run.png")
        check_plot_file(plot)
    taken = {_identity(Path(file)): f"the input {file}" for file in inputs}
    for option, file in {**files, "--plot": plot}.items():
        if file is None or file == os.devnull:
            continue
        if file != STANDARD_OUTPUT:
            check_writable(file)
        if option in files:
            check_text_name(file)
        if (other := taken.setdefault(_identity(file), option)) != option:
            raise InputError(f"{option} is {file}, the same file as {other}; name another")


def destination(file: str) -> str | TextIO:
    """What to hand to a writer for an output option."""
    if file != STANDARD_OUTPUT:
        return file
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    return sys.stdout


def report_stream(*files: str | None) -> TextIO:
    """Where a summary goes: the standard output, unless one of the files does."""
    is_taken = any(_identity(file) == _identity(STANDARD_OUTPUT) for file in files if file is not None)
    return sys.stderr if is_taken else sys.stdout
