"""The ROC curve at one time."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aftnet_bio._validation.metrics.arrays import as_horizon
from aftnet_bio._validation.metrics.sample import Sample

_MAX_POINTS = 101
_COLUMNS = ["false_positive_rate", "true_positive_rate"]


def roc_curve(
    time: ArrayLike,
    event: ArrayLike,
    risk: ArrayLike,
    horizon: float,
    strata: ArrayLike | None = None,
    cohorts: ArrayLike | None = None,
    competing: ArrayLike | None = None,
) -> pd.DataFrame:
    """Trace events up to `horizon`, weighted to undo censoring, against the samples that are known to have none.

    The columns are `false_positive_rate` and `true_positive_rate`, to be joined by straight lines. There is no row if
    there is no such pair. Strata have a curve each, and their heights are averaged by their numbers of pairs, so the
    area is that of `cumulative_auc`. A long curve is thinned evenly along its length.
    """
    sample, horizon = Sample(time, event, cohorts, competing), as_horizon(horizon)
    scores, followed = sample.sorted_risk(risk), sample.time > horizon
    of_events, of_survivors = sample.censoring_weights(np.ones((sample.n, 1)), [horizon])
    seen = np.where(followed, of_survivors[sample.cohort, 0, 0], of_events[:, 0])
    seen *= ~np.isnan(of_survivors[sample.cohort, 0, 0])  # a cohort whose follow-up has ended says nothing
    cases, controls = seen * (sample.event & ~followed), seen * (sample.competing | followed)
    curves, pairs = [], []
    for group in sample.groups(strata):
        ranks = np.unique(-scores[group], return_inverse=True)[1]
        false, true = (np.append(0.0, np.bincount(ranks, weights[group]).cumsum()) for weights in (controls, cases))
        if false[-1] and true[-1]:
            curves.append((false / false[-1], true / true[-1]))
            pairs.append(false[-1] * true[-1])
    if not curves:
        return pd.DataFrame(np.empty((0, 2)), columns=_COLUMNS)

    grid = np.unique(np.concatenate([false for false, _ in curves]))
    heights = np.average([_heights(*curve, grid) for curve in curves], axis=0, weights=pairs)
    points = np.unique(np.column_stack([np.repeat(grid, 2), np.minimum(heights.ravel(), 1)]), axis=0)
    if len(points) > _MAX_POINTS:
        along = points.sum(axis=1)
        points = np.column_stack([np.interp(np.linspace(0, 2, _MAX_POINTS), along, axis) for axis in points.T])
    return pd.DataFrame(points, columns=_COLUMNS)


def _heights(x: np.ndarray, y: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Return the lowest and the highest y of a rising line at each x of the grid. They differ where it is vertical."""
    first, last = np.searchsorted(x, grid), np.searchsorted(x, grid, side="right") - 1
    between = last < first
    share = np.divide(grid - x[last], x[first] - x[last], out=np.zeros(len(grid)), where=between)
    highest = y[last] + share * (y[first] - y[last])
    return np.column_stack([np.where(between, highest, y[first]), highest])
