"""What now takes the place of each name in a pickle of release e6a6004."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import Any

from epiflux._api.scenario import Scenario
from epiflux._runs.prepared import as_prepared

#: The modules with private names that pickles hold, each with the one that has them now.
_MOVED = {
    "_checks": "_base.checks",
    "_contacts.labelled": "_labels.labelled",
    "_ensemble.result": "_tasks.ensemble.result",
    "_errors": "_base.errors",
    "_factors": "_runs.factors",
    "_files": "_base.files",
    "_fitting.log_likelihood": "_tasks.fitting.log_likelihood",
    "_fitting.objective": "_tasks.fitting.objective",
    "_fitting.search": "_tasks.fitting.search",
    "_fitting.series": "_tasks.fitting.series",
    "_fitting.uncertainty": "_tasks.fitting.uncertainty",
    "_forecast.cases": "_tasks.forecast.cases",
    "_forecast.observables": "_tasks.forecast.observables",
    "_models.doses": "_models.secir.doses",
    "_phase_type.law": "_inputs.phase_type.law",
    "_scenario.analysis": "_runs.state",
    "_scenario.right_hand_side": "_runs.right_hand_side",
    "_scenario.runs": "_runs.runs",
    "_structure.strata": "_models.flow.strata",
    "_tables.grouped": "_labels.grouped",
    "_value": "_base.value",
    "_variables": "_runs.variables",
}


def _called(function: Callable[..., object]) -> object:
    """For a pickle that calls a constructor."""
    return lambda *arguments: function(*map(as_prepared, arguments))


def _made_new(kind: type) -> object:
    """For a named tuple, which a pickle makes with `__new__`."""
    return type(kind.__name__, (), {"__new__": lambda _, *fields: kind(*map(as_prepared, fields))})


def _given_slots(kind: Any) -> object:
    """For an object that a pickle makes empty, and then gives the values of its slots."""

    def set_state(self: Any, state: tuple[None, dict[str, object]]) -> None:
        self.__class__ = kind
        for name, value in state[1].items():
            setattr(self, name, as_prepared(value))

    return type(kind.__name__, (kind,), {"__slots__": (), "__setstate__": set_state})


#: These held a public `Scenario`, and now hold a prepared one.
_UPGRADES: dict[str, Callable[[Any], object]] = {
    "Objective": _called,
    "Piece": _made_new,
    "RightHandSide": _called,
    "ScenarioRun": _given_slots,
    "SteppedRun": _given_slots,
    "Variables": _called,
}


def successor(module: str, name: str) -> object:
    """What a pickle must get for a name in a module that has gone."""
    package = import_module("epiflux")
    if name in package.__all__:
        return getattr(package, name)
    # The functions of this folder were attached to the class as its methods.
    if module.startswith("_scenario.") and name in vars(Scenario):
        return getattr(Scenario, name)
    if module not in _MOVED:
        raise AttributeError(f"module 'epiflux.{module}' has no attribute {name!r}")
    found = getattr(import_module(f"epiflux.{_MOVED[module]}"), name)
    return _UPGRADES[name](found) if name in _UPGRADES else found
