"""Figures of held-out performance."""

from collections.abc import Mapping
from typing import Any

from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio._results import slots
from aftnet_bio._results.summary import held_out_of
from aftnet_bio.pl._drawing import performance as _performance
from aftnet_bio.pl._drawing import survival as _survival
from aftnet_bio.pl._present import SavePath, present
from data_adapters import InputError


def kaplan_meier(
    adata: AnnData,
    *,
    cohort: str | None = None,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the survival of the risk groups, with 95% bands and numbers at risk.

    Training patients are refused where they can be told. A model.json does not name them, so after `tl.predict` with
    one it is for you to ensure that the patients are new. `tl.evaluate` checks that thoroughly.

    Parameters
    ----------
    adata
        A cohort after `tl.validate` or `tl.evaluate`, or a new one with survival in `obs` after `tl.predict`.
    cohort
        A test cohort's name, or "nested cross-validation". By default the first test cohort, if there is one.
    key, ax, show, save
        As in every function of `pl`.
    """
    result: Mapping[str, Any]
    if cohort is None and slots.prediction(adata, key) and key not in slots.fitted_keys(adata):
        name, result = slots.cohort_fact(adata, "name", "Predicted groups"), _survival.predicted_groups(adata, key)
    else:
        name, result = _held_out(adata, key, cohort, "samples")
    return present(_survival.kaplan_meier(name, result), ax, show, save)


def auc(
    adata: AnnData,
    *,
    cohort: str | None = None,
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
        A test cohort's name, or "nested cross-validation". By default the first test cohort, if there is one.
    key, ax, show, save
        As in every function of `pl`.
    """
    return present(_performance.auc(*_held_out(adata, key, cohort, "over_time")), ax, show, save)


def calibration(
    adata: AnnData,
    *,
    cohort: str | None = None,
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
        A test cohort's name, or "nested cross-validation". By default the first test cohort, if there is one.
    key, ax, show, save
        As in every function of `pl`.
    """
    return present(_performance.calibration(*_held_out(adata, key, cohort, "calibration")), ax, show, save)


def comparison(
    adata: AnnData,
    *,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the C-index of the model and of its rivals on the same folds, with the paired differences.

    Parameters
    ----------
    adata
        A cohort after `tl.validate`.
    key, ax, show, save
        As in every function of `pl`.
    """
    slots.whole_results(adata, key)
    return present(_performance.comparison(slots.validation(adata, key)), ax, show, save)


def _held_out(adata: AnnData, key: str, cohort: str | None, table: str) -> tuple[str, Mapping[str, Any]]:
    results = held_out_of(adata, key)
    if not results:
        raise InputError("This plot needs held-out patients. Run aft.tl.validate or aft.tl.evaluate first.")
    name = next(iter(results)) if cohort is None else cohort
    if name not in results:
        raise InputError(f"There are no held-out results named {name!r}. Choose from {list(results)}.")
    if table not in results[name]:
        reasons = [text for kind in ("notes", "warnings") for text in results[name][kind] if "withheld" in text]
        raise InputError(" ".join([f"This was not measured in {name}.", *reasons]))
    return name, results[name]
