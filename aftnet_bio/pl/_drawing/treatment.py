"""A treatment's effect: the arms' curves within a risk group, and the hazard ratio along the score."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from aftnet_bio._question.record import Question
from aftnet_bio._wording import group_name, one_line, p_value, with_interval
from aftnet_bio.pl._drawing import style
from aftnet_bio.pl._drawing.performance import set_name
from aftnet_bio.pl._drawing.style import Plot
from aftnet_bio.pl._drawing.survival import curves_of_groups

_TICKS = (0.1, 0.25, 0.5, 1, 2, 4, 10)


def curves(name: str, result: Mapping[str, Any], question: Question, group: str, *, panel: bool = False) -> Plot:
    evidence = result["treatment"]
    who = "all patients" if group == "all" else group_name(group, result) + " (panel)" * panel
    samples, title = evidence["samples"], f"{who.capitalize()}, by arm"
    samples = samples if group == "all" else samples[samples["risk_group"] == group]
    if samples.empty:
        return style.notice(title, "No patient is in this group.")
    # The labels stand in a narrow margin, so the arms' own names go beneath.
    arms = zip(("Control", "Treated"), question.arms, (style.MUTED, style.GREEN), strict=True)
    coloured = {label: (rows, colour) for label, arm, colour in arms if len(rows := samples[samples["arm"] == arm])}
    row = evidence["effects"].set_index("risk_group").loc[group]
    ratio = with_interval(row["hazard_ratio"], row["lower"], row["upper"])
    contrast = f"{'Cause-specific ' * ('competing' in samples)}HR {ratio}, p = {p_value(row['p_value'])}"
    remark = one_line(question.contrast, 46)
    return curves_of_groups(coloured, title, set_name(name, result), result["time_unit"], contrast, remark)


def along_score(name: str, result: Mapping[str, Any], of: str) -> Plot:
    evidence, title = result["treatment"], f"Treatment by the {of}"
    line, bands = evidence["along_score"], evidence["bands"].dropna()
    if line["upper"].isna().any():
        return style.notice(title, "There are too few events to estimate this.")
    bounds = np.concatenate([each[["lower", "upper"]].to_numpy().ravel() for each in (line, bands)])
    bounds = bounds.clip(_TICKS[0], _TICKS[-1])

    def draw(ax: Axes) -> None:
        labels = title, "Percentile of the score", "Hazard ratio, treated to control"
        style.frame_axes(ax, *labels, subtitle=set_name(name, result))
        ax.set_yscale("log")
        ax.fill_between(line["percentile"], line["lower"], line["upper"], color=style.GREEN, alpha=0.14, linewidth=0)
        handles = ax.plot(
            line["percentile"], line["hazard_ratio"], color=style.GREEN, lw=1.4, label="Linear in the score"
        )
        ax.vlines(bands["percentile"], bands["lower"], bands["upper"], color=style.INK, linewidth=0.8)
        handles += ax.plot(bands["percentile"], bands["hazard_ratio"], "o", color=style.INK, ms=4, label="By quarter")
        style.reference_line(ax, y=1)
        ax.yaxis.set_minor_locator(NullLocator())
        ax.set_yticks(_TICKS, [f"{tick:g}" for tick in _TICKS])
        ax.set(xlim=(0, 100), ylim=(bounds.min(initial=0.5) / 1.1, bounds.max(initial=2) * 1.1))
        style.key_below(ax, handles, 34, n_columns=1)
        text = (
            f"{'Adjusted; i' if evidence['adjusted_for'] else 'I'}nteraction p = {p_value(evidence['interaction_p'])}"
        )
        style.write(ax, 1, 0, text, transform=style.shifted(ax, ax.transAxes, up=-79), ha="right")

    return Plot(draw, 3.3, 3.75, left=0.68, bottom=1.2, top=0.5)
