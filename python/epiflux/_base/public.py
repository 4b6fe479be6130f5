"""What lets pickles name only public things, so that files are free to move."""

from typing import Any, TypeVar

_Named = TypeVar("_Named")


def public(value: _Named) -> _Named:
    """Let pickles and tracebacks call a class or a function `epiflux.NAME`."""
    value.__module__ = "epiflux"
    return value


def rebuild(kind: type, method: str, *arguments: object) -> Any:
    """For `__reduce__`: call a class method. Given the method itself, cloudpickle would store its code."""
    return getattr(kind, method)(*arguments)
