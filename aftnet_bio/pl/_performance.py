"""Figures of held-out performance."""

from collections.abc import Mapping
from typing import Any

from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio import get
from aftnet_bio._results import slots
from aftnet_bio._results.summary import LEFT_OUT, held_out_of
from aftnet_bio.pl._drawing import cohorts as _cohorts
from aftnet_bio.pl._drawing import performance as _performance
from aftnet_bio.pl._drawing import survival as _survival
from aftnet_bio.pl._held_out import held_out
from aftnet_bio.pl._present import SavePath, present
from data_adapters import InputError
from data_adapters._shared.options import check_choice


def kaplan_meier(
    adata: AnnData,
    *,
    cohort: str | None = None,
    panel: bool = False,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the survival of the risk groups, with 95% bands and numbers at risk.

    Where causes compete, the curves are cumulative incidences, with Gray's test.

    Training patients are refused where they can be told. A model.json does not name them, so after `tl.predict` with
    one it is for you to ensure that the patients are new. `tl.evaluate` checks that thoroughly.

    Parameters
    ----------
    adata
        A cohort after `tl.validate` or `tl.evaluate`, or a new one with survival in `obs` after `tl.predict`.
    cohort
        A test cohort's name, "NAME (left out)", "nested cross-validation" or "leaving each cohort out". By default the
        first that has this result.
    panel
        Draw the panel instead of the whole score.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.kaplan_meier(aft.example(), cohort="GSE1992", panel=True)
    """
    result: Mapping[str, Any]
    if cohort is None and not panel and slots.prediction(adata, key) and key not in slots.fitted_keys(adata):
        name, result = slots.cohort_fact(adata, "name", "Predicted groups"), _survival.predicted_groups(adata, key)
    else:
        name, result = held_out(adata, key, cohort, "samples", panel=panel)
    if name == LEFT_OUT:
        raise InputError(
            "Cohorts differ in their baseline survival, so curves over all of them would mislead. Choose one of "
            f"{[each for each in held_out_of(adata, key) if each != name]}."
        )
    return present(_survival.kaplan_meier(name, result, panel=panel), ax, show, save)


def auc(
    adata: AnnData,
    *,
    cohort: str | None = None,
    panel: bool = False,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the time-dependent AUC in held-out patients, with its 95% band.

    Parameters
    ----------
    adata
        A cohort after `tl.validate` or `tl.evaluate`.
    cohort
        A test cohort's name, "NAME (left out)", "nested cross-validation" or "leaving each cohort out". By default the
        first that has this result.
    panel
        Draw the panel instead of the whole score.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.auc(aft.example())
    """
    name, result = held_out(adata, key, cohort, "over_time", panel=panel)
    return present(_performance.auc(name, result, panel=panel), ax, show, save)


def calibration(
    adata: AnnData,
    *,
    cohort: str | None = None,
    panel: bool = False,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw observed against predicted survival in held-out patients, at each horizon.

    Parameters
    ----------
    adata
        A cohort after `tl.validate` or `tl.evaluate`.
    cohort
        A test cohort's name, "NAME (left out)", "nested cross-validation" or "leaving each cohort out". By default the
        first that has this result.
    panel
        Draw the panel instead of the whole score.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.calibration(aft.example())
    """
    name, result = held_out(adata, key, cohort, "calibration", panel=panel)
    return present(_performance.calibration(name, result, panel=panel), ax, show, save)


def comparison(
    adata: AnnData,
    *,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the C-index of the model and of simpler ones on the same folds, with the paired differences.

    Parameters
    ----------
    adata
        A cohort after `tl.validate`.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.comparison(aft.example())
    """
    slots.results(adata, key)
    return present(_performance.comparison(slots.validation(adata, key)), ax, show, save)


def roc(
    adata: AnnData,
    *,
    cohort: str | None = None,
    panel: bool = False,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw ROC curves in held-out patients: at 1, 3 and 5 years as far as follow-up allows, or at the given horizons.

    Parameters
    ----------
    adata
        A cohort after `tl.validate` or `tl.evaluate`.
    cohort
        A test cohort's name, "NAME (left out)", "nested cross-validation" or "leaving each cohort out". By default the
        first that has this result.
    panel
        Draw the panel instead of the whole score.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.roc(aft.example(), cohort="GSE1992")
    """
    name, result = held_out(adata, key, cohort, "roc", panel=panel)
    return present(_performance.roc(name, result, panel=panel), ax, show, save)


def forest(
    adata: AnnData,
    *,
    metric: str = "c_index",
    panel: bool = False,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw each left-out and test cohort, with the random-effects summary, heterogeneity and prediction interval.

    Parameters
    ----------
    adata
        A cohort after `tl.evaluate`, or several after `tl.validate`. `get.cohorts` has the numbers.
    metric
        "c_index" or "hazard_ratio_per_sd".
    panel
        Draw the panel instead of the whole score.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.forest(aft.example(), metric="hazard_ratio_per_sd")
    """
    check_choice("metric", metric, tuple(_cohorts.METRICS))
    table = get.cohorts(adata, panel=panel, key=key)
    return present(_cohorts.cohort_forest(table, metric, panel=panel), ax, show, save)
