"""Held-out ROC curves, AUC and calibration, and the model beside simpler ones."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from aftnet_bio._results.summary import LEFT_OUT, NESTED_CV
from aftnet_bio._wording import horizon_name, one_line, time_axis, with_interval
from aftnet_bio.pl._drawing import style
from aftnet_bio.pl._drawing.style import Plot

CHANCE = 0.5
_OF_PANEL = " of the panel"
_VARIANTS = {
    "model": "This model",
    "no_network": "Without the network",
    "shuffled_network": "With a shuffled network",
    "clinical": "Clinical covariates alone",
}
# The axes are as high as those of a Kaplan-Meier panel, so that the three line up.
_PANEL = {"width": 3.05, "height": 3.1, "top": 0.5}


def set_name(name: str, result: Mapping[str, Any]) -> str:
    """A figure travels without its caption, so its subtitle says if the patients were not really held out."""
    if result.get("n_shared_patients"):
        return f"{one_line(name, 18)} (not independent)"
    shown = name.capitalize() if name in (NESTED_CV, LEFT_OUT) else one_line(name, 34)
    return f"{one_line(shown, 24)} (withheld)" if result.get("verdict") == "withheld" else shown


def metric_text(result: Any, metric: str, spec: str = ".2f") -> str:
    """A stored estimate with its interval."""
    estimate, lower, upper = (result.get(f"{metric}{part}", np.nan) for part in ("", "_lower", "_upper"))
    return with_interval(estimate, lower, upper, spec)


def hazard_ratio_text(result: Mapping[str, Any]) -> str:
    return metric_text(result, "hazard_ratio") if np.isfinite(result["hazard_ratio"]) else "not estimable"


def auc(name: str, result: Mapping[str, Any], *, panel: bool = False) -> Plot:
    table, title = result["over_time"], f"AUC{_OF_PANEL * panel} over time"

    def draw(ax: Axes) -> None:
        style.frame_axes(ax, title, time_axis(result["time_unit"]), "AUC", subtitle=set_name(name, result))
        ax.fill_between(table["time"], table["auc_lower"], table["auc_upper"], color=style.INK, alpha=0.12, linewidth=0)
        ax.plot(table["time"], table["auc"], color=style.INK, linewidth=1.4)
        style.reference_line(ax, y=CHANCE)
        ax.set(xlim=(0, table["time"].max() * 1.02), ylim=(0, 1.02))
        ax.locator_params(axis="x", nbins=5)
        text = f"Integrated {metric_text(result, 'integrated_auc')}"
        style.write(ax, 0.98, 0.03, text, transform=ax.transAxes, ha="right", va="bottom", color=style.MUTED)

    return Plot(draw, **_PANEL)


def roc(name: str, result: Mapping[str, Any], *, panel: bool = False) -> Plot:
    title = f"ROC curves{_OF_PANEL * panel}"

    def draw(ax: Axes) -> None:
        style.frame_axes(ax, title, "1 − specificity", "Sensitivity", subtitle=set_name(name, result))
        ax.plot([0, 1], [0, 1], color=style.MUTED, linewidth=0.7, linestyle=(0, (4, 3)))
        for area, (colour, _) in zip(result["auc_at"].to_dict("records"), style.series_styles(), strict=False):
            curve = result["roc"][result["roc"]["horizon"] == area["horizon"]]
            label = f"{horizon_name(area['horizon'], result['time_unit'])}: AUC {metric_text(area, 'auc')}"
            ax.plot(curve["false_positive_rate"], curve["true_positive_rate"], color=colour, lw=1.2, label=label)
        _unit_square(ax)
        style.key_below(ax, ax.lines[1:], 32, n_columns=1)

    return Plot(draw, **_with_key(len(result["auc_at"])))


def _with_key(n_lines: int) -> dict[str, float]:
    room = 0.16 * n_lines + 0.05
    return _PANEL | {"height": _PANEL["height"] + room, "bottom": 0.55 + room}


def _unit_square(ax: Axes) -> None:
    ax.set(xlim=(0, 1.02), ylim=(0, 1.02), xticks=[0, 0.5, 1], yticks=[0, 0.5, 1])


def calibration(name: str, result: Mapping[str, Any], *, panel: bool = False) -> Plot:
    def draw(ax: Axes) -> None:
        labels, table = ("Predicted share without an event", "Observed (Kaplan-Meier)"), result["calibration"]
        if "n_competing" in result:
            labels = "Predicted cumulative incidence", "Observed (Aalen-Johansen)"
            table = table.assign(**(1 - table[["predicted", "observed", "lower", "upper"]]))
        style.frame_axes(ax, f"Calibration{_OF_PANEL * panel}", *labels, subtitle=set_name(name, result))
        ax.plot([0, 1], [0, 1], color=style.MUTED, linewidth=0.7, linestyle=(0, (4, 3)))
        by_horizon = table.groupby("horizon")
        for (horizon, rows), (colour, marker) in zip(by_horizon, style.series_styles(), strict=False):
            ax.vlines(rows["predicted"], rows["lower"], rows["upper"], color=colour, linewidth=0.8, alpha=0.6)
            label = horizon_name(horizon, result["time_unit"])
            ax.plot(rows["predicted"], rows["observed"], marker=marker, color=colour, markersize=4, lw=0.8, label=label)
        _unit_square(ax)
        style.key_below(ax, ax.lines[1:], 32, n_columns=1)

    return Plot(draw, **_with_key(result["calibration"]["horizon"].nunique()))


def comparison(validation: Mapping[str, Any]) -> Plot:
    table = validation["comparisons"].set_index("variant")
    table = table.loc[[variant for variant in _VARIANTS if variant in table.index]]
    labels, rows = [_VARIANTS[variant] for variant in table.index], np.arange(len(table))
    records = table.to_dict("records")

    def draw(ax: Axes) -> None:
        title = "Leaving each cohort out" if "left_out" in validation else "Nested cross-validation, same folds"
        style.frame_axes(ax, title, "C-index (0.5 is chance)")
        colours = [style.INK] + [style.MUTED] * (len(table) - 1)
        ax.hlines(rows, table["c_index_lower"], table["c_index_upper"], color=colours, linewidth=1.4)
        ax.scatter(table["c_index"], rows, c=colours, s=26, zorder=3)
        style.reference_line(ax, x=CHANCE)
        ax.set_xlim(np.nanmin([0.4, *(table["c_index_lower"] - 0.02), *(table["c_index"] - 0.02)]), 1)
        style.label_rows(ax, labels)
        style.side_column(ax, "C-index", [metric_text(row, "c_index") for row in records], 100)
        gains = ["", *(metric_text(row, "difference", "+.3f") for row in records[1:])]
        style.side_column(ax, "This model's gain", gains, 240)

    return Plot(draw, 10, 0.9 + 0.27 * len(table), left=1.7, right=3.5)
