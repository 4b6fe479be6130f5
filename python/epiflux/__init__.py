"""Fast, trustworthy compartmental epidemic models."""

from epiflux._errors import EpifluxError, EpifluxWarning, InputError, SolverError

__all__ = ["EpifluxError", "EpifluxWarning", "InputError", "SolverError"]
