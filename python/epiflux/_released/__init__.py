"""Opening the pickles of earlier releases, which name each class by the module that it was in.

Python asks the finder here for any module that does not exist, and it stands in for those in `MOVED`.
"""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

#: The modules whose classes a release has pickled, each with the one that holds them now.
MOVED = {
    "_analysis.next_generation": "_runs.analysis.next_generation",
    "_contacts.activities": "_inputs.contacts.activities",
    "_contacts.contacts": "_inputs.contacts.contacts",
    "_contacts.damping": "_inputs.contacts.damping",
    "_contacts.dynamic": "_inputs.contacts.dynamic",
    "_contacts.labelled": "_labels.labelled",
    "_ensemble.curves": "_tasks.ensemble.curves",
    "_ensemble.result": "_tasks.ensemble.result",
    "_ensemble.summary": "_tasks.ensemble.summary",
    "_errors": "_base.errors",
    "_factors": "_runs.factors",
    "_files": "_base.files",
    "_fitting.log_likelihood": "_tasks.fitting.log_likelihood",
    "_fitting.objective": "_tasks.fitting.objective",
    "_fitting.observed": "_tasks.fitting.observed",
    "_fitting.result": "_tasks.fitting.result",
    "_fitting.search": "_tasks.fitting.search",
    "_fitting.series": "_tasks.fitting.series",
    "_fitting.uncertainty": "_tasks.fitting.uncertainty",
    "_forecast.cases": "_tasks.forecast.cases",
    "_forecast.forecast": "_tasks.forecast.forecast",
    "_forecast.observables": "_tasks.forecast.observables",
    "_models.custom": "_models.flow.custom",
    "_models.doses": "_models.secir.doses",
    "_models.glct": "_models.secir.glct",
    "_models.secirvvs": "_models.secir.secirvvs",
    "_phase_type.law": "_inputs.phase_type.law",
    "_scenario.analysis": "_runs.state",
    "_scenario.right_hand_side": "_runs.right_hand_side",
    "_scenario.runs": "_runs.runs",
    "_scenario.scenario": "_api.scenario",
    "_simulation": "_runs.simulation",
    "_solver": "_inputs.solver",
    "_structure.flow": "_models.flow.flow",
    "_structure.strata": "_models.flow.strata",
    "_structure.structure": "_models.flow.structure",
    "_tables.grouped": "_labels.grouped",
    "_tables.matrix": "_readers.matrix",
    "_time_table": "_inputs.time_table",
    "_value": "_base.value",
    "_variables": "_runs.variables",
    "_waning.curve": "_models.seir.waning.curve",
    "_waning.immunity": "_models.seir.waning.immunity",
}


class _StandIn(ModuleType):
    """A module that has gone, or a folder of such modules."""

    def __getattr__(self, name: str) -> object:
        home = MOVED.get(self.__name__.removeprefix("epiflux."))
        if home is None or name.startswith("__"):
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        from epiflux._released.upgrades import upgraded

        return upgraded(getattr(import_module(f"epiflux.{home}"), name))


class _Finder:
    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package == "epiflux" and any(module in (old, old.partition(".")[0]) for old in MOVED):
            return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _StandIn(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """A stand-in has no code of its own."""


def install() -> None:
    """Put the finder last, so that it never hides a real module."""
    sys.meta_path.append(_Finder())
