"""The score's ROC curve beside those of the clinical factors, all in the patients who have every factor."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from aftnet_bio._validation import metrics
from aftnet_bio._validation.clinical.patients import SCORE, Patients
from aftnet_bio._validation.cox import predictor_weights

FACTOR = "factor"


def roc_beside_factors(
    patients: Patients, models: Mapping[str, np.ndarray], blocks: np.ndarray, horizon: float
) -> pd.DataFrame:
    """`models` holds cross-validated risks, which are compared only within `blocks`. Both are repeats x patients.

    A single factor is ordered by its own Cox model in these patients, which if anything favours it over the score.
    """
    rows = patients.complete
    time, event, strata = patients.time[rows], patients.event[rows], patients.strata[rows]
    markers = {(SCORE, ""): (patients.score.values[rows], strata)}
    for term in patients.covariates:
        columns = term.columns[rows]
        risk = (columns * np.nan_to_num(predictor_weights(time, event, columns, strata))).sum(axis=1)
        markers[FACTOR, term.name] = risk, strata
    apart = blocks * len(blocks) + np.arange(len(blocks))[:, None]
    markers |= {(name, ""): (risks.ravel(), apart.ravel()) for name, risks in models.items()}

    curves, labels = [], []
    for (marker, factor), (risk, within) in markers.items():
        again = np.resize(np.flatnonzero(rows), len(risk))
        options = {
            "strata": within,
            "cohorts": patients.strata[again] if patients.by_cohort else None,
            "competing": None if patients.competing is None else patients.competing[again],
        }
        outcome = patients.time[again], patients.event[again]
        [auc] = metrics.cumulative_auc(*outcome, risk, [horizon], **options)
        curves.append(metrics.roc_curve(*outcome, risk, horizon, **options))
        labels.append({"marker": marker, "factor": factor, "horizon": horizon, "auc": auc})
    of_each_point = pd.DataFrame(labels).take(np.repeat(range(len(curves)), list(map(len, curves))))
    return pd.concat(curves, ignore_index=True).join(of_each_point.reset_index(drop=True))
