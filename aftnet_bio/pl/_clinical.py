"""Figures of what the score is worth in the clinic."""

from collections.abc import Sequence

import numpy as np
from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio._results import slots
from aftnet_bio._validation.performance import checked_horizons
from aftnet_bio.pl._drawing import clinical as _clinical
from aftnet_bio.pl._drawing import nomogram as _nomogram
from aftnet_bio.pl._drawing import training as _training
from aftnet_bio.pl._held_out import held_out
from aftnet_bio.pl._present import SavePath, present
from data_adapters import InputError
from data_adapters._shared.options import option


def decision_curve(
    adata: AnnData,
    *,
    cohort: str | None = None,
    horizon: float | None = None,
    panel: bool = False,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the net benefit of treating held-out patients by their predicted risk, beside treating all or none.

    Where clinical factors were named, the curves are those of Cox models with and without the gene score, which are
    cross-validated among the held-out patients. Otherwise they are those of the fitted score and of the panel.

    Parameters
    ----------
    adata
        A cohort after `tl.validate` or `tl.evaluate`.
    cohort
        A test cohort's name, "NAME (left out)", "nested cross-validation" or "leaving each cohort out". By default the
        first that has this result.
    horizon
        One of the times at which the model was checked. By default the last.
    panel
        Set the panel beside the clinical factors, instead of the whole score.
    key, ax, show, save
        As in every function of `pl`.

    References
    ----------
    Vickers and Elkin (2006), Medical Decision Making 26, 565-574.

    Examples
    --------
    >>> ax = aft.pl.decision_curve(aft.example())
    """
    name, result = held_out(adata, key, cohort, "decision_curves", "clinical")
    if panel:
        _, own = held_out(adata, key, name, "samples", panel=True)
        result = {**result, "clinical": own.get("clinical", {})}
    if (curves := _clinical.decision_curves_of(result)) is None:
        raise InputError(" ".join([f"There is no decision curve for {name}.", *result["clinical"].get("notes", ())]))
    times = curves["horizon"].unique()
    matching = times if horizon is None else times[np.isclose(times, horizon, rtol=1e-3)]
    if not len(matching):
        raise InputError(
            f"There is no decision curve at {horizon:g}. Choose from {times.round(3).tolist()}, or give "
            f"{option('horizons')} when validating."
        )
    return present(_clinical.decision_curve(name, result, curves, matching.max()), ax, show, save)


def subgroups(
    adata: AnnData,
    *,
    cohort: str | None = None,
    panel: bool = False,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the held-out score's hazard ratio within each level of each clinical factor, with tests for interaction.

    Parameters
    ----------
    adata
        A cohort that was fitted with `covariates` or `adjust`, after `tl.validate` or `tl.evaluate`.
    cohort
        A test cohort's name, "NAME (left out)", "nested cross-validation" or "leaving each cohort out". By default the
        first that has this result.
    panel
        Draw the panel instead of the whole score.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.subgroups(aft.example())
    """
    remedy = f"Name clinical factors with {option('covariates')} or {option('adjust')} in the fit."
    name, result = held_out(adata, key, cohort, "clinical", panel=panel, remedy=remedy)
    return present(_clinical.subgroups(name, result), ax, show, save)


def nomogram(
    adata: AnnData,
    *,
    panel: bool | None = None,
    like: str | None = None,
    horizons: Sequence[float] = (),
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the model as a nomogram: points for the gene score and each covariate, and survival by their total.

    It gives the predictions of `tl.predict`. The gene score is the risk without the covariates.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    panel
        Draw the panel, or the whole score. By default the panel, if `tl.panel` has run.
    like
        The training cohort whose baseline survival to use. By default the one with most events.
    horizons
        Times in that cohort's unit. By default 1, 3 and 5 years, as far as its patients were followed.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.nomogram(aft.example(), horizons=[36, 60])
    """
    stored = slots.results(adata, key)
    panel = "panel" in stored if panel is None else panel
    model = slots.panel_model(adata, key) if panel else slots.stored_model(adata, key)
    views = {own.training.name: (own, rows) for own, rows in _training.by_cohort(adata, key, model)}
    if like is not None and like not in views:
        raise InputError(f"The model was not trained on {like!r}. Give {option('like')} one of: {', '.join(views)}.")
    own, rows = views[like or next(iter(views))]
    times = checked_horizons(horizons) or _training.survival_times(adata, rows, own.training.time_unit)
    return present(
        _nomogram.nomogram(adata, key, own, rows, times, "panel" if panel else "whole score"), ax, show, save
    )
