"""The plot of a TimeSeries: which curves share a panel, and drawing them."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from epiflux._base import limits
from epiflux._base.checks import Array, as_flag, as_names, listing
from epiflux._base.errors import InputError, warn
from epiflux._base.files import PathLike
from epiflux._canvas import axes as parts
from epiflux._canvas.canvas import Canvas, given_axes, plain
from epiflux._labels import names
from epiflux._labels.dimensions import IMMUNITY_LEVEL, VARIANT
from epiflux._results.selection import Names

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from epiflux._results.time_series import TimeSeries

# Curves share axes by default only if they are this few and their peaks this close.
_FEW_CURVES = 5
_LIKE_SIZE = 20
_DASHES = ("-", "--", ":", "-.")


class Panel(NamedTuple):
    title: str
    labels: list[str]
    curves: Array  # (time, label)


def _readable(name: str) -> str:
    return name.replace(names.ARROW, " → ")


def _family(name: str, series: TimeSeries) -> tuple[str, str]:
    """The panel that a compartment or flow shares with its other levels or variants, and its label there."""
    ends = names.ends(name, series._kind)
    for dimension in (IMMUNITY_LEVEL, VARIANT):
        stems, suffixes = zip(*(series._dimensions.split(end, dimension) for end in ends), strict=True)
        if labels := list(dict.fromkeys(filter(None, suffixes))):
            # Everyone recovers into the same level, so a flow belongs to the level that it leaves.
            label = labels[0] if dimension == IMMUNITY_LEVEL else names.ARROW.join(labels)
            within = len(set(stems)) < len(set(ends))
            return (name if within else names.ARROW.join(stems)), label
    return name, ""


def _by_family(series: TimeSeries, totals: Array) -> list[Panel]:
    families: dict[str, dict[str, int]] = {}
    for position, name in enumerate(series.compartments):
        title, label = _family(name, series)
        if label in families.get(title, ()):
            title = name
        families.setdefault(title, {})[label] = position
    return [
        Panel(title, list(members), totals[:, list(members.values())]) for title, members in families.items()
    ]


def _arranged(series: TimeSeries, by_group: bool, panels: bool | None, axes_given: int) -> list[Panel]:
    compartments = series.compartments
    if by_group:
        if panels is not False:
            return [Panel(name, list(series.groups), series[name]) for name in compartments]
        if len(compartments) == 1:
            return [Panel(compartments[0], list(series.groups), series.values[:, :, 0])]
        labels = [f"{name}, {group}" for group, name in itertools.product(series.groups, compartments)]
        return [Panel("", labels, series.values.reshape(len(series.times), -1))]
    totals = series.values.sum(axis=1)
    if panels is None:
        peaks = np.abs(totals).max(axis=0)
        panels = len(peaks) > _FEW_CURVES or peaks.max() > _LIKE_SIZE * peaks.min()
    if not panels and (len(compartments) > 1 or axes_given):
        return [Panel("", list(compartments), totals)]
    if len(compartments) in (1, axes_given):
        return [Panel(name, [""], totals[:, [place]]) for place, name in enumerate(compartments)]
    return _by_family(series, totals)


def _without_empty(series: TimeSeries) -> tuple[TimeSeries, list[str]]:
    filled = np.asarray(series.values.any(axis=(0, 1)))
    if filled.all() or not filled.any():
        return series, []
    empty = [_readable(name) for name in itertools.compress(series.compartments, ~filled)]
    note = f"Zero throughout, and not drawn: {listing(empty, 4)}."
    # A panel keeps its place in the course of disease even if its first curve is empty.
    family = {name: _family(name, series)[0] for name in series.compartments}
    places = {title: place for place, title in enumerate(dict.fromkeys(family.values()))}
    kept = sorted(itertools.compress(series.compartments, filled), key=lambda name: places[family[name]])
    return series.select(kept), [note]


def _largest(panels: list[Panel]) -> list[Panel]:
    order = np.argsort([-np.abs(panel.curves).max() for panel in panels], kind="stable")
    return [panels[place] for place in sorted(order[: limits.PANELS])]


def _labelled(panels: list[Panel], label: str) -> list[Panel]:
    """The panels with the name of their run in the legend, to tell it from others on the same axes."""
    if len(panels[0].labels) == len(panels) == 1:
        return [Panel(panels[0].title or panels[0].labels[0], [label], panels[0].curves)]
    return [
        panel._replace(labels=[f"{label}: {own}" if own else label for own in panel.labels])
        for panel in panels
    ]


def _quantity(series: TimeSeries, by_group: bool) -> str:
    quantity = "people"
    if series._kind == "flows":
        quantity = "people since the start"
    elif series._kind == "incidence":
        # The spacing of these times says nothing: they may be a selection from shorter intervals.
        quantity = "people per output interval"
    if len(series.groups) == 1:
        return quantity if series.groups == ("all",) else f"{quantity}, group {series.groups[0]}"
    return quantity if by_group else f"{quantity}, sum of {len(series.groups)} groups"


def _shade_measures(axes: Axes, series: TimeSeries) -> dict[str, Artist]:
    """Shade the measures within its times, darker for higher thresholds; give the entries for a legend."""
    measures = series._run.measures if series._run else ()
    thresholds = sorted({measure.threshold for measure in measures})
    entries: dict[str, Artist] = {}
    for rank, threshold in enumerate(thresholds, 1):
        spans = np.array([(item.start, item.end) for item in measures if item.threshold == threshold], float)
        spans = spans.clip(series.times[0], series.times[-1])
        if len(spans := spans[spans[:, 0] < spans[:, 1]]):
            strength = 0.04 + 0.24 * rank / (len(thresholds) + 1)
            shade = parts.shade(axes, spans, series.start_date, strength)
            entries[f"measure, threshold {threshold:g}"] = shade
    return entries


def _draw(
    canvas: Canvas, series: TimeSeries, panels: list[Panel], log: bool, by_group: bool
) -> dict[str, Artist]:
    labels = list(dict.fromkeys(label for panel in panels for label in panel.labels if label))
    scaled = len(labels) > parts.MOST_LEGEND_ENTRIES and by_group and bool(panels[0].title)
    styles: dict[str, dict[str, object]] = {"": {"color": "0.25" if labels else "C0"}}
    if scaled:
        for label, colour in zip(labels, parts.colours(len(labels)), strict=True):
            styles[label] = {"color": colour, "linewidth": 0.9}
    else:
        looks = itertools.cycle(itertools.product(_DASHES, parts.colours(parts.MOST_LEGEND_ENTRIES)))
        # On axes that hold curves already, go on from the colours that those have taken.
        looks_left = itertools.islice(looks, len(canvas.axes[0].lines), None)
        for label, (dashes, colour) in zip(labels, looks_left, strict=False):
            styles[label] = {"color": colour, "linestyle": dashes}
        if not labels:
            styles[""] = {}
    positions = parts.time_positions(series.times, series.start_date)
    lines: dict[str, Artist] = {}
    shades: dict[str, Artist] = {}
    for axes, panel in zip(canvas.axes, panels, strict=True):
        for label, curve in zip(panel.labels, panel.curves.T, strict=True):
            (line,) = axes.plot(positions, curve, marker="o" if len(curve) == 1 else "")
            line.set(label=plain(_readable(label or panel.title)), **styles[label])
            if label and not scaled:
                lines.setdefault(_readable(label), line)
        if panel.title:
            axes.set_title(plain(_readable(panel.title), 38 if len(panels) > 1 else 80), fontsize="medium")
        shades = _shade_measures(axes, series)
        parts.style_time_axis(axes, series.start_date, narrow=len(panels) > 1)
        parts.style_value_axis(axes, panel.curves, log=log)
    if scaled:
        parts.add_colour_scale(canvas, labels)
    return lines | shades


def plot_series(
    series: TimeSeries,
    compartments: Names | None,
    *,
    by_group: bool,
    log: bool,
    panels: bool | None,
    title: str | None,
    label: str | None,
    ax: object,
    file: PathLike | None,
) -> Figure:
    by_group = as_flag(by_group, "by_group") and len(series.groups) > 1
    log = as_flag(log, "log")
    panels = None if panels is None else as_flag(panels, "panels")
    axes_given = 0 if ax is None else len(given_axes(ax))
    if panels is None and axes_given:
        panels = axes_given > 1
    series, notes = _without_empty(series) if compartments is None else (series.select(compartments), [])
    arranged = _arranged(series, by_group, panels, axes_given)
    if len(arranged) > max(limits.PANELS, axes_given):
        notes.append(f"Only the {limits.PANELS} largest of {len(arranged)} panels are drawn.")
        warn(f"{notes[-1]} Name the {series._noun}s to plot, or sum them first.")
        arranged = _largest(arranged)
    if label is not None:
        arranged = _labelled(arranged, as_names([label], "label", most=1)[0])
    count = sum(len(panel.labels) for panel in arranged)
    # On one pair of axes each curve needs a look of its own, unless a colour scale orders the groups.
    most = limits.CURVES if arranged[0].title else len(_DASHES) * parts.MOST_LEGEND_ENTRIES
    if count > most:
        raise InputError(
            f"the plot would have {count} curves, and can show {most}; "
            f"select or sum groups or {series._noun}s first"
            + ("" if arranged[0].title else ", or use panels")
        )
    canvas = Canvas(len(arranged), ax=ax, file=file)
    legend = _draw(canvas, series, arranged, log, by_group)
    return canvas.finish(
        legend=legend, title=title, quantity=_quantity(series, by_group), note=" ".join(notes)
    )
