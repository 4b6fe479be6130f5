"""The errors and the warning that epiflux raises."""

import contextlib
import importlib
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from epiflux._base.public import public

_PACKAGE = str(Path(__file__).parents[1])


@public
class EpifluxError(Exception):
    """The base of every error that epiflux raises."""


@public
class InputError(EpifluxError, ValueError):
    """Bad input: the message says what, where, the value and what is allowed."""


@public
class SolverError(EpifluxError, RuntimeError):
    """A run that could not go on: the message gives the time, the compartment and the likely cause."""


class MissingPackageError(EpifluxError, ImportError):
    """An optional package is needed and is not installed."""


@public
class EpifluxWarning(UserWarning):
    """Something about a result that its reader should know."""


def warn(message: str) -> None:
    """Warn from the first frame outside the package, so that the user's own line is shown."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EpifluxWarning, stacklevel=level)


def optional_import(module: str, *, purpose: str, package: str | None = None) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        name = package or module.partition(".")[0]
        raise MissingPackageError(f"{purpose} needs the package {name}: pip install {name}") from error


@contextlib.contextmanager
def inside(where: object) -> Iterator[None]:
    """Put a file's name or a key before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}" if where else str(error)) from None
