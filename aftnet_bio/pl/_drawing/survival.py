"""Kaplan-Meier or cumulative incidence curves of risk groups, on patients whom the model did not see."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from aftnet_bio._results import slots
from aftnet_bio._results.extract import outcome_table
from aftnet_bio._validation import metrics
from aftnet_bio._validation.performance import HeldOut, group_contrast, is_widened, plain_p
from aftnet_bio._wording import p_value, time_axis
from aftnet_bio.pl._drawing import style
from aftnet_bio.pl._drawing.performance import hazard_ratio_text, metric_text, set_name
from aftnet_bio.pl._drawing.style import Plot
from data_adapters import InputError

_GROUP_COLOURS = {"low": style.PROTECTIVE, "high": style.RISK, "all": style.INK}
# More steps or marks than a panel has pixels would only make the SVG large.
_MAX_STEPS, _MAX_MARKS = 600, 200
_ROOM_ABOVE = 155  # points, for the subtitle and the legend


def kaplan_meier(name: str, result: Mapping[str, Any], *, panel: bool = False) -> Plot:
    samples = result["samples"]
    groups = {group: rows for group in _GROUP_COLOURS if len(rows := samples[samples["risk_group"] == group])}
    contrast, widening = _contrast(result, len(groups)), ""
    if is_widened(result) and len(groups) > 1:
        plain = plain_p(result, "gray_p" if "gray_p" in result else "logrank_p")
        widening = f"Widened for cross-validation; plain p = {p_value(plain)}"
    if len(groups) == 1:
        groups = {"all": samples}
    kind = "Incidence" if "competing" in samples else "Survival"
    return curves_of_groups(
        {group.capitalize(): (rows, _GROUP_COLOURS[group]) for group, rows in groups.items()},
        "Risk groups of the panel"
        if panel
        else f"{kind} by {'low and high score' if 'claim' in result else 'risk group'}",
        set_name(name, result),
        result["time_unit"],
        contrast,
        widening,
    )


def curves_of_groups(
    coloured: Mapping[str, tuple[pd.DataFrame, str]],
    title: str,
    subtitle: str,
    unit: str,
    contrast: str,
    remark: str = "",
) -> Plot:
    """A curve for each of up to two groups of patients, with its band and its numbers at risk."""
    groups = {label: rows for label, (rows, _) in coloured.items()}
    colours = {label: colour for label, (_, colour) in coloured.items()}
    samples = pd.concat(groups.values())
    competes = "competing" in samples
    curves = {
        key: metrics.event_free(rows["time"], rows["event"], rows.get("competing")) for key, rows in groups.items()
    }
    end = samples["time"].max()
    ticks = [tick for tick in MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(0, end) if 0 <= tick <= end]

    def draw(ax: Axes) -> None:
        labels = title, time_axis(unit), "Cumulative incidence" if competes else "Share without an event"
        style.frame_axes(ax, *labels, subtitle=subtitle)
        for group, curve in curves.items():
            draw_curve(ax, curve, colours[group], group, rising=competes)
            censored = _thinned(curve[curve["censored"] > 0], _MAX_MARKS)
            marks = 1 - censored["survival"] if competes else censored["survival"]
            ax.plot(censored["time"], marks, "|", color=colours[group], markersize=4, mew=0.7)
        ax.set(xlim=(0, end * 1.02), ylim=(0, 1.02), yticks=[0, 0.25, 0.5, 0.75, 1])
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        if competes:  # an incidence may stay low throughout
            highest = max(0.05, *(1 - curve["lower"].min() for curve in curves.values()))
            heights = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, min(1.0, 1.15 * highest))
            ax.set(yticks=heights, ylim=(0, 1.02 * heights[-1]))
            style.legend(ax, "upper left")
        elif style.text_width(subtitle) + style.text_width(max(groups, key=len)) > _ROOM_ABOVE:
            style.legend(ax, "lower left")
        else:
            style.legend(ax, "lower right", bbox_to_anchor=(1, 1.01))
        _numbers_at_risk(ax, groups, colours, ticks)
        below = style.shifted(ax, ax.transAxes, up=-79)
        style.write(ax, 1, 0, contrast, transform=below, ha="right")
        if remark:
            lowest = style.shifted(ax, ax.transAxes, up=-91)
            style.write(ax, 1, 0, remark, transform=lowest, ha="right", color=style.MUTED)

    room = 0.17 * bool(remark)
    return Plot(draw, 3.3, 3.75 + room, left=0.68, bottom=1.2 + room, top=0.5)


def draw_curve(ax: Axes, curve: pd.DataFrame, colour: str, label: str, *, rising: bool = False) -> None:
    """A curve of `metrics.event_free` with its band. With `rising`, it is drawn as the cumulative incidence."""
    if rising:
        curve = curve.assign(survival=1 - curve["survival"], lower=1 - curve["upper"], upper=1 - curve["lower"])
    drops = np.abs(np.diff(curve["survival"], prepend=np.inf)) > 1e-12
    drops[-1] = True
    steps = _thinned(curve[drops], _MAX_STEPS)
    ax.fill_between(steps["time"], steps["lower"], steps["upper"], step="post", color=colour, alpha=0.14, linewidth=0)
    ax.step(steps["time"], steps["survival"], where="post", color=colour, linewidth=1.4, label=label)


def _thinned(curve: pd.DataFrame, most: int) -> pd.DataFrame:
    return curve.iloc[np.linspace(0, len(curve) - 1, min(most, len(curve))).round().astype(int)]


def _numbers_at_risk(
    ax: Axes, groups: Mapping[str, pd.DataFrame], colours: Mapping[str, str], ticks: list[float]
) -> None:
    style.write(ax, 0, 0, "At risk", transform=style.shifted(ax, ax.transAxes, -46, -38), color=style.MUTED)
    for line, (group, rows) in enumerate(groups.items()):
        up, colour = -50 - 11.5 * line, colours[group]
        style.write(ax, 0, 0, group, transform=style.shifted(ax, ax.transAxes, -46, up), color=colour)
        below = style.shifted(ax, ax.get_xaxis_transform(), up=up)
        for tick in ticks:
            style.write(ax, tick, 0, f"{(rows['time'] >= tick).sum():,}", transform=below, ha="center", color=colour)


def _contrast(result: Mapping[str, Any], n_groups: int) -> str:
    if n_groups == 1:
        return "The cut-off does not divide these patients"
    if "gray_p" in result:
        ratio = metric_text(result, "subdistribution_hazard_ratio")
        return f"Fine-Gray HR {ratio}, Gray's p = {p_value(result['gray_p'])}"
    return f"HR {hazard_ratio_text(result)}, log-rank p = {p_value(result['logrank_p'])}"


def predicted_groups(adata: AnnData, key: str) -> dict[str, Any]:
    """What `kaplan_meier` needs, for a cohort after `tl.predict`."""
    prediction, model = slots.prediction(adata, key), slots.scoring_model(adata, key)
    risk, groups = adata.obs[f"{key}_risk"].to_numpy(), adata.obs[f"{key}_risk_group"].to_numpy()
    high = groups == "high"
    # Only in the training cohort does the cut-off lie exactly halfway between two neighbouring risks.
    halfway = (risk[high].min() + risk[~high].max()) / 2 if 0 < high.sum() < len(high) else np.nan
    if (prediction and prediction["n_shared_patients"]) or np.isclose(
        halfway, model.risk_cutoff, rtol=1e-9, atol=1e-12
    ):
        raise InputError(
            "These include patients that the model was fitted to, whose curves would flatter it. Score another "
            "cohort, or run aft.tl.validate on the fitted one."
        )
    samples, unit = outcome_table(adata).assign(risk_group=groups), slots.cohort_fact(adata, "time_unit")
    return group_contrast(HeldOut(samples, None, unit, seed=0)) | {"samples": samples, "time_unit": unit}
