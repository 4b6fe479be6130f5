"""The picture of waning curves against the stages that approximate them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from epiflux._errors import optional_import
from epiflux._waning.immunity import Immunity

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_immunity(immunity: Immunity, ax: Axes | None) -> Axes:
    """A solid line for each outcome's stages, and a dashed one for its curve."""
    if ax is None:
        ax = optional_import("matplotlib.pyplot", purpose="Plotting").subplots(layout="constrained")[1]
    rates = immunity.waning_rates
    times = np.linspace(0, 3 * (1 / rates[rates > 1e-12]).sum() or 365, 400)
    lines, labels = [], []
    for outcome in immunity.outcomes:
        name = outcome.replace("$", r"\$")
        outline = immunity._outlines.get(outcome)
        times = outline[0] if outline else times
        lines += ax.plot(times, immunity(times, outcome=outcome))
        labels.append(f"{name}: {immunity.stages} stage{'s' * (immunity.stages != 1)}")
        if outline:
            lines += ax.plot(*outline, color=lines[-1].get_color(), linestyle="--")
            labels.append(f"{name}: curve")
    ax.set(xlabel="Days since recovery", ylabel="Protection", ylim=(-0.03, 1.03))
    # Labels are set afterwards, because a legend leaves out those that start with "_".
    for text, label in zip(ax.legend(lines, ["-"] * len(lines)).get_texts(), labels, strict=True):
        text.set_text(label)
    return ax
