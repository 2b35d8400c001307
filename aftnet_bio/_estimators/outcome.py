"""Right-censored outcomes, in the structured array that scikit-survival uses."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def make_outcome(time: ArrayLike, event: ArrayLike) -> np.ndarray:
    """Combine follow-up times and event flags into the `y` of the estimators.

    Parameters
    ----------
    time
        Time to the event or to the last follow-up: positive, in any one unit.
    event
        True or 1 where the event was seen, False or 0 where the time is censored.

    Returns
    -------
    A structured array with the fields `event` and `time`, as scikit-survival makes and takes.

    Examples
    --------
    >>> aft.make_outcome([12.0, 30.5], [1, 0])["event"].tolist()
    [True, False]
    """
    times, flags = _numeric_vector(time, "time"), _numeric_vector(event, "event")
    if len(times) != len(flags):
        raise ValueError(f"time and event must have the same length; got {len(times)} and {len(flags)}.")
    if (bad := (flags != 0) & (flags != 1)).any():
        raise ValueError(
            f"event must be 1 (or True) for an event and 0 (or False) for a censored time; got {flags[bad][0]:g} "
            f"at position {bad.argmax()}. Recode it, and check that the order is (time, event)."
        )
    if (bad := ~(np.isfinite(times) & (times > 0))).any():
        raise ValueError(
            f"time must be positive and finite, as the model takes its logarithm; got {times[bad][0]:g} at position "
            f"{bad.argmax()}. Drop or correct the {bad.sum()} such sample(s)."
        )
    outcome = np.empty(len(times), dtype=[("event", bool), ("time", np.float64)])
    outcome["event"], outcome["time"] = flags, times
    return outcome


def split_outcome(y: Any, n_samples: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the checked times and event flags of a structured array: a Boolean field and a numeric one."""
    if y is None:
        raise ValueError(
            "This requires y to be passed, but the target y is None. Build it with make_outcome(time, event)."
        )
    names = getattr(getattr(y, "dtype", None), "names", None) or ()
    flags = [name for name in names if y.dtype[name].kind == "b"]
    if len(names) != 2 or len(flags) != 1:
        raise ValueError(
            "y must be a structured array of a Boolean event field and a time field. "
            "Build it with make_outcome(time, event)."
        )
    outcome = make_outcome(y[names[1 - names.index(flags[0])]], y[flags[0]])
    if len(outcome) != n_samples:
        raise ValueError(f"X has {n_samples} rows but y has {len(outcome)} samples. X must be samples × genes.")
    return outcome["time"].copy(), outcome["event"].copy()


def _numeric_vector(values: ArrayLike, name: str) -> np.ndarray:
    if np.asarray(values).dtype.kind in "mM":
        raise ValueError(f"{name} must hold numbers, not dates or durations. Convert it, for example to days.")
    try:
        vector = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold numbers, with none missing: {error}") from error
    if vector.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional; got shape {vector.shape}.")
    return vector
