"""A model as a nomogram: points for the genes and for each covariate, and survival by their total."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from aftnet_bio._model.covariates import NumericCovariate, level_members
from aftnet_bio._model.model import Model
from aftnet_bio._results.extract import outcome_of
from aftnet_bio._validation.clinical.nomogram import FEW_EVENTS
from aftnet_bio._wording import horizon_name, number, one_line
from aftnet_bio.pl._drawing import style, training
from aftnet_bio.pl._drawing.performance import set_name
from aftnet_bio.pl._drawing.style import Plot
from data_adapters._shared.text import find_column

# In order of preference, where a scale has no room for all.
_SURVIVALS = np.array([0.5, 0.9, 0.7, 0.3, 0.1, 0.8, 0.95, 0.6, 0.4, 0.2, 0.99, 0.05, 0.98, 0.85, 0.97, 0.01])
_AXIS_POINTS = 460
_N_PLACES = 2001


@dataclass(frozen=True, eq=False)
class Scale:
    """`places` run from 0 to 100 across the figure."""

    name: str
    labels: Sequence[str]
    places: np.ndarray
    has_levels: bool = False


def nomogram(adata: AnnData, key: str, model: Model, rows: np.ndarray, times: Sequence[float], of: str) -> Plot:
    """`model` is that of one training cohort, whose patients are `rows`. `of` is "panel" or "whole score"."""
    terms, has_rare_levels = _terms(adata, key, model, rows)
    if not terms:
        return style.notice("Nomogram", "No gene or covariate is in the model.")
    calibration = model.calibration
    subtitle = f"Baseline {'incidence' if calibration.competing else 'survival'} of {one_line(model.training.name, 30)}"
    subtitle += f"; levels with under {FEW_EVENTS} events are left out" * has_rare_levels
    chances = {
        horizon_name(time, model.training.time_unit): lambda risks, at=time: calibration.survival(risks, [at])[:, 0]
        for time in times
    }
    return _of_scales(terms, chances, f"Nomogram of the {of}", subtitle, as_incidence=calibration.competing is not None)


def with_factors(name: str, result: Mapping[str, Any], of: str) -> Plot:
    """The Cox model of the frozen score and the clinical factors in one set of held-out patients."""
    evidence = result["clinical"]
    terms = [
        _stored_scale(term, rows) for term, rows in evidence["nomogram"].groupby("term", sort=False, observed=True)
    ]
    chances = {
        horizon_name(time, result["time_unit"]): partial(np.interp, xp=rows["risk"], fp=rows["event_free"])
        for time, rows in evidence["nomogram_chances"].groupby("horizon")
    }
    title, subtitle = (
        f"Nomogram of the {of} and the clinical factors",
        f"{set_name(name, result)}; fitted to these patients",
    )
    return _of_scales(terms, chances, title, subtitle, as_incidence="competing" in result["samples"])


def _stored_scale(term: str, rows: pd.DataFrame) -> Scale:
    name, values, risks = one_line(term, 20), rows["value"].to_numpy(), rows["risk"].to_numpy()
    if np.isnan(values).all():
        return Scale(name, [one_line(level, 16) for level in rows["level"]], risks, has_levels=True)
    ticks = list(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(values[0], values[-1]))
    if abs(np.corrcoef(values, risks)[0, 1]) < 1 - 1e-9:  # by ranks, which spreads out the bulk of the values
        ticks += [float(f"{value:.1g}") for value in values]
    ticks = [tick for tick in dict.fromkeys(ticks) if values[0] <= tick <= values[-1]]
    labels = [number(round(tick, 10) + 0.0, "g") for tick in ticks]
    return Scale(name, [*labels, "", ""], np.interp([*ticks, values[0], values[-1]], values, risks))


def _of_scales(
    terms: Sequence[Scale],
    chances: Mapping[str, Callable[..., Any]],
    title: str,
    subtitle: str,
    *,
    as_incidence: bool,
) -> Plot:
    """The `places` of the terms are risks. For some times, `chances` turn their sum into the chance of no event."""
    per_risk = 100 / max(np.ptp(term.places) for term in terms)
    lowest, most = sum(term.places.min() for term in terms), per_risk * sum(np.ptp(term.places) for term in terms)
    tens, totals = (
        np.arange(0, 101, 10),
        [at for at in MaxNLocator(10, steps=[1, 2, 5]).tick_values(0, most) if at <= most + 1e-6],
    )
    scales = [Scale("Points", list(map(str, tens)), tens)]
    for term in terms:
        points = (term.places - term.places.min()) * per_risk
        if term.has_levels:  # a row for each, as their names would collide on one
            scales += [
                Scale(f"{term.name}: {level}", [f"{at:.0f}"], np.array([at]), has_levels=True)
                for level, at in sorted(zip(term.labels, points, strict=True), key=lambda pair: pair[1])
            ]
        else:
            scales.append(Scale(term.name, term.labels, points))
    scales.append(Scale("Total points", [f"{at:g}" for at in totals], 100 * np.array(totals) / most))
    places = np.linspace(0, 100, _N_PLACES)
    for when, event_free in chances.items():
        curve = event_free(lowest + places * most / (100 * per_risk))
        scales.append(chance_scale(when, places, curve, as_incidence=as_incidence))

    def draw(ax: Axes) -> None:
        style.frame_axes(ax, title, subtitle=subtitle)
        ax.set_axis_off()
        ax.set(xlim=(-4, 103))
        style.label_rows(ax, [scale.name for scale in scales])
        ax.set_ylim(top=-0.9)
        segments = [segment for row, scale in enumerate(scales) for segment in _draw_scale(ax, row, scale)]
        ax.add_collection(LineCollection(segments, colors=style.INK, linewidths=0.7), autolim=False)

    left = style.label_margin([scale.name for scale in scales])
    return Plot(
        draw,
        left + _AXIS_POINTS / style.POINTS_PER_INCH + 0.55,
        0.65 + 0.32 * len(scales),
        left=left,
        bottom=0.1,
        top=0.55,
    )


def chance_scale(when: str, places: np.ndarray, event_free: np.ndarray, *, as_incidence: bool) -> Scale:
    """Where the chance of no event passes each round value. A competing cause can make it pass one twice."""
    gaps = event_free - _SURVIVALS[:, None]
    shares, before = np.nonzero(np.diff(gaps > 0))
    left, right = gaps[shares, before], gaps[shares, before + 1]
    passes = places[before] + np.diff(places)[before] * left / (left - right)
    name, values = (f"Incidence by {when}", 1 - _SURVIVALS) if as_incidence else (f"Event-free at {when}", _SURVIVALS)
    return Scale(name, [f"{share:.0%}" for share in values[shares]], passes)


def _terms(adata: AnnData, key: str, model: Model, rows: np.ndarray) -> tuple[list[Scale], bool]:
    """Each part of the model over its range in training, with risks as `places`, and whether a level was left out.

    The weight of a level with next to no events can be vast, and would squeeze every other scale.
    """
    score, terms, has_rare_levels = model.score, [], False
    if score.genes:
        risks = -score.scaling.apply(training.expression(adata, key, score.genes)[rows]) @ score.coefficients
        ticks = np.asarray(MaxNLocator(7).tick_values(risks.min(), risks.max()))
        terms.append(Scale("Gene score", [number(round(tick, 10) + 0.0, "g") for tick in ticks], ticks))
    ends = np.cumsum([len(covariate.terms) for covariate in score.covariates], dtype=int)
    for covariate, weights in zip(score.covariates, np.split(-score.covariate_coefficients, ends), strict=False):
        name = one_line(covariate.name, 20)
        if isinstance(covariate, NumericCovariate):
            values = pd.to_numeric(adata.obs[find_column(adata.obs, covariate.name)].astype(object))
            ticks = np.array(covariate.codes or MaxNLocator(7).tick_values(values.min(), values.max()))
            places = weights[0] * (ticks - covariate.center) / covariate.scale
            terms.append(Scale(name, [number(tick, "g") for tick in ticks], places, has_levels=bool(covariate.codes)))
        else:
            event = outcome_of(adata)[1]
            usual = np.array([event[each].sum() >= FEW_EVENTS for each in level_members(covariate, adata.obs).values()])
            labels = [one_line(level, 16) for level in compress(covariate.levels, usual)]
            terms.append(Scale(name, labels, np.append(0, weights)[usual], has_levels=True))
            has_rare_levels |= not usual.all()
    return [term for term in terms if len(term.places) and np.ptp(term.places) > 0], has_rare_levels


def _draw_scale(ax: Axes, row: int, scale: Scale) -> list[list[tuple[float, float]]]:
    """Write the labels that have room, and return the lines."""
    if not len(scale.places):
        style.write(ax, 0, row, "Nearly the same for every total", color=style.MUTED)
        return []
    written: dict[float, float] = {}
    for place, label in zip(scale.places, scale.labels, strict=True):
        reach = 50 * (style.text_width(label) + 4) / _AXIS_POINTS
        if all(abs(other - place) >= reach + its_reach for other, its_reach in written.items()):
            written[place] = reach
            style.write(ax, place, row - 0.33, label, ha="center", fontsize=7.5)
    line: list[tuple[float, float]] = [(0 if scale.has_levels else scale.places.min(), row), (scale.places.max(), row)]
    return [line, *([(place, row), (place, row - 0.12)] for place in written)]
