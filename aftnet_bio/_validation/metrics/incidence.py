"""Cumulative incidence, where other causes can forestall the event: its curve, and Gray's test between two groups."""

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from aftnet_bio._validation.metrics.arrays import as_competing, as_flags, as_outcome, as_strata
from aftnet_bio._validation.metrics.groups import TAIL, Z
from aftnet_bio._validation.metrics.sample import ratio


class _Steps:
    """The Aalen-Johansen estimate at `steps`, which hold every observed time. `_before` is just before a step."""

    def __init__(self, time: np.ndarray, event: np.ndarray, competing: np.ndarray, steps: np.ndarray) -> None:
        step = np.searchsorted(steps, time)
        self.events, self.competing, self.censored = (
            np.bincount(step[leaves], minlength=len(steps)) for leaves in (event, competing, ~event & ~competing)
        )
        self.at_risk = np.cumsum((self.events + self.competing + self.censored)[::-1])[::-1]
        self.free_of_both = np.cumprod(1 - ratio(self.events + self.competing, self.at_risk, 0.0))
        self.free_of_both_before = np.append(1.0, self.free_of_both[:-1])
        self.mass = ratio(self.free_of_both_before, self.at_risk, 0.0)  # the share for which each patient stands
        self.free = np.minimum(self.free_of_both + np.cumsum(self.mass * self.competing), 1.0)
        self.free[np.cumsum(self.events) == 0] = 1.0
        self.free_before = np.append(1.0, self.free[:-1])

    def variance(self) -> np.ndarray:
        """By the delta method, which without competing events is Greenwood's formula."""
        n, ended = self.at_risk.astype(np.float64), self.events + self.competing
        greenwood, shared = ratio(ended, n * (n - ended), 0.0), self.mass * self.events / n
        # The sum over earlier steps of a quadratic in the incidence since then, expanded so that it can be cumulated.
        constant = self.free**2 * greenwood - 2 * self.free * shared + self.mass * shared * (n - self.events)
        linear = 2 * (shared - self.free * greenwood)
        return np.maximum(constant.cumsum() + self.free * linear.cumsum() + self.free**2 * greenwood.cumsum(), 0.0)


def event_free(time: ArrayLike, event: ArrayLike, competing: ArrayLike | None = None) -> pd.DataFrame:
    """Estimate one minus the event's cumulative incidence, with a row for time 0 and for each observed time.

    Without competing events this is the Kaplan-Meier curve. The columns are `time`, `survival`, `lower` and `upper`
    (the 95% log-log band, equal to the curve where that is 0 or 1), `at_risk` (just before the time), `censored`
    (the number censored at it) and `standard_error`.
    """
    return pd.DataFrame(_event_free_columns(time, event, competing))


def _event_free_columns(time: ArrayLike, event: ArrayLike, competing: ArrayLike | None) -> dict[str, np.ndarray]:
    times, events = as_outcome(time, event)
    steps = np.union1d([0.0], times)
    curve = _Steps(times, events, as_competing(competing, events), steps)
    free, inside = curve.free, (curve.free > 0) & (curve.free < 1)
    error, exponent = np.sqrt(curve.variance()) * inside, np.ones(len(steps))
    exponent[inside] = np.exp(Z * error[inside] / (free[inside] * -np.log(free[inside])))
    band = {"lower": free**exponent, "upper": free ** (1 / exponent)}
    counts = {"at_risk": curve.at_risk, "censored": curve.censored}
    return {"time": steps, "survival": free, **band, **counts, "standard_error": error}


def kaplan_meier(time: ArrayLike, event: ArrayLike) -> pd.DataFrame:
    """Estimate the survival curve: `event_free`, where no other cause competes."""
    return event_free(time, event).drop(columns="standard_error")


def event_free_at(
    time: np.ndarray, event: np.ndarray, horizon: float, competing: np.ndarray | None = None
) -> tuple[float, float, float]:
    """Return `event_free` at one time, with its interval. All are NaN if follow-up ends in a censoring before it."""
    curve = _event_free_columns(time, event, competing)
    step = {name: column[curve["time"] <= horizon][-1] for name, column in curve.items()}
    # At 0 and 1 the log-log interval has no width, which would claim certainty: use the exact binomial bound.
    if step["survival"] == 0:
        return 0.0, 0.0, 1 - TAIL ** (1 / event.sum())
    if time.max() < horizon and step["censored"]:
        return np.nan, np.nan, np.nan
    if step["survival"] == 1:
        return 1.0, TAIL ** (1 / np.count_nonzero((time >= horizon) | as_competing(competing, event))), 1.0
    return step["survival"], step["lower"], step["upper"]


def gray_p(
    time: ArrayLike, event: ArrayLike, competing: ArrayLike, high_risk: ArrayLike, strata: ArrayLike | None = None
) -> float:
    """Return the p-value of Gray's (1988) test that two groups have one cumulative incidence, or NaN if none tells."""
    times, events = as_outcome(time, event)
    others, high = as_competing(competing, events), as_flags(high_risk, "high_risk", len(times))
    codes, totals = as_strata(strata, len(times)), np.zeros(2)
    for stratum in (codes == code for code in range(codes.max() + 1)):
        steps = np.unique(times[stratum])
        members = stratum & high, stratum & ~high
        totals += _gray_score([_Steps(times[rows], events[rows], others[rows], steps) for rows in members])
    score, variance = totals
    return float(scipy.special.chdtrc(1, score**2 / variance)) if variance > 0 else np.nan


def _gray_score(groups: list[_Steps]) -> tuple[float, float]:
    """The first group's events beyond those expected from its share of the patients without one, and the variance."""
    sizes = [ratio(np.ones(1), group.mass, 0.0) for group in groups]  # as if nobody had left but by censoring
    size, events = sizes[0] + sizes[1], groups[0].events + groups[1].events
    exposed = [each * group.free_before for each, group in zip(sizes, groups, strict=True)]
    score = np.sum(groups[0].events - events * exposed[0] / (exposed[0] + exposed[1]))

    jumps = events / size  # of the incidence that the groups share if they do not differ
    free = 1 - jumps.cumsum()
    weight = sizes[0] * sizes[1] / size
    carried = np.divide(weight * jumps, free + jumps, out=np.zeros(len(size)), where=weight * (free + jumps) != 0)
    later = carried.sum() - carried.cumsum()
    variance = 0.0
    for group in groups:
        odds = ratio(free, group.free_of_both, 0.0)
        of_events = group.mass * jumps * _untied(events, size * group.free_of_both_before)
        of_competing = group.mass**2 * group.competing * _untied(group.competing, group.at_risk)
        variance += of_events @ (weight + (1 - odds) * later) ** 2 + of_competing @ (odds * later) ** 2
    return score, variance


def _untied(n_tied: np.ndarray, n_at_risk: np.ndarray) -> np.ndarray:
    """The factor by which ties lessen a count's variance."""
    return 1 - ratio(np.maximum(n_tied - 1, 0), n_at_risk - 1, 0.0)
