"""Plots. Load these modules only when a plot is asked for: they need matplotlib.

Other folders must not import matplotlib before them, or a user who lacks it is not told what to install.
"""

from epiflux._base.errors import optional_import

optional_import("matplotlib", purpose="plotting")
