"""What lets pickles name only public things, so that files are free to move."""

from typing import Any, TypeVar

_Named = TypeVar("_Named")


def public(value: _Named) -> _Named:
    """Let pickles and tracebacks call a class or a function `epiflux.NAME`."""
    value.__module__ = "epiflux"
    return value


def is_public(kind: type) -> bool:
    """Whether a class is one of the package's public ones, and not a user's subclass."""
    return kind.__module__ == "epiflux"


def rebuild(kind: type, method: str, *arguments: object) -> Any:
    """For `__reduce__`: call a class method. Given the method itself, cloudpickle would store its code."""
    return getattr(kind, method)(*arguments)
