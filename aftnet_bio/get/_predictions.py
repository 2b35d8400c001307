"""Each patient's prediction."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike

from aftnet_bio._model.certainty import cutoff_margin, standing
from aftnet_bio._model.horizons import SAME_HORIZON, customary_times, horizon_column
from aftnet_bio._model.model import Model, Training
from aftnet_bio._results import slots
from aftnet_bio._results.cohorts import cohort_labels
from aftnet_bio._wording import duration, listed
from data_adapters import InputError

_log = logging.getLogger(__name__)


def predictions(adata: AnnData, *, horizons: Sequence[float] = (), key: str = slots.KEY) -> pd.DataFrame:
    """Return each patient's prediction, after `tl.fit` or `tl.predict`.

    The columns are `sample`, `risk` (higher is worse), `risk_group`, `median_time`, `percentile` (of the risk among the
    training patients), `borderline` (too close to the cut-off to call), `get.survival` at each horizon (such as
    `survival_5y`; where causes compete, `get.incidence` as `incidence_5y`), `scaling`, and `flag` (the codes of the
    warnings that concern this patient).

    Parameters
    ----------
    adata
        A cohort after `tl.fit` or `tl.predict`.
    horizons
        Times in the model's unit. By default 1, 3 and 5 years, as far as its patients were followed.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> list(aft.get.predictions(aft.example(), horizons=[60]))[:7]
    ['sample', 'risk', 'risk_group', 'median_time', 'percentile', 'borderline', 'survival_5y']
    """
    model = slots.scoring_model(adata, key)
    columns = {name: adata.obs[f"{key}_{name}"].array for name in ("risk", "risk_group", "median_time")}
    table = pd.DataFrame({"sample": adata.obs_names} | columns)
    table = table.assign(**standing(model, table["risk"].to_numpy(), cutoff_margin(model)))
    for own, rows in _by_baseline(adata, model, key):
        unit, usual = own.training.time_unit, own.training.horizons
        times = _checked(horizons) if len(horizons) else np.array(customary_times(unit) if usual is None else usual)
        _warn_if_extrapolated(own.training, times)
        for time, curve in zip(times, own.calibration.survival(table["risk"].to_numpy()[rows], times).T, strict=True):
            measure, chances = ("incidence", 1 - curve) if own.calibration.competing else ("survival", curve)
            table.loc[rows, horizon_column(measure, time, unit)] = chances
    scored = slots.prediction(adata, key)
    table = table.assign(scaling=str(scored["scaling"]) if scored else "training", flag="")
    if scored and f"{key}_flag" in adata.obs:
        table = table.assign(
            **{name: adata.obs[f"{key}_{name}"].astype(str).to_numpy() for name in ("scaling", "flag")}
        )
        table["borderline"] = adata.obs[f"{key}_borderline"].astype("boolean").array
    return table


def _warn_if_extrapolated(training: Training, times: np.ndarray) -> None:
    if training.follow_up is None:
        return
    last = max([training.follow_up, *(training.horizons or ())])
    if len(late := times[times > last * (1 + SAME_HORIZON)]):
        _log.warning(
            "The probabilities at %s are extrapolated, and may be far off: the model's patients were followed for %s.",
            listed([duration(time, training.time_unit) for time in late]),
            duration(training.follow_up, training.time_unit),
        )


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
    model, grid = slots.scoring_model(adata, key), _checked(times)
    risk, curves = adata.obs[f"{key}_risk"].to_numpy(), np.empty((adata.n_obs, len(grid)))
    for own, rows in _by_baseline(adata, model, key):
        curves[rows] = own.calibration.survival(risk[rows], grid)
    return pd.DataFrame(curves, index=adata.obs_names, columns=grid)


def _checked(times: ArrayLike) -> np.ndarray:
    grid = np.atleast_1d(np.asarray(times, dtype=float))
    if grid.ndim != 1 or not (grid >= 0).all():
        raise InputError("times must be a list of numbers of 0 or more.")
    return grid


def _by_baseline(adata: AnnData, model: Model, key: str) -> list[tuple[Model, np.ndarray]]:
    """The model as it is for each baseline survival in use, with the mask of its patients."""
    is_predicted = slots.prediction(adata, key) is not None
    column, rest = f"{key}_baseline" if is_predicted else str(model.cohort_column), np.ones(adata.n_obs, dtype=bool)
    if not model.platforms or (is_predicted and column not in adata.obs):
        return [(model, rest)]
    names = [platform.training.name for platform in model.platforms]
    labels = (adata.obs[column] if is_predicted else cohort_labels(adata, column, names)).to_numpy()
    views = [(own, labels == own.training.name) for own in model.on_each_platform()]
    views.append((model, ~np.any([rows for _, rows in views], axis=0)))
    return [(own, rows) for own, rows in views if rows.any()]
