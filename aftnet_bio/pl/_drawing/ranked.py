"""Held-out patients in the order of their risk: the score, what happened to each, and their expression."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio._model.scaling import learn_scaling
from aftnet_bio._results import slots
from aftnet_bio._results.scores import genes_of, given_scores
from aftnet_bio._results.summary import test_results
from aftnet_bio._wording import one_line, time_axis
from aftnet_bio.pl._drawing import signature, style, training
from aftnet_bio.pl._drawing.expression import draw_expression
from aftnet_bio.pl._drawing.performance import set_name
from aftnet_bio.pl._drawing.style import Plot

_N_LEADING = 20
_STRIP, _GAP, _GENE = 0.95, 0.14, 0.135  # inches
# More marks than the figure has pixels would only make its files large.
_MAX_MARKS = 700


def ranked(adata: AnnData, key: str, name: str, result: Mapping[str, Any], *, panel: bool = False) -> Plot:
    samples = result["samples"].sort_index().sort_values("risk", kind="stable")
    weights = _weights(adata, key, panel=panel)
    expression = _expression(adata, key, name, weights.index, samples.index)
    weights = weights.loc[expression.columns].head(signature.N_GENES).sort_values(key=np.sign, kind="stable")
    labels = [one_line(gene, 18) for gene in weights.index]
    heights = np.array([_STRIP, _STRIP, *[max(_GENE * len(labels), 0.2)] * bool(labels)])
    total = heights.sum() + _GAP * (len(heights) - 1)
    shown = samples.assign(rank=np.arange(len(samples)))
    shown = shown.iloc[np.linspace(0, len(shown) - 1, min(len(shown), _MAX_MARKS)).round().astype(int)]

    def draw(ax: Axes) -> None:
        subtitle = set_name(name, result) + f"; marks for {len(shown):,} of the patients" * (len(shown) < len(samples))
        style.frame_axes(ax, f"Patients ranked by the {'panel' if panel else 'score'}", subtitle=subtitle)
        ax.set_axis_off()
        bottoms = total - np.cumsum(heights + _GAP) + _GAP
        strips = [ax.inset_axes((0, low / total, 1, own / total)) for low, own in zip(bottoms, heights, strict=True)]
        _risks(strips[0], shown)
        _outcomes(strips[1], shown, result["time_unit"])
        if labels:
            colours = [style.direction_colour(-weight) for weight in weights]
            style.frame_axes(strips[2], "")
            draw_expression(strips[2], expression[weights.index].to_numpy().T, labels, colours)
        for strip in strips:
            strip.set(xlim=(-0.5, len(samples) - 0.5), xticks=[])
        below = style.shifted(ax, ax.transAxes, up=-12)
        style.write(ax, 0.5, 0, f"{len(samples):,} held-out patients, by rising risk", transform=below, ha="center")

    return Plot(draw, 6.3, total + 0.85, left=max(0.7, style.label_margin(labels)), bottom=0.35, right=1.1, top=0.5)


def _risks(ax: Axes, samples: pd.DataFrame) -> None:
    style.frame_axes(ax, "", ylabel="Score")
    for group, colour in (("high", style.RISK), ("low", style.PROTECTIVE)):
        own = samples[samples["risk_group"] == group]
        ax.plot(own["rank"], own["risk"], "o", color=colour, ms=2.2, mew=0, label=f"{group.capitalize()} risk")
    _finish(ax)


def _outcomes(ax: Axes, samples: pd.DataFrame, unit: str) -> None:
    style.frame_axes(ax, "", ylabel=time_axis(unit))
    competing = samples.get("competing", pd.Series(False, samples.index))
    kinds = {"Censored": (~samples["event"] & ~competing, style.FAINT), "Event": (samples["event"], style.INK)}
    for label, (rows, colour) in (kinds | {"Competing": (competing, style.PURPLE)}).items():
        if rows.any():
            ax.plot(samples["rank"][rows], samples["time"][rows], "o", color=colour, ms=2.6, mew=0, label=label)
    ax.set_ylim(bottom=0)
    _finish(ax)


def _finish(ax: Axes) -> None:
    ax.locator_params(axis="y", nbins=3)
    style.legend(ax, "center left", bbox_to_anchor=(1, 0.5), markerscale=1.8, handlelength=0.8)


def _weights(adata: AnnData, key: str, *, panel: bool) -> pd.Series:
    """The genes to show, the most important first. Positive is risk."""
    stored = slots.evaluation(adata, key)
    if "fit" in stored and not panel:
        genes = slots.results(adata, key)["genes"].head(_N_LEADING)
        return pd.Series(np.where(genes["direction"] == "risk", 1.0, -1.0), genes["gene"].to_numpy(dtype=object))
    table = slots.panel(adata, key)["table"] if panel else genes_of(given_scores(stored)[0])
    weights = pd.Series(table["weight"].to_numpy(dtype=float), table["gene"].to_numpy(dtype=object))
    return weights.sort_values(key=lambda values: -values.abs(), kind="stable")


def _expression(adata: AnnData, key: str, name: str, genes: pd.Index, samples: pd.Index) -> pd.DataFrame:
    """Those of the genes that were measured, standardised among these patients. Missing values stay missing."""
    data: Any = next(
        (each.get("data", {}) for each in test_results(slots.evaluation(adata, key)) if each["name"] == name), None
    )
    if data is None:
        table = pd.DataFrame(training.expression(adata, key, list(genes)), adata.obs_names, genes)
    elif data:
        table = pd.DataFrame(data["values"], data["outcome"].index, data["genes"]).filter(genes)
    else:  # format 1 did not keep a test cohort's values
        table = pd.DataFrame(index=samples)
    table = table.loc[samples].dropna(axis=1, how="all")
    if table.shape[1]:
        values = table.to_numpy(dtype=float)
        table = pd.DataFrame(learn_scaling(values, "winsorize").apply(values), samples, table.columns).mask(
            table.isna()
        )
    return table
