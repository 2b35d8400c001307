"""All clinical evidence for one set of held-out patients."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aftnet_bio._validation.clinical.added_value import added_value
from aftnet_bio._validation.clinical.hazard_ratios import hazard_ratio_table
from aftnet_bio._validation.clinical.nomogram import nomogram_tables
from aftnet_bio._validation.clinical.patients import SCORE, patients_of
from aftnet_bio._validation.clinical.subgroups import subgroup_table
from aftnet_bio._validation.performance import checked_horizons


def clinical_evidence(
    samples: pd.DataFrame,
    clinical: pd.DataFrame,
    *,
    horizons: Sequence[float],
    strata: ArrayLike | None = None,
    by_cohort: bool = False,
    variance_factor: float = 1.0,
    seed: int = 0,
) -> dict[str, Any]:
    """Set a held-out score beside the clinical covariates. Missing values are never imputed.

    Parameters
    ----------
    samples
        `time`, `event` and `score`, of patients whom the score's model did not see. Higher scores are worse.
    clinical
        The same patients' covariates: numbers or categories. There may be none.
    horizons
        The times of the decision curves.
    strata
        Folds or cohorts. The score is standardised, and patients are compared, only within each.
    by_cohort
        The strata are cohorts, which share no baseline risk and so no nomogram.
    variance_factor
        Multiplies the variance behind every interval and test of the score.
    seed
        For the folds and the bootstrap behind `concordance` and `decision_curves`.

    Returns
    -------
    `hazard_ratios`, `subgroups` and `notes`; `samples`, with the standardised score and whether the patient is
    `complete`, that is, has every covariate; and the counts of both. Where they can be estimated, `concordance` and
    `decision_curves` judge Cox models that are cross-validated among the complete patients, `roc` sets them
    beside the score and each factor, and `nomogram` is the model of all together.
    """
    if not 1 <= variance_factor < np.inf:
        raise ValueError(f"variance_factor must be at least 1, got {variance_factor}.")
    notes: list[str] = []
    patients = replace(patients_of(samples, clinical, strata, notes), by_cohort=by_cohort)
    complete = patients.complete
    used = {"time": patients.time, "event": patients.event, SCORE: patients.score.values, "complete": complete}
    return {
        "n_samples": len(complete),
        "n_events": int(patients.event.sum()),
        "n_complete": int(complete.sum()),
        "n_complete_events": int(patients.event[complete].sum()),
        "samples": pd.DataFrame(used).iloc[np.argsort(patients.order)].set_axis(samples.index),
        "hazard_ratios": hazard_ratio_table(patients, variance_factor, notes),
        "subgroups": subgroup_table(patients, variance_factor, notes),
        **added_value(patients, checked_horizons(horizons), variance_factor, seed, notes),
        **nomogram_tables(patients, samples[SCORE].to_numpy()[patients.order], checked_horizons(horizons), notes),
        "notes": notes,
    }
