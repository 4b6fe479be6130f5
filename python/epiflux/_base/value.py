"""The base of the immutable objects that users build."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Self, TypeVar

import numpy as np

from epiflux._base.checks import check_keys, show
from epiflux._base.errors import EpifluxError, InputError
from epiflux._base.public import rebuild

_Key = TypeVar("_Key")
_Entry = TypeVar("_Entry")


class FrozenError(EpifluxError, AttributeError):
    """An assignment to an object that never changes."""


class FrozenMap(Mapping[_Key, _Entry]):
    """A read-only mapping that, unlike `MappingProxyType`, pickles."""

    def __init__(self, entries: Mapping[_Key, _Entry]) -> None:
        self._entries = dict(entries)

    def __getitem__(self, key: _Key) -> _Entry:
        return self._entries[key]

    def __contains__(self, key: object) -> bool:
        return key in self._entries

    def __iter__(self) -> Iterator[_Key]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __eq__(self, other: object) -> bool:
        return same(self, other)

    def __repr__(self) -> str:
        return repr(self._entries)


def same(left: object, right: object) -> bool:
    """Equality through mappings, tuples and arrays."""
    if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
        return isinstance(left, np.ndarray) and isinstance(right, np.ndarray) and np.array_equal(left, right)
    if isinstance(left, Mapping) and isinstance(right, Mapping):
        return left.keys() == right.keys() and all(same(left[key], right[key]) for key in left)
    if isinstance(left, tuple) and isinstance(right, tuple):
        return len(left) == len(right) and all(map(same, left, right))
    return bool(left == right)


def as_mapping(value: object, where: str, content: str) -> Mapping[Any, Any]:
    """A mapping as it is. `content` says what it should hold."""
    if not isinstance(value, Mapping):
        raise InputError(f"{where} is {show(value)}; it must be a table of {content}")
    return value


class Value:
    """An object that is defined by its constructor's arguments, and never changes.

    The constructor checks each argument and stores it under its own name with `_set`. It must accept what it
    stored: `replace` and unpickling call it again. Attributes that start with `_` are derived, and not kept.
    """

    def _set(self, **attributes: object) -> None:
        vars(self).update(attributes)

    def _copy_with(self, **attributes: object) -> Self:
        """A copy that skips the constructor, and so shares everything derived. The caller checks."""
        copy = object.__new__(type(self))
        object.__setattr__(copy, "__dict__", self.__dict__ | attributes)
        return copy

    def _arguments(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @classmethod
    def _create(cls, arguments: Mapping[str, Any]) -> Self:
        return cls(**arguments)

    def replace(self, /, **changes: Any) -> Self:
        """A copy with some of the constructor's arguments changed.

        Parameters
        ----------
        **changes : any
            The new arguments.

        Returns
        -------
        Self
            The checked copy.

        Raises
        ------
        InputError
            If the constructor has no such argument, or refuses its value.
        """
        arguments = self._arguments()
        check_keys(changes, f"{type(self).__name__}.replace", (), list(arguments), kind="argument")
        return self._create(arguments | changes)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise FrozenError(
                f"cannot set {name}: a {type(self).__name__} never changes; make a changed copy"
            )
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise FrozenError(f"cannot delete {name}: a {type(self).__name__} never changes")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Value) or type(other) is not type(self):
            return NotImplemented
        return same(self._arguments(), other._arguments())

    def __reduce__(self) -> tuple[Any, ...]:
        return rebuild, (type(self), "_create", self._arguments())

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self._arguments().items() if value is not None)
        return f"{type(self).__name__}({', '.join(given)})"
