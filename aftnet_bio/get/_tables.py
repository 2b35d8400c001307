"""The tables of genes, patients and metrics."""

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike

from aftnet_bio._results import slots
from aftnet_bio._results.cohorts import cohort_labels
from aftnet_bio._results.summary import held_out_of
from data_adapters import InputError

_METRICS = (
    "c_index",
    "uno_c",
    "integrated_auc",
    "integrated_brier",
    "hazard_ratio",
    "logrank_p",
    "plain_logrank_p",
    "hazard_ratio_per_sd",
    "subdistribution_hazard_ratio",
    "gray_p",
    "plain_gray_p",
    "subdistribution_hazard_ratio_per_sd",
)


def coefficients(adata: AnnData, *, key: str = slots.KEY) -> pd.DataFrame:
    """Return the selected genes, strongest first.

    The columns are `gene`, `weight` (per standard deviation; positive is risk) and its `direction`, `coefficient`
    (the weight's negative: the AFT model's effect on log time), `time_ratio` (its exponential), `marginal_q` (the
    gene's own association with survival, Benjamini-Hochberg-adjusted over all genes) and, after `tl.stability`,
    `stability` and `core`.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> largest = aft.get.coefficients(aft.example()).head(10)
    """
    slots.model_text(adata, key)
    selected = adata.var[adata.var[f"{key}_coefficient"] != 0]
    values = selected[f"{key}_coefficient"].to_numpy()
    table = pd.DataFrame({"gene": selected.index.astype(object), "coefficient": values, "time_ratio": np.exp(values)})
    for name in ("marginal_q", "stability", "core"):
        if f"{key}_{name}" in selected:
            table[name] = selected[f"{key}_{name}"].to_numpy()
    table["weight"], table["direction"] = -values, np.where(values < 0, "risk", "protective").astype(object)
    return table.iloc[np.lexsort((selected.index.to_numpy(dtype=str), -np.abs(values)))].reset_index(drop=True)


def predictions(adata: AnnData, *, key: str = slots.KEY) -> pd.DataFrame:
    """Return `sample`, `risk` (higher is worse), `risk_group` and `median_time`, after `tl.fit` or `tl.predict`.

    Parameters
    ----------
    adata
        A cohort after `tl.fit` or `tl.predict`.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> list(aft.get.predictions(aft.example()))
    ['sample', 'risk', 'risk_group', 'median_time']
    """
    slots.scoring_model(adata, key)
    columns = {name: adata.obs[f"{key}_{name}"].array for name in ("risk", "risk_group", "median_time")}
    return pd.DataFrame({"sample": adata.obs_names} | columns)


def survival(adata: AnnData, times: ArrayLike, *, key: str = slots.KEY) -> pd.DataFrame:
    """Return predicted survival, samples by `times` in the training cohort's unit, after `tl.fit` or `tl.predict`.

    Where causes compete, it is one minus the event's cumulative incidence, and not the chance of being alive.

    Parameters
    ----------
    adata
        A cohort after `tl.fit` or `tl.predict`.
    times
        Times of 0 or more.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> aft.get.survival(aft.example(), [36, 60]).shape
    (115, 2)
    """
    model = slots.scoring_model(adata, key)
    grid = np.atleast_1d(np.asarray(times, dtype=float))
    if grid.ndim != 1 or not (grid >= 0).all():
        raise InputError("times must be a list of numbers of 0 or more.")
    risk = adata.obs[f"{key}_risk"].to_numpy()
    curves = model.calibration.survival(risk, grid)
    is_predicted = slots.prediction(adata, key) is not None
    column = f"{key}_baseline" if is_predicted else str(model.cohort_column)
    if model.platforms and (column in adata.obs or not is_predicted):
        names = [platform.training.name for platform in model.platforms]
        labels = (adata.obs[column] if is_predicted else cohort_labels(adata, column, names)).to_numpy()
        for platform in model.platforms:
            own = labels == platform.training.name
            curves[own] = platform.calibration.survival(risk[own], grid)
    return pd.DataFrame(curves, index=adata.obs_names, columns=grid)


def performance(adata: AnnData, *, panel: bool = False, key: str = slots.KEY) -> pd.DataFrame:
    """Return the metrics of `tl.validate` and `tl.evaluate`: `cohort`, `metric`, `estimate`, `lower`, `upper`.

    With `panel`, they are those of the panel instead of the whole score.

    Parameters
    ----------
    adata
        A cohort after `tl.validate` or `tl.evaluate`.
    panel
        Give the panel instead of the whole score.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> c_indices = aft.get.performance(aft.example()).query("metric == 'c_index'")
    """
    held_out = held_out_of(adata, key, panel=panel)
    if not held_out:
        raise InputError("Nothing was measured on held-out patients. Run aft.tl.validate or aft.tl.evaluate first.")
    rows = [
        (name, metric, result[metric], result.get(f"{metric}_lower", np.nan), result.get(f"{metric}_upper", np.nan))
        for name, result in held_out.items()
        for metric in _METRICS
        if metric in result
    ]
    return pd.DataFrame(rows, columns=["cohort", "metric", "estimate", "lower", "upper"])
