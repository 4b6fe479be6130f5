"""The parts that plots over time share: both axes, shaded measures and colours."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgb

from epiflux._base.checks import Array
from epiflux._base.dates import moments_of
from epiflux._canvas.canvas import Canvas, plain

#: More curves than this cannot be told apart by a legend, and take their colours from a scale.
MOST_LEGEND_ENTRIES = 10
# A decaying compartment would stretch a logarithmic axis over hundreds of decades.
_DECADES_SHOWN = 6


def time_positions(times: Array, start_date: datetime.date | None) -> Any:
    """Where times lie on the horizontal axis: at their dates if there is a start date."""
    return times if start_date is None else moments_of(times, start_date)


def style_time_axis(axes: Axes, start_date: datetime.date | None, *, narrow: bool = False) -> None:
    """Label the horizontal axis with days or dates. Call it after drawing."""
    axes.margins(x=0)
    if start_date is None:
        axes.set_xlabel("day", fontsize="small" if narrow else None)
        return
    dating: Any = dates
    locator = dating.AutoDateLocator(minticks=2 if narrow else 4, maxticks=10)
    if narrow:
        locator.maxticks.update({dates.YEARLY: 6, dates.MONTHLY: 7, dates.DAILY: 5, dates.HOURLY: 5})
    # The first of a month would be written too close to the 29th or 31st before it.
    locator.intervald[dates.DAILY] = [1, 2, 7, 14] if narrow else [1, 2, 4, 7, 14]
    axes.xaxis.set_major_locator(locator)
    # The corner says what the ticks leave out. Its default names the last month, as if for the whole axis.
    corner = ["", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d %H:%M"]
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"]
    firsts = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
    axes.xaxis.set_major_formatter(
        dating.ConciseDateFormatter(locator, formats=formats, zero_formats=firsts, offset_formats=corner)
    )
    axes.xaxis.get_offset_text().set_fontsize("small")


def shade(axes: Axes, spans: Array, start_date: datetime.date | None, strength: float) -> PolyCollection:
    """Shade rows of (start, end) behind the curves, with a `strength` from 0 to 1."""
    convert: Any = axes.convert_xunits
    edges = np.reshape(convert(time_positions(spans.ravel(), start_date)), (-1, 2))
    corners = [[(start, 0), (start, 1), (end, 1), (end, 0)] for start, end in edges]
    # Opaque, so that overlapping spans show the last one's shade and not one that the legend lacks.
    grey = tuple((1 - strength) * np.array(to_rgb(axes.get_facecolor())) + strength * 0.3)
    area = PolyCollection(
        corners, transform=axes.get_xaxis_transform(), facecolor=grey, linewidth=0, zorder=0
    )
    axes.add_collection(area, autolim=False)
    return area


def _short_number(value: float, _position: object = None) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1e13:
            return f"{value / size:.10g}{suffix}"
    return f"{value:.10g}"


def _positive_parts(axes: Axes, curves: Array) -> list[Array]:
    """Of `curves`, and of those that the axes held before, which must stay in view."""
    drawn = [
        np.asarray(line.get_xydata())[:, 1] for line in axes.lines if line.get_transform() == axes.transData
    ]
    return [curve[curve > 0] for curve in (*curves.T, *drawn) if (curve > 0).any()]


def style_value_axis(axes: Axes, curves: Array, *, log: bool) -> None:
    """Scale the vertical axis for `curves` (time, curve), which have been drawn: from zero, or by decades."""
    if log and (positive := _positive_parts(axes, curves)):
        axes.set_yscale("log", nonpositive="mask")
        peaks = [part.max() for part in positive]
        floor = min(max(peaks) / 10**_DECADES_SHOWN, min(peaks) / 100)
        low, high = max(min(part.min() for part in positive), floor), max(*peaks, axes.dataLim.y1)
        # At least one whole decade, so that some tick has a label.
        axes.set_ylim(min(low / 1.3, high / 10), high * 1.5)
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    elif not log:
        axes.yaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], min_n_ticks=3))
        if axes.dataLim.y0 >= 0:
            # Not set_ylim, which would stop the axis from growing with what the user draws next.
            axes.update_datalim([(0, 0)], updatex=False)
            for line in axes.lines:
                line.sticky_edges.y.append(0)
            axes.autoscale_view(scalex=False)
    axes.yaxis.set_major_formatter(ticker.FuncFormatter(_short_number))


def colours(count: int) -> list[Any]:
    """Distinct colours for a few curves; for many, a scale that follows their order."""
    if count <= MOST_LEGEND_ENTRIES:
        return [f"C{index}" for index in range(count)]
    return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.92, count)))


def add_colour_scale(canvas: Canvas, labels: Sequence[str]) -> None:
    """Explain `colours(len(labels))` by a bar that names some of the labels."""
    count = len(labels)
    scale = ScalarMappable(Normalize(-0.5, count - 0.5), ListedColormap(colours(count)))
    shrink = min(1.0, 4.5 / canvas.figure.get_figheight())
    bar = canvas.figure.colorbar(scale, ax=canvas.axes, aspect=35, pad=0.02, shrink=shrink)
    named = range(count) if count <= 20 else np.linspace(0, count - 1, 13).round().astype(int).tolist()
    bar.set_ticks(list(named), labels=[plain(labels[index], 32) for index in named], fontsize="small")
