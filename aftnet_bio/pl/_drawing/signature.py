"""The largest weights, and the expression of the leading genes in the training patients."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba

from aftnet_bio import get
from aftnet_bio._model.scaling import learn_scaling
from aftnet_bio._results import slots
from aftnet_bio._wording import one_line
from aftnet_bio.pl._drawing import style, training
from aftnet_bio.pl._drawing.style import Plot

N_GENES = 30
_NO_GENE = "No gene was selected."
_Z_LIMIT = 2.5
# Purple to green, as orange and blue stand for risk.
_EXPRESSION_COLOURS = LinearSegmentedColormap.from_list("expression", ["#5e2a78", "#f7f7f7", "#14683a"])


def ranked_genes(adata: AnnData, key: str) -> pd.DataFrame:
    """`get.coefficients`, with the core genes first."""
    table = get.coefficients(adata, key=key)
    return table.sort_values("core", ascending=False, kind="stable", ignore_index=True) if "core" in table else table


def _leading(ranked: pd.DataFrame, n_genes: int) -> tuple[pd.DataFrame, list[str]]:
    """The rows to draw, protective first, and their labels."""
    genes = ranked.head(n_genes).sort_values("coefficient", ascending=False, kind="stable")
    return genes, [one_line(gene, 18) for gene in genes["gene"]]


def _height(n_rows: int) -> float:
    return 1.0 + 0.15 * max(n_rows, 4)


def coefficients(ranked: pd.DataFrame, n_genes: int = N_GENES) -> Plot:
    if ranked.empty:
        return style.notice("Weights", _NO_GENE)
    genes, labels = _leading(ranked, n_genes)
    values, rows = genes["weight"].to_numpy(), np.arange(len(genes))

    def draw(ax: Axes) -> None:
        style.frame_axes(ax, f"{len(genes):,} of {len(ranked):,} genes", "Weight per standard deviation")
        colours = [style.direction_colour(value) for value in genes["coefficient"]]
        is_core = genes["core"].to_numpy() if "core" in genes else np.zeros(len(genes), dtype=bool)
        faces = [to_rgba(colour if core else "white") for colour, core in zip(colours, is_core, strict=True)]
        ax.hlines(rows, 0, values, color=colours, linewidth=1.2)
        ax.scatter(values, rows, s=24, facecolors=faces, edgecolors=colours, linewidths=1.2, zorder=3)
        ax.axvline(0, color=style.MUTED, linewidth=0.7)
        reach = np.abs(values).max() * 1.12
        ax.set_xlim(-reach, reach)
        ax.locator_params(axis="x", nbins=4)
        style.label_rows(ax, labels)
        below = style.shifted(ax, ax.transAxes, up=-39)
        style.write(ax, 0, 0, "← longer survival", transform=below, color=style.PROTECTIVE)
        style.write(ax, 1, 0, "shorter survival →", transform=below, color=style.RISK, ha="right")

    left = style.label_margin(labels)
    return Plot(draw, max(3.8, left + 2.6), _height(len(genes)), left=left, bottom=0.65)


def heatmap(adata: AnnData, key: str, n_genes: int = N_GENES) -> Plot:
    stored = slots.results(adata, key)
    if not stored["fit"]["n_selected"]:
        return style.notice("Expression", _NO_GENE)
    genes = stored["genes"].head(n_genes)
    genes, labels = _leading(genes.assign(coefficient=np.where(genes["direction"] == "risk", -1, 1)), n_genes)
    order = np.argsort(adata.obs[f"{key}_risk"].to_numpy(), kind="stable")
    values = _standardised(adata, key, genes["gene"].tolist())[order].T
    n_low, n_samples = int((adata.obs[f"{key}_risk_group"] == "low").sum()), len(order)

    def draw(ax: Axes) -> None:
        style.frame_axes(ax, "Expression in the training patients")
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
        style.label_rows(ax, labels, [style.direction_colour(value) for value in genes["coefficient"]])
        _risk_strip(ax, n_low, n_samples)
        _colour_key(ax)

    return Plot(draw, 5.7, _height(len(genes)) + 0.8, left=style.label_margin(labels), bottom=0.65, right=0.7)


def _colour_key(ax: Axes) -> None:
    """A strip of colours beside the axes. A colour bar would cost as much as the figure."""
    edges, levels = np.linspace(0.25, 0.75, 26), np.linspace(0, 1, 25)
    strips = [[(1.025, low), (1.05, low), (1.05, high), (1.025, high)] for low, high in pairwise(edges)]
    look: dict[str, Any] = {"color": _EXPRESSION_COLOURS(levels), "linewidth": 0.3, "clip_on": False}
    ax.add_collection(PolyCollection(strips, transform=ax.transAxes, **look), autolim=False)
    for label, z in (("+2 SD", 2), ("Mean", 0), ("−2 SD", -2)):
        style.write(ax, 1.06, 0.5 + 0.25 * z / _Z_LIMIT, label, transform=ax.transAxes)


def _risk_strip(ax: Axes, n_low: int, n_samples: int) -> None:
    def below(points: float) -> dict:
        return {"transform": style.shifted(ax, ax.transAxes, up=-points)}

    border = n_low / n_samples
    ax.plot([0, border], [0, 0], color=style.PROTECTIVE, lw=5, solid_capstyle="butt", clip_on=False, **below(6))
    ax.plot([border, 1], [0, 0], color=style.RISK, lw=5, solid_capstyle="butt", clip_on=False, **below(6))
    style.write(ax, 0, 0, f"Low risk ({n_low:,})", color=style.PROTECTIVE, **below(17))
    style.write(ax, 1, 0, f"High risk ({n_samples - n_low:,})", color=style.RISK, ha="right", **below(17))
    style.write(ax, 0.5, 0, "Training patients, ordered by fitted risk", ha="center", **below(31))


def _standardised(adata: AnnData, key: str, genes: list[str]) -> np.ndarray:
    """Samples by genes, standardised within each cohort as for the fit, but with missing values left missing."""
    values, cohorts = training.expression(adata, key, genes), training.cohort_of_each(adata, key)
    outliers = slots.results(adata, key)["preset"]["outliers"]
    for rows in (cohorts == cohort for cohort in set(cohorts)):
        own = values[rows]
        values[rows] = np.where(np.isnan(own), np.nan, learn_scaling(own, outliers).apply(own))
    return values
