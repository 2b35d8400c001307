"""The times at which held-out patients are measured, and why one that was asked for cannot be."""

from collections.abc import Sequence

import numpy as np

from aftnet_bio._model.horizons import SAME_HORIZON, customary_times, cut_of_follow_up
from aftnet_bio._model.scaling import Floats
from aftnet_bio._wording import Notice, duration, listed

# Times that differ by no more than this share are one time, converted between units in two ways.
ROUNDING = 1e-9


def customary_horizons(unit: str, time: Floats, censored: np.ndarray, limit: float) -> list[float]:
    """1, 3 and 5 years as far as `limit`, and the time at which follow-up was cut, which replaces one close to it."""
    years = customary_times(unit)
    cut = cut_of_follow_up(time, censored)
    cuts = [cut] if cut <= limit else []
    return sorted([at for at in years if at <= limit and not np.isclose(at, cuts, rtol=SAME_HORIZON).any()] + cuts)


def served_horizons(asked: Sequence[float], unit: str, first: float, limit: float) -> tuple[list[float], list[Notice]]:
    """Those of the times that lie between the first event and `limit`, and warnings about the others."""
    times = sorted({limit if np.isclose(at, limit, rtol=ROUNDING, atol=0) else float(at) for at in asked})
    reasons = {
        f"the first event is only at {duration(first, unit)}. Choose a later time": [at for at in times if at < first],
        f"there is enough follow-up only up to {duration(limit, unit)}. Choose an earlier time": [
            at for at in times if at > limit
        ],
    }
    warnings = [unserved(these, unit, f"{why}, in the cohort's unit") for why, these in reasons.items() if these]
    return [at for at in times if first <= at <= limit], warnings


def unserved(horizons: Sequence[float], unit: str, reason: str) -> Notice:
    times = listed([duration(at, unit) for at in horizons], "or")
    return Notice("horizon-not-served", f"No observed risk, ROC curve or calibration is given at {times}: {reason}.")
