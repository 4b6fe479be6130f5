"""What the commands share: the scenario argument, options, output files and the summary."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from epiflux._base.errors import InputError
from epiflux._base.files import PathLike, as_path, check_text_name, check_writable

if TYPE_CHECKING:
    from epiflux._api.scenario import Scenario
    from epiflux._documents.reading import ScenarioFile

#: The name of an output file that stands for the standard output.
STANDARD_OUTPUT = "-"


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario file and the tolerances, which `load` reads."""
    parser.add_argument("scenario", metavar="SCENARIO", help="a TOML or JSON scenario file")
    parser.add_argument("--rel-tol", type=float, metavar="X", help="the solver's relative tolerance")
    parser.add_argument("--abs-tol", type=float, metavar="X", help="the solver's absolute tolerance")


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of some options that the command line sets. They take the place of the file's."""
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


def load(arguments: argparse.Namespace) -> ScenarioFile[Scenario]:
    """The scenario file, with the tolerances of the command line in place of its own."""
    from epiflux._api.scenario import Scenario
    from epiflux._documents.reading import read_scenario_file

    found = read_scenario_file(arguments.scenario, Scenario)
    if tolerances := given(arguments, ("rel_tol", "abs_tol")):
        solver = found.scenario.solver.replace(**tolerances)
        return found._replace(scenario=found.scenario.replace(solver=solver))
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


def write(file: str | None, writer: Callable[..., object], **options: object) -> None:
    """Call a method like `to_csv` or `plot` for an output option, if that was given."""
    if file is not None:
        writer(file=destination(file), **options)


def report_stream(*files: str | None) -> TextIO:
    """Where a summary goes: the standard output, unless one of the files does."""
    is_taken = any(_identity(file) == _identity(STANDARD_OUTPUT) for file in files if file is not None)
    return sys.stderr if is_taken else sys.stdout


def report(lines: Iterable[str], *files: str | None) -> None:
    """End a command: print its summary, and name the files that it has written."""
    written = [file for file in files if file not in (None, STANDARD_OUTPUT)]
    ending = f"\n\nWrote {', '.join(map(str, written))}" if written else ""
    print("\n".join(lines) + ending, file=report_stream(*files), flush=True)


def and_more(count: int, shown: int, noun: str = "") -> list[str]:
    """The line that ends a list which was cut short, or none."""
    return [f"and {count - shown:,} more {noun}".rstrip()] if count > shown else []
