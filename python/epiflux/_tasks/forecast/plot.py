"""The picture of recent cases and their forecast."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from epiflux._base import limits
from epiflux._base.errors import InputError
from epiflux._base.files import PathLike
from epiflux._canvas.axes import style_time_axis, style_value_axis, time_positions
from epiflux._canvas.canvas import Canvas, plain
from epiflux._tasks.forecast.cases import Cases
from epiflux._tasks.forecast.observables import Observables
from epiflux._tasks.forecast.options import STRATA
from epiflux._tasks.forecast.trend import WEEK

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

_FEWEST_DAYS = 8 * WEEK


def plot_forecast(
    forecast: Observables,
    cases: Cases,
    strata: Sequence[str],
    *,
    log: bool,
    title: str | None,
    ax: object,
    file: PathLike | None,
) -> Figure:
    """Dots for the counts, hollow for those after the last one used, and a line for the forecast."""
    names = [", ".join(labels) for labels in itertools.product(*forecast.labels(strata).values())]
    if len(names) > limits.FORECAST_PANELS:
        raise InputError(
            f"by makes {len(names):,} panels; the limit is {limits.FORECAST_PANELS}, so plot fewer strata"
        )
    start, end, start_date = forecast.times[0], forecast.times[-1], forecast.start_date
    cases = cases.part((cases.times >= start - max(_FEWEST_DAYS, end - start)) & (cases.times <= end))
    summed = tuple(axis for axis, name in enumerate(STRATA, 1) if name not in strata)
    counts = cases.counts.swapaxes(1, 2).sum(axis=summed).reshape(len(cases.times), -1)
    curves = forecast.pooled(strata)["reported"].reshape(len(forecast.times), -1)
    kinds = {"cases": (cases.times <= start, "0.35"), "later cases": (cases.times > start, "none")}

    canvas = Canvas(len(names), ax=ax, file=file)
    legend: dict[str, Artist] = {}
    for axes, name, seen, curve in zip(canvas.axes, names, counts.T, curves.T, strict=True):
        for label, (days, fill) in kinds.items():
            if days.any():
                places = time_positions(cases.times[days], start_date)
                (legend[label],) = axes.plot(
                    places, seen[days], "o", color="0.35", markerfacecolor=fill, markersize=3, label=label
                )
        places = time_positions(forecast.times, start_date)
        (legend["forecast"],) = axes.plot(places, curve, color="C3", linewidth=2, label="forecast")
        if name:
            axes.set_title(plain(name, 40), fontsize="medium")
        style_value_axis(axes, np.append(curve, seen[np.isfinite(seen)])[:, None], log=log)
        style_time_axis(axes, start_date, narrow=len(names) > 1)
    return canvas.finish(legend=legend, title=title, quantity="reported cases a day")
