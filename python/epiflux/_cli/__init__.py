"""The `epiflux` command.

A command is a module of this package, with `add_arguments(parser)` and `main(arguments)`, and a line in
`COMMANDS`. Only the module of the command that is called is imported.
"""

from __future__ import annotations

import argparse
import errno
import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from epiflux._base.errors import EpifluxError, InputError, MissingPackageError

#: Each command, which is also the name of its module, with its line in `--help`.
COMMANDS = {
    "init": "write a commented scenario to start from",
    "run": "run a scenario: print a summary, and write CSV and a plot",
    "describe": "show a scenario's compartments, flows and R0 without running it",
    "ensemble": "run many members of a scenario, and write quantiles and a plot",
    "fit": "fit a scenario's parameters to data",
    "forecast": "start a SEIR scenario from case counts, and forecast the next weeks",
    "schema": "print the JSON Schema of scenario files, for editors",
}

_FAILED, _BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="epiflux", description="Compartmental epidemic models.", allow_abbrev=False
    )
    parser.add_argument("--version", action="store_true", help="show the version and the instruction set")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in words[:1]:
            module = importlib.import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(main=module.main)
    return parser


def _dispatch(words: Sequence[str]) -> None:
    parser = _parser(words)
    arguments = parser.parse_args(words)
    if arguments.version:
        from epiflux._base.installation import __version__
        from epiflux._core import instruction_set

        print(f"epiflux {__version__} ({instruction_set()})")
    elif "main" in arguments:
        arguments.main(arguments)
    else:
        parser.error(f"name a command: {', '.join(COMMANDS)}")
    sys.stdout.flush()


def _tell(kind: str, message: object) -> None:
    print(f"epiflux: {kind}: {message}", file=sys.stderr)


def main(words: Sequence[str] | None = None) -> int:
    """Run a command and give its exit status: 2 for bad input, 1 for a run or a write that failed."""
    if hasattr(sys.stdout, "reconfigure"):
        # A label that the terminal cannot show must not cost a finished run its summary.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
            _dispatch(sys.argv[1:] if words is None else words)
    except KeyboardInterrupt:
        _tell("stopped", "interrupted")
        return _INTERRUPTED
    except MemoryError:
        _tell("error", "there is not enough memory; ask for fewer output times, groups or members")
        return _FAILED
    except (EpifluxError, OSError) as error:
        if isinstance(error, OSError) and error.errno == errno.EPIPE:
            # The reader has gone, as `head` does. Python would complain when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _PIPE_CLOSED
        _tell("error", error)
        return _BAD_INPUT if isinstance(error, InputError | MissingPackageError) else _FAILED
    return 0
