"""Ensembles: choosing members, running them here or on an executor, and their results."""

from epiflux._ensemble.curves import Ensemble
from epiflux._ensemble.summary import EnsembleSummary

__all__ = ["Ensemble", "EnsembleSummary"]
