"""The picture of waning curves against the stages that approximate them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from epiflux._base.files import PathLike
from epiflux._canvas.canvas import Canvas, plain

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epiflux._models.seir.waning.immunity import Immunity


def plot_immunity(immunity: Immunity, ax: Axes | None, file: PathLike | None) -> Figure:
    """A solid line for each outcome's stages, and a dashed one for its curve."""
    canvas = Canvas(1, ax=ax, file=file)
    (axes,) = canvas.axes
    rates = immunity.waning_rates
    times = np.linspace(0, 3 * (1 / rates[rates > 1e-12]).sum() or 365, 400)
    legend: dict[str, Artist] = {}
    for outcome in immunity.outcomes:
        outline = immunity._outlines.get(outcome)
        times = outline[0] if outline else times
        label = f"{outcome}: {immunity.stages} stage{'s' * (immunity.stages != 1)}"
        (line,) = axes.plot(times, immunity(times, outcome=outcome), label=plain(label))
        legend[label] = line
        if outline:
            label = f"{outcome}: curve"
            (legend[label],) = axes.plot(*outline, color=line.get_color(), linestyle="--", label=plain(label))
    axes.set(xlabel="days since recovery", ylim=(-0.03, 1.03))
    return canvas.finish(legend=legend, quantity="protection")
