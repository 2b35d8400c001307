"""Signs that patients are counted twice, or that a predictor is the outcome in disguise. Each flatters every metric."""

from itertools import product

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike, NDArray

from aftnet_bio._model.scaling import Floats
from data_adapters._options import DAYS_PER
from data_adapters._samples import patient_key

# Unrelated tumours can correlate this well, so twins must also share their outcome.
_TWIN_CORRELATION = 0.8
_MIN_GENES_FOR_TWINS = 30
_MAX_GENES_FOR_TWINS = 2000
_TIME_TOLERANCE = 0.01
_UNIT_RATIOS = sorted({first / second for first, second in product(DAYS_PER.values(), repeat=2)})
_MIN_VALUES_FOR_CORRELATION = 20
_PATIENT_COLUMNS = ("patient_id", "patient", "case_id", "bcr_patient_barcode")

Outcome = tuple[Floats, NDArray[np.bool_]]


def twins(first: Floats, first_outcome: Outcome, second: Floats, second_outcome: Outcome) -> list[tuple[int, int]]:
    """Pairs of rows of two standardised matrices, on the same genes, with one outcome and nearly one profile."""
    if first.shape[1] < _MIN_GENES_FOR_TWINS:
        return []
    step = first.shape[1] // _MAX_GENES_FOR_TWINS + 1
    left, right = (_unit_rows(matrix[:, ::step]) for matrix in (first, second))
    (time, event), (other_time, other_event) = first_outcome, second_outcome
    return [
        (row, int(other))
        for row in range(len(left))
        for other in np.flatnonzero(right @ left[row] > _TWIN_CORRELATION)
        if event[row] == other_event[other]
        and np.isclose(time[row] / other_time[other], _UNIT_RATIOS, rtol=_TIME_TOLERANCE).any()
    ]


def _unit_rows(matrix: Floats) -> Floats:
    centred = matrix - matrix.mean(axis=1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300)


def identities(adata: AnnData, outcome: Outcome) -> list[set[tuple]]:
    """What names each sample's patient. Bare numbers recur between cohorts, so they also need the same outcome."""
    columns = [adata.obs[name] for name in adata.obs if str(name).lower().replace(" ", "_") in _PATIENT_COLUMNS]
    names = []
    for sample, *patients, time, event in zip(adata.obs_names, *columns, *outcome, strict=True):
        key = patient_key(sample)
        # Studies reuse labels such as P1 for their patients, so a patient column is held to the same rule.
        own: set[tuple] = {(patient_key(str(patient)), time, event) for patient in patients if not pd.isna(patient)}
        names.append(own | {(key, time, event) if key.isdecimal() else (key,)})
    return names


def rank_correlation_with_time(values: ArrayLike, outcome: Outcome) -> float:
    """The larger of |Spearman's ρ| over all patients and over those with an event; 0 where there are too few."""
    time, event = outcome
    frame = pd.DataFrame({"value": np.asarray(values, dtype=float), "time": time})
    subsets = (frame.dropna(), frame[event].dropna())
    usable = (rows for rows in subsets if len(rows) >= _MIN_VALUES_FOR_CORRELATION and rows.nunique().min() > 1)
    return max((abs(rows.rank().corr().iloc[0, 1]) for rows in usable), default=0.0)


def is_the_event(values: pd.Series, event: NDArray[np.bool_]) -> bool:
    """Whether a column with few levels, its missing values counted as one, gives away every patient's status."""
    levels = pd.factorize(values, use_na_sentinel=False)[0]
    separates = pd.Series(event).groupby(levels).nunique().max() == 1
    return bool(separates and levels.max() < 5 and not event.all())
