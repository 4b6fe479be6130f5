"""The picture of a stay time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from epiflux._base.checks import index_of
from epiflux._base.files import PathLike
from epiflux._canvas.canvas import Canvas, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epiflux._inputs.phase_type.law import PhaseType


def plot_law(law: PhaseType, kind: str, ax: Axes | None, file: PathLike | None) -> Figure:
    """The density or the distribution function, over that of the target."""
    index_of("kind", kind, ("pdf", "cdf"))
    canvas = Canvas(1, ax=ax, file=file)
    (axes,) = canvas.axes
    # By Markov's inequality, the 99.8 % quantile is below 500 means.
    candidates = law.mean * np.geomspace(1, 501, 200)
    end = candidates[np.argmax(law.cdf(candidates) >= 0.998)]
    if report := law.fit_report:
        outline = report._outlines[kind]
        end = max(end, outline[0][-1])
        axes.plot(*outline, color="0.7", linewidth=3, label=plain(report.target))
    times = np.linspace(0, end, 500)
    label = f"{law.phases} phase{'s' * (law.phases != 1)}, mean {law.mean:.3g}, sd {law.sd:.3g}"
    axes.plot(times, law.pdf(times) if kind == "pdf" else law.cdf(times), label=label)
    axes.set_xlabel("stay in days")
    axes.legend(fontsize="small")
    return canvas.finish(quantity="density per day" if kind == "pdf" else "share that has left")
