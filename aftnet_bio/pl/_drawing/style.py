"""Colours, type and the frame of every figure. All is set on the artists, so global settings stay as they are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import ScaledTranslation, Transform

# From the Okabe-Ito palette. These two mean shorter and longer survival, and nothing else.
RISK, PROTECTIVE = "#d55e00", "#0072b2"
INK, MUTED, FAINT = "#1f2933", "#616e7c", "#c5ccd3"
GREEN, PURPLE = "#009e73", "#aa4499"
_SERIES_COLOURS, _SERIES_MARKERS = (INK, GREEN, PURPLE, "#999933"), "os^Dv"
TEXT_SIZE, TITLE_SIZE = 8.0, 9.0
POINTS_PER_INCH = 72
PNG_DPI = 200
_KEY_COLUMN = 62
FONT = ["DejaVu Sans"]
_UNJOINED = {*map(chr, range(0x300)), *"−–≤≥…←→αβλ"}
# Users' text must not be read as mathematics or TeX.
_LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}


@dataclass(frozen=True)
class Plot:
    """A drawing and the room that it needs, in inches. Fixed margins spare the slow layout engines."""

    draw: Callable[[Axes], None]
    width: float
    height: float
    left: float = 0.6
    bottom: float = 0.55
    right: float = 0.15
    top: float = 0.35

    def axes_in(self, figure: Figure) -> Axes:
        figure.set_size_inches(self.width, self.height)
        width, height = self.width - self.left - self.right, self.height - self.bottom - self.top
        return figure.add_axes(
            (self.left / self.width, self.bottom / self.height, width / self.width, height / self.height)
        )


def direction_colour(coefficient: float) -> str:
    return PROTECTIVE if coefficient > 0 else RISK if coefficient < 0 else MUTED


def series_styles() -> "zip[tuple[str, str]]":
    """Colours and markers for series that have no direction."""
    return zip(cycle(_SERIES_COLOURS), cycle(_SERIES_MARKERS))


def frame_axes(ax: Axes, title: str, xlabel: str = "", ylabel: str = "", *, subtitle: str = "") -> None:
    ax.grid(False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set(color=MUTED, linewidth=0.7)
    ax.tick_params(labelsize=TEXT_SIZE, labelcolor=INK, color=MUTED, width=0.7, length=3)
    if subtitle:
        write(ax, 0, 1, subtitle, transform=shifted(ax, ax.transAxes, up=7), va="baseline", color=MUTED)
    pad = 19 if subtitle else 8
    ax.set_title(title, loc="left", y=1, pad=pad, fontsize=TITLE_SIZE, fontweight="bold", color=INK, **_LITERAL)
    ax.set_xlabel(xlabel, fontsize=TEXT_SIZE, color=INK)
    ax.set_ylabel(ylabel, fontsize=TEXT_SIZE, color=INK)


def write(ax: Axes, x: float, y: float, text: str, **options: Any) -> Text:
    defaults: dict[str, Any] = {"fontsize": TEXT_SIZE, "color": INK, "va": "center"}
    return ax.text(x, y, text, **defaults | _LITERAL | options)


def shifted(ax: Axes, transform: Transform, right: float = 0, up: float = 0) -> Transform:
    """`transform`, moved by some points."""
    return transform + ScaledTranslation(right / POINTS_PER_INCH, up / POINTS_PER_INCH, ax.figure.dpi_scale_trans)


def label_rows(ax: Axes, labels: Sequence[str], colours: Sequence[str] | None = None) -> list[Text]:
    """Name the rows 0, 1, … from the top. Plain texts cost a third of what ticks do."""
    ax.set_yticks([])
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.spines["left"].set_visible(False)
    beside = shifted(ax, ax.get_yaxis_transform(), right=-4)
    return [
        write(ax, 0, row, label, transform=beside, ha="right", color=colours[row] if colours else INK)
        for row, label in enumerate(labels)
    ]


def side_column(ax: Axes, heading: str, cells: Sequence[str], offset: float) -> None:
    """A column of figures for the rows, ending `offset` points to the right of the axes."""
    write(ax, 1, 1, heading, transform=shifted(ax, ax.transAxes, offset, 3), ha="right", va="bottom", color=MUTED)
    beside = shifted(ax, ax.get_yaxis_transform(), right=offset)
    for row, cell in enumerate(cells):
        if cell:
            write(ax, 1, row, cell, transform=beside, ha="right")


def legend(ax: Axes, loc: Any, **options: Any) -> None:
    spacing: dict[str, Any] = {"handlelength": 1.5, "handletextpad": 0.5, "labelspacing": 0.3, "borderaxespad": 0.2}
    key = ax.legend(loc=loc, frameon=False, fontsize=TEXT_SIZE, labelcolor=INK, **spacing | options)
    for text in key.get_texts():
        text.set(**_LITERAL)


def reference_line(ax: Axes, **position: float) -> None:
    """A dashed line at `x` or at `y`."""
    line = ax.axvline if "x" in position else ax.axhline
    line(*position.values(), color=MUTED, linewidth=0.7, linestyle=(0, (4, 3)), zorder=1)


def key_below(ax: Axes, handles: Sequence[Artist], drop: float, n_columns: int | None = None) -> None:
    """A legend `drop` points under the axes, in fewer columns if the axes are narrow."""
    n_columns = n_columns or int(np.clip(width_in_points(ax) // _KEY_COLUMN, 1, len(handles)))
    below = shifted(ax, ax.transAxes, up=-drop)
    legend(
        ax, "upper left", handles=handles, columnspacing=1, ncols=n_columns, bbox_to_anchor=(0, 0), bbox_transform=below
    )


def width_in_points(ax: Axes) -> float:
    return ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi * POINTS_PER_INCH


def text_width(text: str, size: float = TEXT_SIZE) -> float:
    """In points."""
    return size * sum(map(advance, letters(text)))


def letters(text: str) -> Sequence[str]:
    """The pieces that can be set one after another. Other scripts may join their letters, or run from the right."""
    return text if max(text, default="") < "\u0300" or set(text) <= _UNJOINED else [text]


@lru_cache(maxsize=4096)
def advance(letter: str, weight: Any = "normal") -> float:
    """The room that a piece of text takes, in units of the font's size. Laying out whole strings is far slower."""

    def width(text: str) -> float:
        font = FontProperties(family=FONT, weight=weight, size=1)
        return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]

    return width(f"|{letter}|") - width("||")


def label_margin(labels: Sequence[str]) -> float:
    """The inches that `label_rows` needs."""
    return max(map(text_width, labels), default=0) / POINTS_PER_INCH + 0.2


def notice(title: str, message: str) -> Plot:
    """In place of a figure for which an analysis found nothing."""

    def draw(ax: Axes) -> None:
        frame_axes(ax, title)
        ax.set_axis_off()
        write(ax, 0, 0.5, message, transform=ax.transAxes, color=MUTED)

    return Plot(draw, 4.5, 1.0, left=0.15, bottom=0.15)
