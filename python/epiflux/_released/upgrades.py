"""Rebuilding the objects that held a public `Scenario` in release e6a6004, and now hold a prepared one."""

from __future__ import annotations

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from epiflux._api.scenario import Scenario


def _prepared(value: object) -> object:
    return value._prepared if isinstance(value, Scenario) else value


def _called(function: Callable[..., object]) -> object:
    """For a pickle that calls a constructor."""
    return lambda *arguments: function(*map(_prepared, arguments))


def _made_new(kind: type) -> object:
    """For a named tuple, which a pickle makes with `__new__`."""
    return type(kind.__name__, (), {"__new__": lambda _, *fields: kind(*map(_prepared, fields))})


def _given_slots(kind: Any) -> object:
    """For an object that a pickle makes empty, and then gives the values of its slots."""

    def set_state(self: Any, state: tuple[None, dict[str, object]]) -> None:
        self.__class__, slots = kind, {name: _prepared(value) for name, value in state[1].items()}
        if hasattr(self, "__setstate__"):
            self.__setstate__(slots)
        else:
            for name, value in slots.items():
                setattr(self, name, value)

    return type(kind.__name__, (kind,), {"__slots__": (), "__setstate__": set_state})


_UPGRADES: dict[str, Callable[[Any], object]] = {
    "NextGeneration": lambda kind: SimpleNamespace(_at=_called(kind._at)),
    "Objective": _called,
    "Piece": _made_new,
    "RightHandSide": _called,
    "ScenarioRun": _given_slots,
    "Simulation": _given_slots,
    "SteppedRun": _given_slots,
    "Variables": _called,
}


def upgraded(found: Any) -> object:
    """What an old pickle must get in place of a class."""
    upgrade = _UPGRADES.get(getattr(found, "__name__", ""))
    return upgrade(found) if upgrade else found
