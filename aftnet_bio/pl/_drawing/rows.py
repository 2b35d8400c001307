"""Estimates with their intervals, one to a row: the form of every forest plot."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.ticker import NullLocator

from aftnet_bio.pl._drawing import style
from aftnet_bio.pl._drawing.style import POINTS_PER_INCH, Plot

Interval = tuple[float, float, float]
NO_INTERVAL = (np.nan, np.nan, np.nan)
_RATIO_TICKS = ((0.5, 0.67, 0.8, 1, 1.25, 1.5, 2, 3), (0.33, 0.5, 1, 2, 3), (0.1, 0.25, 0.5, 1, 2, 4, 10))
_WIDEST_RATIO, _ROW_HEIGHT = 20.0, 0.2
_OTHER_MARKERS = "s^Dv"
MAX_OTHERS = len(_OTHER_MARKERS)


@dataclass(frozen=True)
class Row:
    """`kind` is "estimate", "summary" (a diamond), "range" (no point) or "heading". `cells` fill the side columns."""

    label: str
    interval: Interval = NO_INTERVAL
    cells: Sequence[str] = ()
    kind: str = "estimate"
    colour: str = style.INK
    filled: bool = True


def interval_of(result: Any, name: str) -> Interval:
    return result.get(name, np.nan), result.get(f"{name}_lower", np.nan), result.get(f"{name}_upper", np.nan)


def forest(
    rows: Sequence[Row],
    title: str,
    xlabel: str,
    *,
    is_ratio: bool,
    headings: Sequence[str] = (),
    others: Mapping[str, np.ndarray] | None = None,
    key: Sequence[Line2D] = (),
    width: float = 5.0,
    subtitle: str = "",
) -> Plot:
    """Ratios get a log axis with a line at 1, and C-indices a line at 0.5. `others` holds more estimates by cohort."""
    labels, others = [row.label for row in rows], others or {}
    values = np.array([row.interval for row in rows], dtype=float)
    columns = [[row.cells[number] if row.cells else "" for row in rows] for number in range(len(headings))]
    ends = np.cumsum(
        [
            12 + style.text_width(max([heading, *cells], key=len))
            for heading, cells in zip(headings, columns, strict=True)
        ]
    )

    def draw(ax: Axes) -> None:
        style.frame_axes(ax, title, xlabel, subtitle=subtitle)
        _axis(ax, np.concatenate([values.ravel(), *others.values()]), is_ratio=is_ratio)
        _marks(ax, rows, values)
        handles = list(key)
        for (name, estimates), marker in zip(others.items(), _OTHER_MARKERS, strict=False):
            look: dict[str, Any] = {"ls": "", "marker": marker, "ms": 3.8, "mew": 0, "color": style.INK, "zorder": 4}
            handles += ax.plot(estimates, np.arange(len(rows)) + 0.25, label=name, **look)
        for row, text in zip(rows, style.label_rows(ax, labels), strict=True):
            text.set_color(style.MUTED if row.kind in ("heading", "range") else style.INK)
            text.set_fontstyle("italic" if row.kind == "heading" else "normal")
        for heading, cells, end in zip(headings, columns, ends, strict=True):
            style.side_column(ax, heading, cells, end)
        if handles:
            style.key_below(ax, handles, 32, n_columns=2)

    left, right = style.label_margin(labels), 0.15 + max(ends, default=0) / POINTS_PER_INCH
    bottom = 0.55 + 0.16 * ((len(key) + min(len(others), MAX_OTHERS) + 1) // 2)
    top = 0.5 if subtitle else 0.35
    height = top + bottom + _ROW_HEIGHT * max(len(rows), 3)
    return Plot(draw, max(width, left + right + 1.7), height, left=left, right=right, bottom=bottom, top=top)


def _axis(ax: Axes, values: np.ndarray, *, is_ratio: bool) -> None:
    values = values[np.isfinite(values)]
    style.reference_line(ax, x=1 if is_ratio else 0.5)
    if not is_ratio:
        ax.set_xlim(max(values.min(initial=0.47) - 0.03, 0), min(values.max(initial=0.7) + 0.03, 1))
        ax.locator_params(axis="x", nbins=5)
        return
    values = values.clip(1 / _WIDEST_RATIO, _WIDEST_RATIO)
    lowest, highest = values.min(initial=0.85) / 1.08, values.max(initial=1.2) * 1.08
    scale = _RATIO_TICKS[int(np.searchsorted([3.8, 9], highest / lowest))]
    ticks = [tick for tick in scale if lowest <= tick <= highest]
    ax.set_xscale("log")
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set_xlim(lowest, highest)


def _marks(ax: Axes, rows: Sequence[Row], values: np.ndarray) -> None:
    known = np.isfinite(values)
    barred = [n for n, row in enumerate(rows) if row.kind != "summary" and known[n, 1:].all()]
    colours = [style.MUTED if rows[n].kind == "range" else rows[n].colour for n in barred]
    ax.hlines(barred, *values[barred, 1:].T, color=colours, linewidth=1.2)
    dotted = [n for n, row in enumerate(rows) if row.kind == "estimate" and known[n, 0]]
    faces = [to_rgba(rows[n].colour if rows[n].filled else "white") for n in dotted]
    edges = [rows[n].colour for n in dotted]
    ax.scatter(values[dotted, 0], dotted, s=22, facecolors=faces, edgecolors=edges, linewidths=1.1, zorder=3)
    for n, (row, (estimate, lower, upper)) in enumerate(zip(rows, values, strict=True)):
        if row.kind == "summary" and known[n].all():
            corners = [(lower, n), (estimate, n - 0.3), (upper, n), (estimate, n + 0.3)]
            ax.add_artist(Polygon(corners, color=row.colour, linewidth=0, zorder=3))
