"""How far patients were followed, and the times at which a model gives each patient's survival."""

import numpy as np
from numpy.typing import NDArray

from aftnet_bio._model.scaling import Floats
from data_adapters._shared.options import DAYS_PER

_CUSTOMARY_YEARS = np.array([1, 3, 5])
MIN_AT_RISK = 10
# Times within this share of each other are one horizon, of which one was rounded.
SAME_HORIZON = 0.01


def cut_of_follow_up(time: Floats, censored: NDArray[np.bool_], min_at_risk: int = MIN_AT_RISK) -> float:
    """Return the time at which many are censored at once and next to nobody is followed further, or NaN."""
    times = np.sort(time[censored])
    last = times[times.searchsorted(times, side="right") - times.searchsorted(times) >= min_at_risk][-1:]
    return float(last[0]) if len(last) and np.count_nonzero(time > last[0]) < min_at_risk else np.nan


def end_of_follow_up(time: Floats, censored: NDArray[np.bool_], min_at_risk: int = MIN_AT_RISK) -> float | None:
    """The latest time beyond which `min_at_risk` patients were followed, or at which as many were cut, if any."""
    beyond = len(time) - np.searchsorted(np.sort(time), time, side="right")
    supported = time[(beyond >= min_at_risk) | (time == cut_of_follow_up(time, censored, min_at_risk))]
    return float(supported.max()) if len(supported) else None


def customary_times(unit: str) -> list[float]:
    """1, 3 and 5 years, if the unit is known."""
    return (_CUSTOMARY_YEARS * DAYS_PER["years"] / DAYS_PER[unit]).tolist() if unit in DAYS_PER else []


def usual_horizons(time: Floats, event: NDArray[np.bool_], unit: str) -> tuple[float, ...]:
    """The customary times to which ten patients were followed, and the one at which follow-up was cut, if it was.

    Failing those, the quartiles of the event times.
    """
    cuts = [float(time.max())] * bool(np.count_nonzero(time == time.max()) >= MIN_AT_RISK)
    customary = [at for at in customary_times(unit) if not np.isclose(at, cuts, rtol=SAME_HORIZON).any()]
    followed = [at for at in customary if np.count_nonzero(time >= at) >= MIN_AT_RISK]
    return tuple(
        followed + cuts or sorted({float(f"{each:.2g}") for each in np.quantile(time[event], [0.25, 0.5, 0.75])})
    )


def horizon_column(measure: str, time: float, unit: str) -> str:
    """Such as survival_5y, survival_18_months or, if the unit is unknown, survival_at_18."""
    if unit not in DAYS_PER:
        return f"{measure}_at_{time:g}"
    years = time * DAYS_PER[unit] / DAYS_PER["years"]
    is_whole = years > 0.5 and abs(years - round(years)) < 1e-3
    return f"{measure}_{round(years)}y" if is_whole else f"{measure}_{time:g}_{unit}"
