"""The score among the clinical factors: their hazard ratios, and their ROC curves."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from aftnet_bio._validation.clinical.added_value import CLINICAL, COMBINED
from aftnet_bio._validation.clinical.patients import SCORE
from aftnet_bio._validation.clinical.roc_beside import FACTOR
from aftnet_bio._wording import horizon_name, number, one_line, p_value, with_interval
from aftnet_bio.pl._drawing import style
from aftnet_bio.pl._drawing.performance import set_name
from aftnet_bio.pl._drawing.rows import Row, forest
from aftnet_bio.pl._drawing.style import Plot

_MAX_FACTORS = 6
_FACTOR_COLOURS = ("#999933", "#56b4e9", "#e69f00", style.MUTED, "#882255", "#44aa99")


def hazard_ratios(name: str, result: Mapping[str, Any], of_panel: Mapping[str, Any] | None = None) -> Plot:
    """`of_panel` is the panel's clinical evidence in the same patients."""
    score, *factors = result["clinical"]["hazard_ratios"].to_dict("records")
    terms = [("Score, per SD", score)]
    if of_panel:
        terms.append(("Or the panel, per SD", of_panel["hazard_ratios"].iloc[0]))
    terms += [(f"{one_line(row['term'], 20)}, {one_line(row['comparison'], 30)}", row) for row in factors]
    rows = []
    for label, term in terms:
        for kind in ("", "adjusted_"):
            interval = term[f"{kind}hazard_ratio"], term[f"{kind}lower"], term[f"{kind}upper"]
            row = Row("", interval, [with_interval(*interval), p_value(term[f"{kind}p_value"])])
            rows.append(row if kind else replace(row, label=label, colour=style.MUTED, filled=False))
    key = [
        Line2D([], [], ls="", marker="o", ms=4.5, color=colour, mfc=face, label=label)
        for label, colour, face in (("Unadjusted", style.MUTED, "white"), ("Adjusted", style.INK, style.INK))
    ]
    return forest(
        rows,
        "Unadjusted and adjusted effects",
        "Hazard ratio",
        is_ratio=True,
        headings=("Hazard ratio", "p"),
        key=key,
        width=6.2,
        subtitle=set_name(name, result),
    )


def roc(name: str, result: Mapping[str, Any], of_panel: Mapping[str, Any] | None = None) -> Plot:
    table = result["clinical"]["roc"]
    by_factor = list(table[table["marker"] == FACTOR].groupby("factor", sort=False, observed=True))
    by_factor = sorted(by_factor, key=lambda each: -each[1]["auc"].iloc[0])[:_MAX_FACTORS]
    curves = [("Score", table[table["marker"] == SCORE], style.INK, "-")]
    if of_panel and "roc" in of_panel:
        curves.append(("Panel", of_panel["roc"].query("marker == @SCORE"), style.PURPLE, "-"))
    curves += [
        (one_line(factor, 18), rows, colour, ":") for (factor, rows), colour in zip(by_factor, cycle(_FACTOR_COLOURS))
    ]
    curves.append(("All factors", table[table["marker"] == CLINICAL], style.GREEN, "--"))
    curves.append(("Factors and score", table[table["marker"] == COMBINED], style.GREEN, "-"))
    curves = [each for each in curves if len(each[1])]
    if not curves:
        return style.notice("ROC beside the factors", "Too few patients can be compared.")

    def draw(ax: Axes) -> None:
        title = f"ROC at {horizon_name(table['horizon'].iloc[0], result['time_unit'])}, beside the factors"
        style.frame_axes(ax, title, "1 − specificity", "Sensitivity", subtitle=set_name(name, result))
        ax.plot([0, 1], [0, 1], color=style.FAINT, linewidth=0.7)
        for label, rows, colour, dashes in curves:
            label = f"{label}: AUC {number(rows['auc'].iloc[0])}"
            ax.plot(rows["false_positive_rate"], rows["true_positive_rate"], dashes, color=colour, lw=1.2, label=label)
        ax.set(xlim=(0, 1.02), ylim=(0, 1.02), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])
        style.legend(ax, "upper left", handles=ax.lines[1:], bbox_to_anchor=(1.03, 1))

    return Plot(draw, 5.2, 3.3, right=2.3, top=0.5)
