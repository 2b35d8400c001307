"""How the penalty was chosen, and whether the error distribution fits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullLocator

from aftnet_bio._solver import get_distribution
from aftnet_bio._validation import metrics
from aftnet_bio._wording import DISTRIBUTION_NAMES, one_line
from aftnet_bio.pl._drawing import style
from aftnet_bio.pl._drawing.style import Plot
from aftnet_bio.pl._drawing.survival import draw_curve

_HEIGHT = 3.0
_N_NAMED_PATHS = 8


def best_candidate(fit: Mapping[str, Any]) -> int:
    """The model in the score with the lowest loss, among those that can be compared with the first such model."""
    candidates = fit["candidates"]
    kept = candidates["kept"].to_numpy()
    return int(np.where(kept & _comparable(candidates, int(kept.argmax())), candidates["loss"], np.inf).argmin())


def _comparable(candidates: pd.DataFrame, number: int) -> np.ndarray:
    """Losses compare only within one cohort and on one clock, and the "network" model has a clock of its own."""
    cohorts, roles = candidates.reindex(columns=["cohorts", "role"], fill_value="").to_numpy(dtype=object).T
    return (cohorts == cohorts[number]) & ((roles == "network") == (roles[number] == "network"))


def _penalty_axis(ax: Axes, lams: pd.Series) -> None:
    """λ falls from left to right, so models grow. Plain labels spare the slow start of the mathtext parser."""
    ax.set_xscale("log")
    steps = (1, 3) if lams.max() < 300 * lams.min() else (1,)
    ax.xaxis.set(major_locator=LogLocator(subs=steps), major_formatter=FormatStrFormatter("%g"))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set_xlim(lams.max() * 1.1, lams.min() / 1.1)


def cv_curve(fit: Mapping[str, Any], candidate: int | None = None) -> Plot:
    """The losses of one candidate, by default the best, and of those that can be compared with it."""
    chosen = best_candidate(fit) if candidate is None else candidate
    cohorts = one_line(fit["candidates"].iloc[chosen].get("cohorts", ""), 20)
    curves = fit["cv"].assign(share=fit["cv"]["lam"] / fit["cv"].groupby("candidate")["lam"].transform("max"))
    curves = curves[_comparable(fit["candidates"], chosen)[curves["candidate"]]]
    best = curves[curves["candidate"] == chosen]

    def draw(ax: Axes) -> None:
        style.frame_axes(
            ax,
            f"Tuning in {cohorts}" if cohorts else "Tuning",
            "λ, as a share of its largest value",
            "Cross-validated loss",
        )
        _penalty_axis(ax, curves["share"])
        band = best["loss"] - best["standard_error"], best["loss"] + best["standard_error"]
        ax.fill_between(best["share"], *band, color=style.MUTED, alpha=0.12, linewidth=0)
        for (number, curve), (colour, marker) in zip(curves.groupby("candidate"), style.series_styles(), strict=False):
            model = fit["candidates"].iloc[number]
            ax.plot(
                curve["share"],
                curve["loss"],
                color=colour,
                linewidth=1.3,
                linestyle="-" if model["kept"] else ":",
                marker=marker,
                markersize=5,
                markevery=[int((curve["lam"] - model["lam"]).abs().to_numpy().argmin())],
                label=f"Model {number + 1}",
            )
        # An overfitted end of the path can have a vast loss, which would flatten the part that matters.
        lowest = best.iloc[best["loss"].to_numpy().argmin()]
        ax.set_ylim(
            lowest["loss"] - 1.3 * lowest["standard_error"], best["loss"].iloc[0] + 2.5 * lowest["standard_error"]
        )
        ax.locator_params(axis="y", nbins=5)
        style.legend(ax, "best", ncols=1 + curves["candidate"].nunique() // 5)

    return Plot(draw, 3.2, _HEIGHT, left=0.68)


def paths(fit: Mapping[str, Any], candidate: int) -> Plot:
    rows = fit["paths"][fit["paths"]["candidate"] == candidate].assign(weight=lambda own: -own["coefficient"])
    by_gene = {gene: path[["lam", "weight"]].to_numpy() for gene, path in rows.groupby("gene", sort=False)}
    ends = pd.Series({gene: path[-1, 1] for gene, path in by_gene.items()}, dtype=float)
    named = ends[ends != 0].head(_N_NAMED_PATHS).sort_values(kind="stable")
    labels = [one_line(gene, 12) for gene in named.index]

    def draw(ax: Axes) -> None:
        style.frame_axes(ax, f"Paths of model {candidate + 1}", "λ", "Weight (positive is risk)")
        _penalty_axis(ax, rows["lam"])
        colours = [style.direction_colour(-path[np.abs(path[:, 1]).argmax(), 1]) for path in by_gene.values()]
        widths = np.where(ends.index.isin(named.index), 1.3, 0.4).tolist()
        ax.add_collection(LineCollection(list(by_gene.values()), colors=colours, linewidths=widths), autolim=False)
        style.reference_line(ax, x=fit["candidates"]["lam"].iloc[candidate])
        reach = 1.08 * rows["coefficient"].abs().max() or 1.0
        ax.set_ylim(-reach, reach)
        ax.locator_params(axis="y", nbins=5)
        beside = ax.get_yaxis_transform()
        for label, end, height in zip(labels, named, _spread(named.to_numpy(), 0.13 * reach, reach), strict=True):
            colour = style.direction_colour(-end)
            ax.plot([0.99, 1.04], [end, height], transform=beside, color=colour, linewidth=0.4, clip_on=False)
            style.write(ax, 1.05, height, label, transform=beside, color=colour, fontsize=7)

    return Plot(draw, 3.8, _HEIGHT, left=0.75, right=style.label_margin(labels))


def _spread(heights: np.ndarray, gap: float, ceiling: float) -> np.ndarray:
    """Move rising heights at least `gap` apart, staying under the ceiling."""
    steps = gap * np.arange(len(heights))
    return np.minimum(np.maximum.accumulate(heights - steps), ceiling - gap * (len(heights) - 1)) + steps


def residuals(stored: Mapping[str, Any]) -> Plot:
    # A left-out cohort is given another's baseline, so its residuals would say little about the distribution.
    is_nested = "validation" in stored and "cohorts" not in stored
    samples = stored["validation"]["samples"] if is_nested else stored["fit"]["out_of_fold"]
    distribution = stored["params"]["distribution"]
    law = get_distribution(distribution)
    origin = samples["residual"].min() - 0.5  # Kaplan-Meier takes positive times
    curve = metrics.kaplan_meier(samples["residual"] - origin, samples["event"])
    curve["time"] += origin

    def draw(ax: Axes) -> None:
        source = "nested CV" if is_nested else "from tuning"
        style.frame_axes(ax, "Residuals", f"Standardised residual ({source})", "Share with a larger residual")
        draw_curve(ax, curve, style.INK, "Observed")
        lowest, highest = law.quantile(np.array([0.001, 0.999]))
        grid = np.linspace(max(origin, lowest), min(curve["time"].max(), highest + 1), 100)
        name = DISTRIBUTION_NAMES[distribution]
        ax.plot(grid, law.survival(grid), color=style.GREEN, linestyle="--", linewidth=1.4, label=f"If {name}")
        ax.set(xlim=(grid[0], grid[-1]), ylim=(0, 1.02), yticks=[0, 0.5, 1])
        ax.locator_params(axis="x", nbins=5)
        style.legend(ax, "lower left")

    return Plot(draw, 3.0, _HEIGHT)
