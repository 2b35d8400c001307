"""Hazard ratios of the leading genes and of pathway activity, in training and in each test cohort."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._wording import one_line
from aftnet_bio.pl._drawing import style
from aftnet_bio.pl._drawing.rows import Row, forest
from aftnet_bio.pl._drawing.style import Plot
from pathways._shared.gene_sets import readable_term

N_GENES, N_THEMES = 20, 12
_COLOURS = {"risk": style.RISK, "protective": style.PROTECTIVE}


def genes(table: pd.DataFrame, tests: Sequence[str], n_genes: int = N_GENES) -> Plot:
    """`table` is that of `get.genes`, and `tests` names the test cohorts to draw."""
    top = table.head(n_genes)
    labels = [one_line(gene, 18) for gene in top["gene"]]
    return _effects(top, labels, top["q"], tests, f"The first {len(top):,} of {len(table):,} genes", "expression", 4.3)


def activity(table: pd.DataFrame, tests: Sequence[str], n_terms: int = N_THEMES) -> Plot:
    """`table` is that of `get.activity`. Each theme is drawn as its leading set; without any, the best sets are."""
    if table.empty:
        return style.notice("Pathway activity", "No gene set could be tested.")
    leaders = table[table["term"].astype(object) == table["theme"].astype(object)]
    top = (leaders if len(leaders) else table).head(n_terms)
    title = f"Themes: {len(top):,} of {len(leaders):,}" if len(leaders) else "Top gene sets: none significant"
    labels = [one_line(readable_term(term), 56) for term in top["term"]]
    return _effects(top, labels, top["adjusted_p_value"], tests, title, "activity", 7.5)


def _effects(
    top: pd.DataFrame, labels: list[str], q: pd.Series, tests: Sequence[str], title: str, of: str, width: float
) -> Plot:
    rows = [
        Row(label, (row.hazard_ratio, row.lower, row.upper), colour=_COLOURS[row.direction], filled=own <= SIGNIFICANCE)
        for label, row, own in zip(labels, top.itertuples(), q, strict=True)
    ]
    others = {f"In {one_line(name, 18)}": np.asarray(top[f"hazard_ratio_in_{name}"], dtype=float) for name in tests}
    key = [
        Line2D([], [], ls="", marker="o", ms=4.5, color=style.MUTED, mfc=face, label=label)
        for face, label in (
            (style.MUTED, f"Training, q ≤ {SIGNIFICANCE:g}"),
            ("white", f"Training, q > {SIGNIFICANCE:g}"),
        )
    ]
    return forest(rows, title, f"Hazard ratio per SD of {of}", is_ratio=True, others=others, key=key, width=width)
