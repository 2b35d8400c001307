"""How close predicted survival probabilities come to what happened."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aftnet_bio._choices import check_count
from aftnet_bio._model.horizons import MIN_AT_RISK, end_of_follow_up
from aftnet_bio._validation.metrics.arrays import (
    as_competing,
    as_curves,
    as_horizon,
    as_outcome,
    as_probabilities,
    as_time_grid,
)
from aftnet_bio._validation.metrics.incidence import event_free_at
from aftnet_bio._validation.metrics.sample import Sample, ratio


def supported_horizon(
    time: ArrayLike, event: ArrayLike, min_at_risk: int = MIN_AT_RISK, competing: ArrayLike | None = None
) -> float:
    """Return the latest observed time beyond which `min_at_risk` samples are followed, or at which as many were cut.

    It is NaN if there is no such time, or no event by then: the cohort then supports no time-dependent metric.
    """
    times, events = as_outcome(time, event)
    end = end_of_follow_up(times, ~events & ~as_competing(competing, events), check_count("min_at_risk", min_at_risk))
    return end if end is not None and (times[events] <= end).any() else np.nan


def brier_scores(
    time: ArrayLike,
    event: ArrayLike,
    survival: ArrayLike,
    times: ArrayLike,
    *,
    cohorts: ArrayLike | None = None,
    competing: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> np.ndarray:
    """Return the mean squared error of `survival` (samples x times) at each time, weighted to undo censoring.

    It is NaN from the time at which follow-up ends in a censoring. Of several `cohorts`, each with its own censoring,
    those that are still followed count. With `weights` there is a row per replicate. A sample with a `competing` event
    stays free of the event.
    """
    sample, grid = Sample(time, event, cohorts, competing), as_time_grid(times)
    predicted = as_probabilities(survival, "survival", (sample.n, len(grid)))[sample.order].T
    followed = sample.time > grid[:, None]
    error_if_ended, error_if_alive = (predicted - sample.competing) ** 2 * ~followed, (1 - predicted) ** 2 * followed

    def metric(w: np.ndarray) -> np.ndarray:
        of_events, of_survivors = sample.censoring_weights(w, grid)
        errors, counts = np.zeros((2, len(grid), w.shape[1]))
        for rows, of_alive in zip(sample.groups(None), of_survivors, strict=True):
            own = error_if_ended[:, rows] @ (w * of_events)[rows] + error_if_alive[:, rows] @ w[rows] * of_alive
            errors += np.nan_to_num(own)
            counts += w[rows].sum(axis=0) * ~np.isnan(own)
        return ratio(errors, counts).T

    return sample.per_replicate(weights, metric)


def integrated_brier(times: ArrayLike, scores: ArrayLike, *, weights: ArrayLike | None = None) -> Any:
    """Average the Brier scores from the first time to the last, by the trapezoid rule.

    With `weights`, `scores` has a row per replicate, as `brier_scores` gives for the same weights.
    """
    grid = as_time_grid(times)
    if len(grid) < 2:
        raise ValueError("times must hold at least two values to integrate over.")
    mean = np.trapezoid(as_curves(scores, "scores", len(grid), weights), grid) / (grid[-1] - grid[0])
    return float(mean) if weights is None else mean


def calibration_table(
    time: ArrayLike,
    event: ArrayLike,
    predicted_survival: ArrayLike,
    horizon: float,
    n_groups: int,
    competing: ArrayLike | None = None,
) -> pd.DataFrame:
    """Compare the predicted and the observed share without the event at `horizon`, in groups of rising prediction.

    The columns are `n`, `predicted`, `observed`, `lower` and `upper` (95%). Equal predictions stay together, so there
    may be fewer groups than asked for. The last three are NaN for a group that is not followed up to the horizon.
    """
    times, events = as_outcome(time, event)
    predicted = as_probabilities(predicted_survival, "predicted_survival", times.shape)
    horizon, others = as_horizon(horizon), as_competing(competing, events)
    labels = np.searchsorted(np.sort(predicted), predicted) * check_count("n_groups", n_groups) // len(times)
    rows = [
        (int(group.sum()), predicted[group].mean(), *event_free_at(times[group], events[group], horizon, others[group]))
        for group in (labels == label for label in np.unique(labels))
    ]
    return pd.DataFrame(rows, columns=["n", "predicted", "observed", "lower", "upper"])
