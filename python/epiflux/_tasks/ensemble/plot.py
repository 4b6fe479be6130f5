"""Fan charts."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_flag, listing
from epiflux._base.errors import warn
from epiflux._base.files import PathLike
from epiflux._canvas import axes as parts
from epiflux._canvas.canvas import Canvas, plain
from epiflux._labels.names import ARROW
from epiflux._results.selection import Names
from epiflux._tasks.ensemble import statistics

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epiflux._tasks.ensemble.curves import Ensemble


def _percent(level: float) -> str:
    return f"{100 * level:.6g}%"


def _draw_fan(axes: Axes, positions: Any, curves: Array, levels: Array) -> dict[str, Artist]:
    """Draw quantiles (level, time) in the axes' next colour, and give the entries for a legend."""
    # Not at the top, where it would come before `_canvas`, which says how to install matplotlib.
    from matplotlib.patches import Patch

    bands, has_middle = divmod(len(levels), 2)
    (line,) = axes.plot(positions, curves[bands], marker="o" if len(positions) == 1 else "")
    line.set_visible(bool(has_middle))
    entries: dict[str, Artist] = {}
    if has_middle:
        entries["median" if levels[bands] == 0.5 else _percent(levels[bands])] = line
    colour, opacity = line.get_color(), 1 - 0.5 ** (1 / max(bands, 2))
    for outer in reversed(range(bands)):
        axes.fill_between(positions, curves[outer], curves[-1 - outer], color=colour, alpha=opacity, lw=0)
        if bands <= parts.MOST_LEGEND_ENTRIES or outer == 0:
            # A band shows through all those around it.
            shade = Patch(facecolor=colour, alpha=1 - (1 - opacity) ** (outer + 1))
            entries[f"{_percent(levels[outer])} to {_percent(levels[-1 - outer])}"] = shade
    return entries


def _quantity(ensemble: Ensemble, by_group: bool) -> str:
    held, groups = ensemble._parts, ensemble.groups
    quantity = "difference in people" if held.is_difference else "people"
    if held.flows:
        quantity += " per output interval" if held.is_incidence else " (flows: since the start)"
    if by_group or groups == ("all",):
        return quantity
    return quantity + (f", group {groups[0]}" if len(groups) == 1 else f", sum of {len(groups)} groups")


def plot_fans(
    ensemble: Ensemble,
    outputs: Names | None,
    quantiles: object,
    *,
    by_group: bool,
    log: bool,
    title: str | None,
    ax: object,
    file: PathLike | None,
) -> Figure:
    levels, log = statistics.as_levels(quantiles, "quantiles"), as_flag(log, "log")
    by_group = as_flag(by_group, "by_group") and len(ensemble.groups) > 1
    ensemble = ensemble.select(outputs)
    quantity = _quantity(ensemble, by_group)
    if not by_group and len(ensemble.groups) > 1:
        ensemble = ensemble.sum_groups()
    curves = statistics.quantiles(ensemble.values, ensemble._counted(), levels)

    drawn = np.asarray(curves.any(axis=(0, 1, 2)) | (outputs is not None) | ~curves.any())
    panels = list(itertools.product(drawn.nonzero()[0], range(len(ensemble.groups))))
    failed = f" {len(ensemble.failures):,} more failed, and are left out." if ensemble.failures else ""
    note = f"Quantiles at each time of {len(ensemble) - len(ensemble.failures):,} members.{failed}"
    if empty := list(itertools.compress(ensemble.outputs, ~drawn)):
        note += f" Zero at every quantile, and not drawn: {listing(empty, 4)}."
    if len(panels) > limits.PANELS:
        cut = f"Only the first {limits.PANELS} of {len(panels):,} panels are drawn."
        warn(f"{cut} Name the outputs to plot.")
        panels, note = panels[: limits.PANELS], f"{note} {cut}"

    canvas = Canvas(len(panels), ax=ax, file=file)
    positions = parts.time_positions(ensemble.times, ensemble.start_date)
    for axes, (output, group) in zip(canvas.axes, panels, strict=True):
        fan = curves[:, :, group, output]
        legend = _draw_fan(axes, positions, fan, levels)
        name = ensemble.outputs[output].replace(ARROW, " → ") + f", {ensemble.groups[group]}" * by_group
        axes.set_title(plain(name, 38 if len(panels) > 1 else 80), fontsize="medium")
        parts.style_time_axis(axes, ensemble.start_date, narrow=len(panels) > 1)
        parts.style_value_axis(axes, fan.T, log=log)
    if failed and canvas.borrowed:
        # Borrowed axes get no footnote.
        quantity += f"\n({len(ensemble.failures):,} failed members left out)"
    return canvas.finish(legend=legend, title=title, quantity=quantity, note=note)
