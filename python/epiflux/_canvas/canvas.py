"""Figures: making one or borrowing the user's, its legend and notes, and saving it."""

from __future__ import annotations

import io
import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from epiflux._base.checks import listing, show
from epiflux._base.errors import EpifluxError, InputError
from epiflux._base.files import PathLike, as_path, check_writable, write_binary

_PANEL_INCHES = (3.3, 2.2)
_SINGLE_INCHES = (8.0, 4.5)
_LETTERS_PER_INCH = 13


def plain(text: str, width: int | None = None) -> str:
    """Text that matplotlib shows as it is, never as mathematics; wrapped to `width` letters if given."""
    if width:
        text = textwrap.fill(text, width, max_lines=3, placeholder=" …")
    return text.replace("$", r"\$")


def check_plot_file(file: PathLike) -> str:
    """Refuse a file that cannot be written or has an unknown ending; give its format, PNG by default."""
    check_writable(file)
    ending = as_path(file).suffix[1:].lower() or "png"
    # PGF needs a LaTeX installation.
    known = sorted(set(FigureCanvasBase.get_supported_filetypes()) - {"pgf"})
    if ending not in known:
        raise InputError(f"cannot save a plot as {file}: the name must end in one of {listing(known)}")
    return ending


def save(figure: Figure, file: PathLike) -> None:
    """Save a figure whole or not at all."""
    # Some formats seek in their file, which a pipe does not allow.
    picture = io.BytesIO()
    figure.savefig(picture, format=check_plot_file(file), dpi=150)
    with write_binary(file) as output:
        output.write(picture.getbuffer())


def given_axes(ax: object) -> list[Axes]:
    """The user's one Axes or several, as a flat list."""
    axes = list(np.asarray(ax, dtype=object).flat)
    if not axes or not all(isinstance(item, Axes) for item in axes):
        raise InputError(f"ax is {show(ax)}; it must be a matplotlib Axes, or a list of them")
    return axes


def new_figure(size: tuple[float, float], *, on_screen: bool) -> Figure:
    if not on_screen:
        return Figure(figsize=size, layout="constrained")
    from matplotlib import pyplot

    try:
        return pyplot.figure(figsize=size, layout="constrained")
    except ImportError as error:
        raise EpifluxError(f"matplotlib cannot show a plot ({error}); pass file= to save it") from error


class Canvas:
    """`count` panels to draw on, in `axes`. Draw, then call `finish`.

    A figure that is made for a `file` is unknown to pyplot, so it needs no display and no closing.
    """

    def __init__(self, count: int, *, ax: object = None, file: PathLike | None = None) -> None:
        if file is not None:
            check_plot_file(file)
        self._file = file
        self.borrowed = ax is not None
        if self.borrowed:
            self.axes = given_axes(ax)
            if len(self.axes) < count:
                raise InputError(f"ax holds {len(self.axes)} axes; give one for all, or {count}: one a panel")
            del self.axes[count:]
            # The parent of axes in a subfigure is that subfigure, whose `figure` is the whole.
            parent: Any = self.axes[0].figure
            self.figure: Figure = parent.figure
            return
        columns = count if count <= 3 else min(math.ceil(math.sqrt(count)), 6)
        rows = math.ceil(count / columns)
        size = (max(columns * _PANEL_INCHES[0], 8.0), max(rows * _PANEL_INCHES[1] + 0.7, 3.6))
        self.figure = new_figure(_SINGLE_INCHES if count == 1 else size, on_screen=file is None)
        self.axes = [self.figure.add_subplot(rows, columns, place + 1) for place in range(count)]
        for axes in self.axes:
            axes.spines[["top", "right"]].set_visible(False)
            axes.grid(color="0.9", linewidth=0.6)
            axes.set_axisbelow(True)
            axes.tick_params(labelsize="small")

    def _legend(self, entries: Mapping[str, Artist]) -> None:
        # Labels are set afterwards: matplotlib drops those that start with an underscore.
        handles, blanks = list(entries.values()), ["label"] * len(entries)
        if self.borrowed:
            axes = self.axes[0]
            labelled = zip(*axes.get_legend_handles_labels(), strict=True)
            earlier = [(handle, label) for handle, label in labelled if handle not in handles]
            legend = axes.legend(
                [handle for handle, _ in earlier] + handles,
                [label for _, label in earlier] + blanks,
                fontsize="small",
            )
        else:
            columns = math.ceil(len(entries) / (4 * self.figure.get_figheight()))
            legend = self.figure.legend(
                handles, blanks, loc="outside right center", ncols=columns, frameon=False, fontsize="small"
            )
        for text, label in zip(legend.get_texts()[-len(entries) :], entries, strict=True):
            text.set_text(plain(label, 32))

    def finish(
        self,
        *,
        legend: Mapping[str, Artist] | None = None,
        title: str | None = None,
        quantity: str = "",
        note: str = "",
    ) -> Figure:
        """Add the legend, the title, what the values are and a footnote; save if there is a file."""
        if legend:
            self._legend(legend)
        if self.borrowed or len(self.axes) == 1:
            self.axes[0].set_ylabel(plain(quantity))
        else:
            self.figure.supylabel(plain(quantity), fontsize="medium")
        if title is not None:
            if self.borrowed and len(self.axes) == 1:
                self.axes[0].set_title(plain(str(title)))
            else:
                self.figure.suptitle(plain(str(title)))
        if note and not self.borrowed:
            width = int(self.figure.get_figwidth() * _LETTERS_PER_INCH)
            self.figure.supxlabel(plain(note, width), fontsize="small", color="0.4")
        if self._file is not None:
            save(self.figure, self._file)
        return self.figure
