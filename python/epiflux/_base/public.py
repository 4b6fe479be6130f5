"""Marking the classes that users import."""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)


def public(kind: _Class) -> _Class:
    """Let pickles and tracebacks call a class `epiflux.NAME`, so that its file is free to move."""
    kind.__module__ = "epiflux"
    return kind
