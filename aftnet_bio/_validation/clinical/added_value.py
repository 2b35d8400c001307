"""Cox models of the covariates with and without the score, each judged on patients whom it was not fitted to.

The score is held out already, but its weight beside the covariates is not. Fitted and judged on the same patients,
the larger model would always seem to gain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from aftnet_bio._validation import metrics
from aftnet_bio._validation.absolute_risk import CoxIncidence
from aftnet_bio._validation.clinical.net_benefit import decision_curve
from aftnet_bio._validation.clinical.patients import SCORE, Patients
from aftnet_bio._validation.clinical.roc_beside import roc_beside_factors
from aftnet_bio._validation.cox import predictor_weights
from aftnet_bio._validation.intervals import CROSS_VALIDATION_VARIANCE, N_BOOTSTRAP, Intervals
from aftnet_bio._validation.metrics.arrays import as_competing

CLINICAL, COMBINED = "clinical", "clinical and score"
N_FOLDS, N_REPEATS = 5, 4
_MIN_EVENTS = 2 * N_FOLDS


@dataclass(frozen=True, eq=False)
class _Cohort:
    time: np.ndarray
    event: np.ndarray
    competing: np.ndarray
    strata: np.ndarray
    folds: np.ndarray  # repeats x patients


def added_value(
    patients: Patients, horizons: Sequence[float], variance_factor: float, seed: int, notes: list[str]
) -> dict[str, pd.DataFrame]:
    """Return `concordance` and `roc` (with covariates) and `decision_curves`, as far as they can be estimated."""
    rows = patients.complete
    time, event, strata = patients.time[rows], patients.event[rows], patients.strata[rows]
    withheld = "The gain over the covariates and the Cox models'" if patients.covariates else "The"
    if event.sum() < _MIN_EVENTS:
        notes.append(f"{withheld} decision curves are withheld: they need {_MIN_EVENTS} events, not {event.sum()}.")
        return {}
    competing = as_competing(patients.competing, patients.event)[rows]
    limit = metrics.supported_horizon(time, event, competing=competing)
    usable = [at for at in sorted(set(horizons)) if time[event].min() <= at <= limit]
    notes += [
        f"The decision curve at {at:g} is withheld: it needs an event by then, and ten patients followed beyond."
        for at in sorted(set(horizons) - set(usable))
    ]
    cohort, design = _Cohort(time, event, competing, strata, _folds(event, strata, seed)), patients.design[rows]
    designs = {CLINICAL: design[:, 1:], COMBINED: design} if patients.covariates else {SCORE: design}
    risks, probabilities = {}, {}
    for name, columns in designs.items():
        risks[name], probabilities[name] = _cross_fit(cohort, columns, usable)
        if np.isnan(risks[name]).any():
            notes.append(f"{withheld} decision curves are withheld: a Cox model did not converge on so few events.")
            return {}

    result = {}
    if patients.covariates:
        intervals = Intervals(max(variance_factor, CROSS_VALIDATION_VARIANCE))
        result["concordance"] = _concordance(cohort, risks, intervals, seed)
        if result["concordance"].isna().any(axis=None):
            notes.append("The gain in C-index over the covariates has no interval: too few patients can be compared.")
        if usable:
            blocks = patients.by_cohort * strata * N_FOLDS + cohort.folds
            result["roc"] = roc_beside_factors(patients, risks, blocks, usable[-1])
    if usable:
        curves = [
            decision_curve(time, event, {name: each[index] for name, each in probabilities.items()}, at, competing)
            for index, at in enumerate(usable)
        ]
        stacked = pd.concat(curves, keys=usable, names=["horizon"])
        result["decision_curves"] = stacked.reset_index("horizon").reset_index(drop=True)
    return result


def _folds(event: np.ndarray, strata: np.ndarray, seed: int) -> np.ndarray:
    """Deal the events, and then the rest, evenly from each stratum."""
    rng, folds = np.random.default_rng(seed), np.empty((N_REPEATS, len(event)), dtype=np.int64)
    for row in folds:
        row[np.lexsort((rng.random(len(event)), strata, ~event))] = np.arange(len(event)) % N_FOLDS
    return folds


def _cross_fit(cohort: _Cohort, design: np.ndarray, horizons: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Return out-of-fold log hazards (repeats x patients), and mean probabilities of an event (horizons x patients)."""
    risks, probabilities = np.empty(cohort.folds.shape), np.zeros((len(horizons), len(design)))
    design = design - np.median(design, axis=0)
    for repeat, folds in enumerate(cohort.folds):
        for fold in range(N_FOLDS):
            train, test = folds != fold, folds == fold
            time, event, strata = cohort.time[train], cohort.event[train], cohort.strata[train]
            # Row by row, so that patients with equal covariates tie exactly.
            risk = (design * predictor_weights(time, event, design[train], strata)).sum(axis=1)
            risks[repeat, test] = risk[test]
            if horizons and np.isfinite(risk).all():
                model = CoxIncidence(time, event, cohort.competing[train], risk[train], strata)
                probabilities[:, test] += model.predict(risk[test], horizons, cohort.strata[test])
    return risks, probabilities / N_REPEATS


def _concordance(cohort: _Cohort, risks: dict[str, np.ndarray], intervals: Intervals, seed: int) -> pd.DataFrame:
    """Pairs lie within a stratum and a fold, as each fold has its own model. `gain` is over the clinical model."""
    n = len(cohort.time)
    weights = np.vstack([np.ones(n, dtype=np.int32), metrics.bootstrap_weights(n, N_BOOTSTRAP, seed)])
    measured = {}
    for name, by_repeat in risks.items():
        values = [
            metrics.harrell_c(cohort.time, cohort.event, risk, strata=cohort.strata * N_FOLDS + folds, weights=weights)
            for risk, folds in zip(by_repeat, cohort.folds, strict=True)
        ]
        measured[name] = np.mean(values, axis=0)
    rows = []
    for name, c_index in measured.items():
        gain = c_index - measured[CLINICAL]
        figures = intervals.named("c_index", c_index[0], c_index[1:]) | intervals.named("gain", gain[0], gain[1:], -1)
        rows.append({"model": name, **figures})
    return pd.DataFrame(rows)
