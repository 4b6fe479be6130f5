"""Pointing users to a reader's options, where they gave only the name of a file."""

from __future__ import annotations

import contextlib
import inspect
import re
from collections.abc import Callable, Iterator

from epiflux._base.errors import InputError


@contextlib.contextmanager
def options_belong(reader: Callable[..., object], place: str = "") -> Iterator[None]:
    """Say where to give an option that a refusal of the reader names; by default, to the reader itself."""
    try:
        yield
    except InputError as error:
        options = "|".join(list(inspect.signature(reader).parameters)[1:])
        if not re.search(rf"(?:with|give|or) (?:{options})\b", str(error)):
            raise
        place = place or f"to {reader.__name__}, whose result can stand in place of the file"
        raise InputError(f"{error}. Such options go {place}") from None
