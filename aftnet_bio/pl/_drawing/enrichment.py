"""The dot plot of pathways."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D

from aftnet_bio._wording import one_line, p_value
from aftnet_bio.pl._drawing import style
from aftnet_bio.pl._drawing.style import Plot
from pathways._shared.gene_sets import readable_term

N_TERMS = 12
_DIRECTIONS = {
    "risk": ("Risk genes", style.RISK),
    "protective": ("Protective genes", style.PROTECTIVE),
    "both": ("Both together", style.MUTED),
}


def ranked_terms(enrichment: Mapping[str, Any]) -> pd.DataFrame:
    """Each pathway once, in its best direction: the significant ones first, then by p-value."""
    table = enrichment["table"]
    if "significant" not in table:
        table = table.assign(significant=False, adjusted_permutation_p_value=np.nan, stability=np.nan)
    ranked = table.sort_values(["significant", "p_value"], ascending=[False, True], kind="stable")
    return ranked.drop_duplicates("term", ignore_index=True)


def dot_plot(enrichment: Mapping[str, Any], n_terms: int = N_TERMS) -> Plot:
    ranked = ranked_terms(enrichment)
    if ranked.empty:
        return style.notice("Pathways", "No pathway could be tested.")
    terms = ranked.head(n_terms)
    labels = [one_line(readable_term(term), 52) for term in terms["term"]]
    n_significant = int(ranked["significant"].sum())
    verdict = f"{n_significant or 'none'} significant" if enrichment["n_permutations"] else "not tested by permutation"

    def draw(ax: Axes) -> None:
        style.frame_axes(ax, f"Over-representation: {verdict}", "Fold enrichment")
        rows, colours = np.arange(len(terms)), [_DIRECTIONS[direction][1] for direction in terms["direction"]]
        faces = [
            to_rgba(colour if sure else "white") for colour, sure in zip(colours, terms["significant"], strict=True)
        ]
        ax.hlines(rows, 0, 1, transform=ax.get_yaxis_transform(), color=style.FAINT, linewidth=0.4, zorder=1)
        sizes = 150 * terms["overlap"] / max(terms["overlap"].max(), 5)
        ax.scatter(terms["fold_enrichment"], rows, s=sizes, facecolors=faces, edgecolors=colours, linewidths=1.3)
        style.reference_line(ax, x=1)
        ax.set_xlim(0, max(terms["fold_enrichment"].max(), 1) * 1.1)
        ax.locator_params(axis="x", nbins=5)
        style.label_rows(ax, labels)
        style.side_column(ax, "Genes", [f"{row.overlap} of {row.set_size}" for row in terms.itertuples()], 52)
        style.side_column(ax, "Adjusted p", [p_value(p) for p in terms["adjusted_p_value"]], 110)
        style.side_column(
            ax, "Permutation-\nadjusted p", [p_value(p) for p in terms["adjusted_permutation_p_value"]], 176
        )
        _key(ax)

    left = style.label_margin(labels)
    return Plot(draw, max(10, left + 6.2), 1.25 + 0.23 * len(terms), left=left, bottom=0.8, right=2.6, top=0.45)


def _key(ax: Axes) -> None:
    entries = [(label, colour, "white") for label, colour in _DIRECTIONS.values()]
    handles = [
        Line2D([], [], linestyle="", marker="o", color=colour, markerfacecolor=face, mew=1.3, label=label)
        for label, colour, face in [*entries, ("Filled: significant", style.INK, style.INK)]
    ]
    style.key_below(ax, handles, 34)
