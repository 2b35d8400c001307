"""The leading genes: their coefficients, and their expression in the training cohort."""

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from scipy import sparse

from aftnet_bio import get
from aftnet_bio._results import slots
from aftnet_bio._wording import one_line
from aftnet_bio.pl._drawing import style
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
        return style.notice("Coefficients", _NO_GENE)
    genes, labels = _leading(ranked, n_genes)
    values, rows = genes["coefficient"].to_numpy(), np.arange(len(genes))

    def draw(ax: Axes) -> None:
        style.frame_axes(ax, f"{len(genes):,} of {len(ranked):,} genes", "Coefficient per standard deviation")
        colours = [style.direction_colour(value) for value in values]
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
        style.write(ax, 0, 0, "← shorter survival", transform=below, color=style.RISK)
        style.write(ax, 1, 0, "longer survival →", transform=below, color=style.PROTECTIVE, ha="right")

    left = style.label_margin(labels)
    return Plot(draw, max(3.8, left + 2.6), _height(len(genes)), left=left, bottom=0.65)


def heatmap(adata: AnnData, key: str, ranked: pd.DataFrame, n_genes: int = N_GENES) -> Plot:
    if ranked.empty:
        return style.notice("Expression", _NO_GENE)
    genes, labels = _leading(ranked, n_genes)
    order = np.argsort(adata.obs[f"{key}_risk"].to_numpy(), kind="stable")
    values = _standardised(adata, key, genes["gene"].tolist())[order].T
    n_low, n_samples = int((adata.obs[f"{key}_risk_group"] == "low").sum()), len(order)

    def draw(ax: Axes) -> None:
        style.frame_axes(ax, "Expression in the training cohort")
        image = ax.imshow(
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
        scale = ax.inset_axes((1.025, 0.2, 0.02, 0.6))
        bar = ax.figure.colorbar(image, cax=scale, ticks=[-2, 0, 2])
        bar.set_label("Standard deviations", fontsize=style.TEXT_SIZE, color=style.INK)
        scale.spines[:].set_visible(False)
        scale.tick_params(labelsize=style.TEXT_SIZE, labelcolor=style.INK, length=0)

    return Plot(draw, 6.2, _height(len(genes)), left=style.label_margin(labels), bottom=0.65, right=0.7)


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
    """Samples by genes, as the score sees them, but with missing values left missing."""
    layer = slots.results(adata, key)["params"].get("layer")
    matrix = adata.X if layer is None else adata.layers[layer]
    columns, back = np.unique(adata.var_names.get_indexer(genes), return_inverse=True)  # HDF5 reads only in order
    block = matrix[:, columns]
    values = np.asarray(block.toarray() if sparse.issparse(block) else block, dtype=float)[:, back]
    score = slots.stored_model(adata, key).score
    return np.where(np.isnan(values), np.nan, score.scaling[pd.Index(score.genes).get_indexer(genes)].apply(values))
