"""Fast, trustworthy compartmental epidemic models."""

import importlib as _importlib
import typing as _typing

from epiflux._errors import EpifluxError, EpifluxWarning, InputError, SolverError

# A public name has a line in `_MODULES`, which loads it on first use, and one here for type checkers.
if _typing.TYPE_CHECKING:
    from epiflux._analysis import NextGeneration as NextGeneration
    from epiflux._contacts import Activities as Activities
    from epiflux._contacts import Contacts as Contacts
    from epiflux._contacts import Damping as Damping
    from epiflux._contacts import DynamicNpis as DynamicNpis
    from epiflux._core import instruction_set as instruction_set
    from epiflux._documents.loading import load_scenario as load_scenario
    from epiflux._ensemble import Ensemble as Ensemble
    from epiflux._ensemble import EnsembleSummary as EnsembleSummary
    from epiflux._fitting import Fit as Fit
    from epiflux._fitting import Observed as Observed
    from epiflux._forecast import Forecast as Forecast
    from epiflux._installation import __version__ as __version__
    from epiflux._installation import get_cmake_dir as get_cmake_dir
    from epiflux._installation import get_include as get_include
    from epiflux._models.base import Model as Model
    from epiflux._models.custom import FlowModel as FlowModel
    from epiflux._models.glct import Glct as Glct
    from epiflux._models.secir import Secir as Secir
    from epiflux._models.secirvvs import Secirvvs as Secirvvs
    from epiflux._models.seir import Seir as Seir
    from epiflux._phase_type import PhaseType as PhaseType
    from epiflux._results import TimeSeries as TimeSeries
    from epiflux._scenario import Scenario as Scenario
    from epiflux._scenario import simulate as simulate
    from epiflux._simulation import Simulation as Simulation
    from epiflux._solver import Solver as Solver
    from epiflux._structure import Flow as Flow
    from epiflux._structure import Strata as Strata
    from epiflux._structure import Structure as Structure
    from epiflux._tables import ContactMatrix as ContactMatrix
    from epiflux._tables import country_contacts as country_contacts
    from epiflux._tables import country_population as country_population
    from epiflux._tables import read_cases as read_cases
    from epiflux._tables import read_contact_matrix as read_contact_matrix
    from epiflux._tables import read_doses as read_doses
    from epiflux._tables import read_population as read_population
    from epiflux._time_table import TimeTable as TimeTable
    from epiflux._waning import Immunity as Immunity
    from epiflux._waning import Waning as Waning

_MODULES = {
    "Activities": "_contacts",
    "ContactMatrix": "_tables",
    "Contacts": "_contacts",
    "Damping": "_contacts",
    "DynamicNpis": "_contacts",
    "Immunity": "_waning",
    "Secirvvs": "_models.secirvvs",
    "Forecast": "_forecast",
    "Glct": "_models.glct",
    "Seir": "_models.seir",
    "FlowModel": "_models.custom",
    "Flow": "_structure",
    "Structure": "_structure",
    "Strata": "_structure",
    "Ensemble": "_ensemble",
    "EnsembleSummary": "_ensemble",
    "Fit": "_fitting",
    "Observed": "_fitting",
    "NextGeneration": "_analysis",
    "TimeTable": "_time_table",
    "Model": "_models.base",
    "PhaseType": "_phase_type",
    "Scenario": "_scenario",
    "Secir": "_models.secir",
    "Simulation": "_simulation",
    "Solver": "_solver",
    "TimeSeries": "_results",
    "Waning": "_waning",
    "__version__": "_installation",
    "country_contacts": "_tables",
    "country_population": "_tables",
    "get_cmake_dir": "_installation",
    "get_include": "_installation",
    "instruction_set": "_core",
    "load_scenario": "_documents.loading",
    "read_cases": "_tables",
    "read_contact_matrix": "_tables",
    "read_doses": "_tables",
    "read_population": "_tables",
    "simulate": "_scenario",
}

__all__ = ["EpifluxError", "EpifluxWarning", "InputError", "SolverError"]

# Type checkers would take `__getattr__` to mean that every name exists.
if not _typing.TYPE_CHECKING:
    __all__ += _MODULES

    def __getattr__(name):
        if name not in _MODULES:
            raise AttributeError(f"module 'epiflux' has no attribute {name!r}")
        value = globals()[name] = getattr(_importlib.import_module(f"epiflux.{_MODULES[name]}"), name)
        return value

    def __dir__():
        return sorted({*globals(), *__all__})
