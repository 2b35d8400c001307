"""Checks that turn the metrics' arguments into arrays."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def as_outcome(time: ArrayLike, event: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return follow-up times as floats and events as booleans."""
    times = as_finite(time, "time")
    if times.ndim != 1 or not len(times):
        raise ValueError(f"time must be a vector with at least one sample, got shape {times.shape}.")
    if (times < 0).any():
        raise ValueError("time must not be negative.")
    return times, as_flags(event, "event", len(times))


def as_finite(values: ArrayLike, name: str, shape: tuple[int, ...] | None = None) -> np.ndarray:
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold only numbers.") from error
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, got {array.shape}.")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must not hold NaN or infinity.")
    return array


def as_flags(values: ArrayLike, name: str, n: int) -> np.ndarray:
    if isinstance(values, np.ndarray) and values.dtype == bool and values.shape == (n,):
        return values.copy()
    array = as_finite(values, name, (n,))
    if ((array != 0) & (array != 1)).any():
        raise ValueError(f"{name} must be boolean or 0/1.")
    return array == 1


def as_competing(competing: ArrayLike | None, event: np.ndarray) -> np.ndarray:
    """Return who had a competing event, which is nobody if that is not given."""
    if competing is None:
        return np.zeros(len(event), dtype=bool)
    flags = as_flags(competing, "competing", len(event))
    if (flags & event).any():
        raise ValueError("A sample cannot have both the event and a competing event.")
    return flags


def as_strata(strata: ArrayLike | None, n: int) -> np.ndarray:
    """Number the strata from 0, in the sorted order of their labels."""
    if strata is None:
        return np.zeros(n, dtype=np.int64)
    labels = np.asarray(strata)
    if labels.shape != (n,) or pd.isna(labels).any():
        raise ValueError(f"strata must give one label to each of the {n} samples.")
    codes = np.unique(labels).searchsorted(labels) if labels.dtype.kind in "biu" else pd.factorize(labels, sort=True)[0]
    return codes.astype(np.int64, copy=False)


def as_probabilities(values: ArrayLike, name: str, shape: tuple[int, ...]) -> np.ndarray:
    array = as_finite(values, name, shape)
    if ((array < 0) | (array > 1)).any():
        raise ValueError(f"{name} must lie between 0 and 1.")
    return array


def as_horizon(horizon: float) -> float:
    value = float(as_finite(horizon, "horizon", ()))
    if value <= 0:
        raise ValueError(f"horizon must be positive, got {value}.")
    return value


def as_time_grid(times: ArrayLike) -> np.ndarray:
    grid = np.atleast_1d(as_finite(times, "times"))
    if grid.ndim != 1 or not len(grid) or grid[0] < 0 or (np.diff(grid) <= 0).any():
        raise ValueError("times must be one or more non-negative values in strictly increasing order.")
    return grid


def as_curves(values: ArrayLike, name: str, n_times: int, weights: ArrayLike | None) -> np.ndarray:
    """Return a metric's values over time, with a row per replicate if there are weights. NaN is allowed."""
    array = np.asarray(values, dtype=np.float64)
    shape = (n_times,) if weights is None else (*np.shape(weights)[:1], n_times)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, got {array.shape}. Replicates need their weights.")
    return array


def mid_ranks(values: np.ndarray) -> np.ndarray:
    """Ranks from 1, with the mean for ties. In a small cohort, pandas' own ranking is mostly overhead."""
    ordered = np.sort(values)
    return (ordered.searchsorted(values) + ordered.searchsorted(values, side="right") + 1) / 2
