"""Decision curves for censored outcomes (Vickers and others, 2008)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aftnet_bio._validation.metrics.arrays import as_horizon, as_probabilities
from aftnet_bio._validation.metrics.sample import Sample

TREAT_ALL, TREAT_NONE = "treat all", "treat none"
_THRESHOLDS = np.arange(1, 100) / 100


def decision_curve(
    time: ArrayLike,
    event: ArrayLike,
    probabilities: Mapping[str, ArrayLike],
    horizon: float,
    competing: ArrayLike | None = None,
) -> pd.DataFrame:
    """Return `threshold`, `strategy` and `net_benefit` for each model, and for treating all or none.

    `probabilities` are those of an event by `horizon`, not of survival. A patient is treated if theirs reaches the
    threshold. Events among the treated are their cumulative incidence, so the benefit is NaN where their follow-up
    ends in a censoring before the horizon.
    """
    sample, horizon = Sample(time, event, competing=competing), as_horizon(horizon)
    if {TREAT_ALL, TREAT_NONE} & set(probabilities):
        raise ValueError(f"{TREAT_ALL!r} and {TREAT_NONE!r} are always added. Give the models other names.")
    strategies = {**probabilities, TREAT_ALL: np.ones(sample.n), TREAT_NONE: np.zeros(sample.n)}
    risks = [as_probabilities(each, f"The probabilities of {name!r}", (sample.n,)) for name, each in strategies.items()]
    treated = np.hstack([risk[sample.order, None] >= _THRESHOLDS for risk in risks])
    thresholds = np.tile(_THRESHOLDS, len(risks))
    [survival] = sample.survival(treated.astype(np.float64), np.array([horizon]))
    benefit = treated.mean(axis=0) * (1 - survival - survival * thresholds / (1 - thresholds))
    last = sample.n - 1 - treated[::-1].argmax(axis=0)
    is_known = (sample.time[last] >= horizon) | sample.ended[last] | ~treated.any(axis=0)
    benefit = np.where(is_known, benefit + 0.0, np.nan)  # the sum turns -0 into 0
    names = [name for name in strategies for _ in _THRESHOLDS]
    return pd.DataFrame({"threshold": thresholds, "strategy": names, "net_benefit": benefit})
