"""Plots. Load these modules only when a plot is asked for: they need matplotlib."""

from epiflux._base.errors import optional_import

optional_import("matplotlib", purpose="plotting")
