"""A heat map of standardised expression."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap

from aftnet_bio.pl._drawing import style

_Z_LIMIT = 2.5
# Purple to green, as orange and blue stand for risk.
_EXPRESSION_COLOURS = LinearSegmentedColormap.from_list("expression", ["#5e2a78", "#f7f7f7", "#14683a"])
_MIN_GENES_FOR_KEY = 6


def draw_expression(ax: Axes, values: np.ndarray, labels: Sequence[str], colours: Sequence[str]) -> None:
    """`values` has genes in rows, and patients in columns."""
    ax.imshow(
        values,
        cmap=_EXPRESSION_COLOURS.with_extremes(bad=style.FAINT),
        vmin=-_Z_LIMIT,
        vmax=_Z_LIMIT,
        aspect="auto",
        interpolation="nearest",
        interpolation_stage="data",
    )
    ax.set_xticks([])
    ax.spines["bottom"].set_visible(False)
    style.label_rows(ax, labels, colours)
    if len(labels) >= _MIN_GENES_FOR_KEY:
        _colour_key(ax)
    else:
        style.write(ax, 1.025, 0.5, "Green: high\nPurple: low", transform=ax.transAxes)


def _colour_key(ax: Axes) -> None:
    """A strip of colours beside the axes. A colour bar would cost as much as the figure."""
    edges, levels = np.linspace(0.25, 0.75, 26), np.linspace(0, 1, 25)
    strips = [[(1.025, low), (1.05, low), (1.05, high), (1.025, high)] for low, high in pairwise(edges)]
    look: dict[str, Any] = {"color": _EXPRESSION_COLOURS(levels), "linewidth": 0.3, "clip_on": False}
    ax.add_collection(PolyCollection(strips, transform=ax.transAxes, **look), autolim=False)
    for label, z in (("+2 SD", 2), ("Mean", 0), ("−2 SD", -2)):
        style.write(ax, 1.06, 0.5 + 0.25 * z / _Z_LIMIT, label, transform=ax.transAxes)
