"""The picture of a fit against its data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_flag, listing
from epiflux._base.errors import InputError
from epiflux._base.files import PathLike
from epiflux._canvas.axes import style_time_axis, style_value_axis, time_positions
from epiflux._canvas.canvas import Canvas, plain
from epiflux._tasks.fitting.objective import Objective, Term

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _band(term: Term, table: Array, vector: Array) -> Array:
    """(2, time, column): between these, 95 % of observations fall if the estimates are true."""
    noise = term.noise(vector)
    if isinstance(term.series.noise, np.ndarray):
        noise = np.full(table.shape, np.nan)
        noise.flat[term.present] = term.series.noise
    return np.array([term.family.quantile(share, table, noise) for share in (0.025, 0.975)])


def _heading(term: Term, column: int, groups: Sequence[str], *, is_alone: bool) -> str:
    """The series' name, unless the figure has only one, and the groups, unless they are all."""
    series = term.series
    counted = [group for group, is_in in zip(groups, series.members[:, column], strict=True) if is_in]
    lines = [] if is_alone else [series.name.replace("->", " → ")]
    lines += [listing(counted, 4)] * (len(counted) < len(groups))
    return "\n".join(plain(line, 32) for line in lines)


def _quantity(term: Term) -> str:
    if term.series.beginnings is None:
        return "people"
    lengths = np.unique((term.series.times - term.series.beginnings).round(6))
    if len(lengths) > 1:
        return "people since the time before"
    return {1: "people a day", 7: "people a week"}.get(lengths[0], f"people in {lengths[0]:g} days")


def plot_fit(
    objective: Objective,
    vector: Array,
    tables: Sequence[Array],
    *,
    log: bool,
    title: str | None,
    ax: Any,
    file: PathLike | None,
) -> Figure:
    log, scenario = as_flag(log, "log"), objective.scenario
    if (count := sum(table.shape[1] for table in tables)) > limits.FIT_PANELS:
        raise InputError(
            f"the plot would have {count:,} panels; "
            f"the limit is {limits.FIT_PANELS}, so draw predicted yourself"
        )
    canvas = Canvas(count, ax=ax, file=file)
    is_alone = len(tables) == 1 and not canvas.borrowed
    panels, legend = iter(canvas.axes), {}
    quantities = {_quantity(term) for term in objective.terms}
    for term, table in zip(objective.terms, tables, strict=True):
        times, band = time_positions(term.series.times, scenario.start_date), _band(term, table, vector)
        for column, data in enumerate(term.series.values.T):
            axes, (low, high) = next(panels), band[..., column]
            low = np.maximum(low, min(0, np.nanmin(data, initial=0)))
            shade = axes.fill_between(times, low, high, color="C0", alpha=0.2, linewidth=0)
            (line,) = axes.plot(times, table[:, column], color="C0")
            size = 4 if len(data) < 40 else 2
            (dots,) = axes.plot(times, data, "o", color="0.15", markersize=size, clip_on=log)
            legend = {"data": dots, "fit": line, "95 % of data": shade}
            axes.set_title(_heading(term, column, scenario.model.groups, is_alone=is_alone), fontsize="small")
            style_time_axis(axes, scenario.start_date, narrow=count > 1)
            style_value_axis(axes, np.column_stack([table[:, column], data]), log=log)
            if len(quantities) > 1:
                axes.set_ylabel(_quantity(term), fontsize="small")
    quantity = _quantity(objective.terms[0]) if len(quantities) == 1 or canvas.borrowed else ""
    if is_alone:
        name = objective.terms[0].series.name.replace("->", " → ")
        title = name if title is None else f"{title}\n{name}"
    return canvas.finish(legend=legend, title=title, quantity=quantity)
