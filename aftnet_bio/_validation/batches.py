"""Batches that nobody named: a score that tells them apart predicts whatever differs between them."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtrc, ndtr

from aftnet_bio._model.scaling import Floats
from aftnet_bio._validation.score_test import NullResiduals
from aftnet_bio._wording import Notice
from data_adapters._shared.options import cohort_option

_BATCH_NAME = re.compile(
    r"cohort|batch|study|data.?set|series|platform|trial|project|plate|hospital|flow.?cell"
    r"|\b(site|cent(er|re)|source|institut\w*|lab|gse|tss|run|lane|chip|slide|scan)\b"
)
_BETWEEN_WORDS = re.compile(r"[_\d]|(?<=[a-z])(?=[A-Z])")
_MIN_PATIENTS_PER_BATCH = 5
_SCORE_P, _SCORE_SHARE, _OUTCOME_P, _TREND_P = 1e-3, 0.05, 0.01, 0.05


def batches_in_test(
    risk: Floats, time: Floats, event: NDArray[np.bool_], annotation: pd.DataFrame, cohort: str
) -> list[Notice]:
    """`batch_warnings` for one cohort to which the score was not fitted. `annotation` has a row for each patient."""
    return batch_warnings(risk, NullResiduals(time, event).values, annotation, held_out_in=cohort)


def batch_warnings(risk: Floats, residuals: Floats, annotation: pd.DataFrame, held_out_in: str = "") -> list[Notice]:
    """Warn of each column that names batches, if it goes with both the score and the outcome's `residuals`."""
    warnings = []
    for name, labels in annotation.items():
        if not _BATCH_NAME.search(_BETWEEN_WORDS.sub(" ", str(name)).lower()):
            continue
        levels = pd.factorize(labels.astype(object), use_na_sentinel=False)[0]
        if not 2 <= levels.max() + 1 <= len(levels) / _MIN_PATIENTS_PER_BATCH:
            continue
        share, score_p = _explained(risk, levels)
        if share <= _SCORE_SHARE or score_p >= _SCORE_P:
            continue
        # Over many batches one trend is the keener test, but a score that was fitted here would always show one.
        if _explained(residuals, levels)[1] < _OUTCOME_P or (
            held_out_in and _trend_p(_batch_means(risk, levels), residuals) < _TREND_P
        ):
            where = f" in {held_out_in}" * bool(held_out_in)
            text = (
                f"The column {name!r} explains {share:.0%} of the score{where}, and its groups also differ in "
                "survival. The score may only be telling these cohorts or batches apart, which would flatter every "
                f"result. Run again with {cohort_option(str(name))}."
            )
            text += f" If no other cohort has that column, give {held_out_in} alone to `aftnet evaluate`." * bool(where)
            warnings.append(Notice("hidden-batches", text))
    return warnings


def _batch_means(values: Floats, levels: np.ndarray) -> Floats:
    """Each patient's batch mean, about the mean of all."""
    return (np.bincount(levels, values - values.mean()) / np.bincount(levels))[levels]


def _explained(values: Floats, levels: np.ndarray) -> tuple[float, float]:
    """The share of the variance that lies between the levels, and its p-value."""
    share = float(_batch_means(values, levels).var() / (values.var() or 1))
    return share, float(chdtrc(levels.max(), share * (len(values) - 1)))


def _trend_p(means: Floats, residuals: Floats) -> float:
    return float(2 * ndtr(-abs(means @ residuals) / (np.linalg.norm(means) * residuals.std() or np.inf)))
