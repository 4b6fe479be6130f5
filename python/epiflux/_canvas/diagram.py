"""Drawing a model's compartments and flows."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from epiflux._base import limits
from epiflux._base.checks import as_names, index_of
from epiflux._base.errors import InputError
from epiflux._base.files import PathLike
from epiflux._canvas.canvas import check_plot_file, given_axes, new_figure, save
from epiflux._canvas.placement import Place, arrange
from epiflux._labels.names import Arrow

_Point: TypeAlias = tuple[float, float]

_BOX_POINTS, _LABEL_POINTS = 11, 9
_STUB, _MARGIN, _LARGEST_FIGURE = 0.3, 0.2, 40
_INK, _RETURN, _INFECTED, _UNINFECTED = "#3b4252", "#5b9bd5", "#f9cfc0", "#d5e6f5"


def draw_diagram(
    compartments: Sequence[str],
    flows: Iterable[Arrow],
    infected: Iterable[str],
    *,
    ax: Axes | None = None,
    file: PathLike | None = None,
) -> Figure:
    """Draw compartments as boxes, red if infected, and flows as arrows, dashed if they remove nobody.

    Births come in from above, deaths leave below, and arrows that lead back are blue.
    Without `ax`, a figure of a fitting size is made.
    """
    names = as_names(compartments, "the compartments of a diagram", most=limits.DIAGRAM_COMPARTMENTS)
    arrows = list(flows)
    if len(arrows) > limits.DIAGRAM_FLOWS:
        raise InputError(f"the diagram has {len(arrows)} flows; at most {limits.DIAGRAM_FLOWS} can be drawn")
    sick = {index_of("compartment", name, names, where="infected") for name in infected}
    if file is not None:
        check_plot_file(file)

    titles = [_wrapped(name, max(13, len(name) // 2)) for name in names]
    links: list[tuple[int, int, Place]] = []
    captions: list[tuple[str, bool]] = []
    stubs: dict[tuple[int, int], list[tuple[str, bool]]] = {}  # by box and side: -1 above, 1 below
    for source, target, label, removes in arrows:
        named = [end for end in (source, target) if end is not None]
        ends = [index_of("compartment", end, names, where="flows") for end in named]
        if not ends:
            raise InputError("a flow of the diagram has neither a source nor a target; it needs at least one")
        text = _wrapped(label, 22)
        if len(set(ends)) == 2:
            links.append((ends[0], ends[1], Place(*_size(text, _LABEL_POINTS))))
            captions.append((text, removes))
        else:
            stubs.setdefault((ends[0], 1 if target is None else -1), []).append((text, removes))
    stub_texts = {key: "\n".join(text for text, _ in entries) for key, entries in stubs.items()}

    title_sizes = [_size(title, _BOX_POINTS) for title in titles]
    sizes = [(max(width + 0.25, 0.55), height + 0.25) for width, height in title_sizes]
    boxes = [Place(*size) for size in sizes]
    for (index, _), text in stub_texts.items():
        width, height = _size(text, _LABEL_POINTS)
        boxes[index].width = max(boxes[index].width, width)
        boxes[index].height = max(boxes[index].height, sizes[index][1] + 2 * (_STUB + height))
    routes = arrange(boxes, links, sick)

    canvas = _Canvas(ax, [*boxes, *itertools.chain(*routes)], on_screen=file is None)
    for index, box in enumerate(boxes):
        canvas.box(box, sizes[index], titles[index], _INFECTED if index in sick else _UNINFECTED)
    for (first, last, caption), (text, removes), route in zip(links, captions, routes, strict=True):
        canvas.arrow(_course(route, sizes[first], sizes[last]), removes)
        canvas.label((caption.x, caption.y), text, "center")
    for (index, side), text in stub_texts.items():
        x, edge = boxes[index].x, boxes[index].y + side * sizes[index][1] / 2
        top, bottom = sorted((edge, edge + side * _STUB))
        canvas.arrow([(x, top), (x, bottom)], any(removes for _, removes in stubs[index, side]))
        canvas.label((x, edge + side * (_STUB + 0.03)), text, "top" if side == 1 else "bottom")
    if file is not None:
        save(canvas.figure, file)
    return canvas.figure


def _wrapped(text: str, width: int) -> str:
    """Text in at most four lines, broken after spaces or, if it has none, after underscores and signs."""
    text = " ".join(text.split())
    lines = [""]
    for word in re.split(r"(?<= )" if " " in text else r"(?<=[_:*/+])", text):
        if lines[-1] and len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    shown = [line.rstrip() if len(line) <= 40 else line[:39] + "…" for line in lines[:4]]
    return "\n".join(shown) + (" …" if len(lines) > 4 else "")


def _size(text: str, points: float) -> _Point:
    """The width and height of text, in inches."""
    font, lines = FontProperties(size=points), text.splitlines()
    extents = [text_to_path.get_text_width_height_descent(line, font, ismath=False) for line in lines if line]
    return max((width for width, _, _ in extents), default=0) / 72, len(lines) * 1.25 * points / 72


def _course(route: Sequence[Place], source: _Point, target: _Point) -> list[_Point]:
    """An arrow's corners: level across each column, so that it changes height only in the gaps."""
    way = 1 if route[-1].x > route[0].x else -1
    points = [(place.x + side * way * place.span / 2, place.y) for place in route for side in (-1, 1)]
    # Leftward arrows meet a box below its middle, so that they never merge with the others.
    shift = 0 if way == 1 else 0.13
    first, last = route[0], route[-1]
    start_y, end_y = first.y + shift, last.y + shift
    points[:2] = [(first.x + way * source[0] / 2, start_y), (points[1][0], start_y)]
    points[-2:] = [(points[-2][0] - way * 0.1, end_y), (last.x - way * target[0] / 2, end_y)]
    return points


class _Canvas:
    """Axes whose units are the layout's inches, with y downwards, and text scaled to match."""

    def __init__(self, ax: Axes | None, places: Sequence[Place], *, on_screen: bool) -> None:
        left = min(place.x - place.width / 2 for place in places) - _MARGIN
        right = max(place.x + place.width / 2 for place in places) + _MARGIN
        top = min(place.y - place.height / 2 for place in places) - _MARGIN
        bottom = max(place.y + place.height / 2 for place in places) + _MARGIN
        width, height = right - left, bottom - top
        if ax is None:
            shrink = min(1, _LARGEST_FIGURE / max(width, height))
            figure = new_figure((width * shrink, height * shrink), on_screen=on_screen)
            figure.set_layout_engine("none")
            ax = figure.add_axes((0, 0, 1, 1))
        ax = given_axes(ax)[0]
        # The parent of axes in a subfigure is that subfigure, whose `figure` is the whole.
        parent: Any = ax.figure
        self.figure: Figure = parent.figure
        room = ax.get_window_extent()
        self.ax, self.scale = ax, min(room.width / width, room.height / height) / ax.figure.dpi
        ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
        ax.set_axis_off()

    def text(self, at: _Point, text: str, points: float, **style: Any) -> None:
        size = max(1, points * self.scale)
        self.ax.text(*at, text, size=size, color=_INK, ha="center", parse_math=False, usetex=False, **style)

    def label(self, at: _Point, text: str, align: str) -> None:
        if text.strip():
            backing = {"facecolor": "white", "edgecolor": "none", "pad": self.scale}
            self.text(at, text, _LABEL_POINTS, va=align, bbox=backing)

    def box(self, place: Place, size: _Point, title: str, colour: str) -> None:
        corner, style = (place.x - size[0] / 2, place.y - size[1] / 2), "round,pad=0,rounding_size=0.07"
        self.ax.add_patch(FancyBboxPatch(corner, *size, boxstyle=style, fc=colour, ec=_INK, lw=self.scale))
        self.text((place.x, place.y), title, _BOX_POINTS, va="center")

    def arrow(self, corners: Sequence[_Point], solid: bool) -> None:
        colour = _RETURN if corners[-1][0] < corners[0][0] else _INK
        vertices = [corners[0]]
        for (x0, y0), (x1, y1) in itertools.pairwise(corners):
            vertices += [((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1), (x1, y1)]
        path = Path(vertices, [Path.MOVETO] + [Path.CURVE4] * (len(vertices) - 1))
        self.ax.add_patch(PathPatch(path, fill=False, ec=colour, lw=self.scale, ls="-" if solid else "--"))
        tip = complex(*corners[-1])
        back = complex(*corners[-2]) - tip
        head = [tip + back / abs(back) * offset for offset in (0, 0.1 + 0.04j, 0.1 - 0.04j)]
        self.ax.add_patch(Polygon([(point.real, point.imag) for point in head], fc=colour, lw=0))
