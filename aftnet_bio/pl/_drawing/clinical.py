"""The score beside clinical factors: its effect within subgroups, and decision curves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from aftnet_bio._validation.clinical.added_value import COMBINED
from aftnet_bio._validation.clinical.net_benefit import TREAT_ALL, TREAT_NONE
from aftnet_bio._wording import horizon_name, one_line, p_value, with_interval
from aftnet_bio.pl._drawing import style
from aftnet_bio.pl._drawing.performance import set_name
from aftnet_bio.pl._drawing.rows import Row, forest
from aftnet_bio.pl._drawing.style import Plot

_STRATEGIES = {
    "model": ("Whole score", style.INK, "-"),
    "score": ("Score", style.INK, "-"),
    COMBINED: ("Clinical and score", style.INK, "-"),
    "panel": ("Panel", style.PURPLE, "-"),
    "clinical": ("Clinical alone", style.GREEN, "-"),
    TREAT_ALL: ("Treat all", style.MUTED, "--"),
    TREAT_NONE: ("Treat none", style.MUTED, ":"),
}
_USUAL_THRESHOLD = 0.5


def decision_curves_of(result: Mapping[str, Any]) -> pd.DataFrame | None:
    """Those of Cox models with every clinical factor where there are some, and else those of the fitted models."""
    return result.get("clinical", {}).get("decision_curves", result.get("decision_curves"))


def decision_curve(name: str, result: Mapping[str, Any], curves: pd.DataFrame, horizon: float) -> Plot:
    by_strategy = dict(list(curves[curves["horizon"] == horizon].groupby("strategy", observed=True)))
    everyone = by_strategy[TREAT_ALL]["net_benefit"]
    # Far above the share of patients with an event, next to nobody is treated and the curves are noise.
    end = np.clip(np.nan_to_num(everyone.iloc[0]) + 0.25, _USUAL_THRESHOLD, 0.95)
    top = max(np.nan_to_num(everyone.max()), 0.02)

    def draw(ax: Axes) -> None:
        title = f"Decision curve at {horizon_name(horizon, result['time_unit'])}"
        style.frame_axes(ax, title, "Risk at which one would treat", "Net benefit", subtitle=set_name(name, result))
        handles = []
        for strategy, (label, colour, dashes) in _STRATEGIES.items():
            if (rows := by_strategy.get(strategy)) is not None:
                handles += ax.plot(rows["threshold"], rows["net_benefit"], dashes, color=colour, lw=1.2, label=label)
        ax.set(xlim=(0, end), ylim=(-0.2 * top, 1.1 * top))
        ax.locator_params(nbins=5)
        style.key_below(ax, handles, 32, n_columns=2)

    return Plot(draw, 3.4, 3.4, left=0.68, bottom=1.0, top=0.5)


def subgroups(name: str, result: Mapping[str, Any]) -> Plot:
    table, rows = result["clinical"]["subgroups"], []
    if table.empty:
        return style.notice("Subgroups", "No clinical factor varies among these patients.")
    for covariate, levels in table.groupby("covariate", sort=False, observed=True):
        interaction = p_value(levels["interaction_p"].iloc[0])
        rows.append(Row(one_line(covariate, 20), cells=["", "", interaction], kind="heading"))
        for level in levels.itertuples():
            interval = level.hazard_ratio, level.lower, level.upper
            cells = [f"{level.n_events:,}/{level.n:,}", with_interval(*interval), ""]
            rows.append(Row(one_line(level.level, 20), interval, cells))
    headings = "Events/n", "Hazard ratio", "Interaction p"
    return forest(
        rows,
        "Within subgroups",
        "Hazard ratio per SD of the score",
        is_ratio=True,
        headings=headings,
        width=6.5,
        subtitle=set_name(name, result),
    )
