"""Signs that patients are counted twice, or that a predictor is the outcome in disguise. Each flatters every metric."""

from itertools import product

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike, NDArray

from aftnet_bio._model.horizons import cut_of_follow_up
from aftnet_bio._model.new_cohort import MIN_SAMPLES_FOR_COHORT_SCALING
from aftnet_bio._model.scaling import Floats, learn_scaling
from aftnet_bio._validation.metrics.arrays import mid_ranks
from data_adapters._shared.cohort import patient_columns, patient_key
from data_adapters._shared.options import DAYS_PER

# Unrelated tumours can correlate this well, so twins must also share their outcome.
_TWIN_CORRELATION, _COPY = 0.8, 0.99
_MIN_GENES_FOR_TWINS = 30
# On fewer, single pairs match by chance. It takes several close ones, and with events, as censored times often tie.
_FEWEST_GENES, _CORRELATION_ON_FEW_GENES, _EVENTS_ON_FEW_GENES = 5, 0.98, 5
_MAX_GENES_FOR_TWINS = 2000
_TIME_TOLERANCE = 0.01
_UNIT_RATIOS = sorted({first / second for first, second in product(DAYS_PER.values(), repeat=2)})
_MIN_VALUES_FOR_CORRELATION = 20
# A handful of patients may all have one level by chance.
_FEWEST_CENSORED = 5

Outcome = tuple[Floats, NDArray[np.bool_]]


def genes_for_twins(n_genes: int) -> slice:
    """An even spread of the genes: enough for `twins`, and quick to compare."""
    return slice(None, None, max(1, -(-n_genes // _MAX_GENES_FOR_TWINS)))


def twins(first: Floats, first_outcome: Outcome, second: Floats, second_outcome: Outcome) -> list[tuple[int, int]]:
    """Pairs of rows of two standardised matrices, on the same genes, with one outcome and nearly one profile."""
    if first.shape[1] < _MIN_GENES_FOR_TWINS:
        return []
    return _alike(first, first_outcome, second, second_outcome, _TWIN_CORRELATION)


def _alike(
    first: Floats, first_outcome: Outcome, second: Floats, second_outcome: Outcome, least_correlation: float
) -> list[tuple[int, int]]:
    correlations = _unit_rows(first) @ _unit_rows(second).T
    rows, others = np.nonzero(correlations > least_correlation)
    tied = at_the_cut(first_outcome)[rows] & at_the_cut(second_outcome)[others]
    tied_rows, tied_others, rows, others = rows[tied], others[tied], rows[~tied], others[~tied]
    agree = same_outcome(first_outcome, rows, second_outcome, others)
    # On few genes many pairs look alike, and some agree by chance. Twins are the closest pairs, most of which agree.
    closest = np.argsort(-correlations[rows, others], kind="stable")
    mostly_agree = 2 * np.cumsum(agree[closest]) >= np.arange(1, len(closest) + 1)
    agree[closest[np.flatnonzero(mostly_agree).max(initial=-1) + 1 :]] = False
    # Where the outcome cannot tell, a pair must be as alike as the twins that it did tell, or nearly identical.
    alike = correlations[tied_rows, tied_others] >= correlations[rows[agree], others[agree]].min(initial=_COPY)
    pairs = np.append(rows[agree], tied_rows[alike]).tolist(), np.append(others[agree], tied_others[alike]).tolist()
    return sorted(zip(*pairs, strict=True))


def at_the_cut(outcome: Outcome) -> NDArray[np.bool_]:
    """Those who were censored where follow-up was cut. They share an outcome, which says nothing of who they are."""
    time, event = outcome
    return ~event & (time == cut_of_follow_up(time, ~event))


def same_outcome(first: Outcome, rows: np.ndarray, second: Outcome, others: np.ndarray) -> NDArray[np.bool_]:
    """For pairs of samples: the same status, and the same time in some unit."""
    ratios = (first[0][rows] / second[0][others])[:, None]
    return (first[1][rows] == second[1][others]) & np.isclose(ratios, _UNIT_RATIOS, rtol=_TIME_TOLERANCE).any(axis=1)


def twins_between(
    first: pd.DataFrame, first_outcome: Outcome, second: pd.DataFrame, second_outcome: Outcome
) -> list[tuple[int, int]]:
    """`twins` for two tables of expression, which may differ in their genes and their scale."""
    genes = first.columns.intersection(second.columns).sort_values()
    genes = genes[genes_for_twins(len(genes))]
    ours, theirs = first[genes].to_numpy(), second[genes].to_numpy()
    scaling = learn_scaling(ours, "winsorize")
    # Another deposit of the same samples may be on another scale, which only a whole cohort can reveal.
    own = learn_scaling(theirs, "winsorize") if len(theirs) >= MIN_SAMPLES_FOR_COHORT_SCALING else scaling
    cohorts = scaling.apply(ours), first_outcome, own.apply(theirs), second_outcome
    if not _FEWEST_GENES <= len(genes) < _MIN_GENES_FOR_TWINS:
        return twins(*cohorts)
    pairs = _alike(*cohorts, _CORRELATION_ON_FEW_GENES)
    return pairs if sum(first_outcome[1][row] for row, _ in pairs) >= _EVENTS_ON_FEW_GENES else []


def _unit_rows(matrix: Floats) -> Floats:
    centred = matrix - matrix.mean(axis=1, keepdims=True)
    return (centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-30)).astype(np.float32)


def timed_identities(adata: AnnData) -> list[set[tuple]]:
    """Each sample's own id and patient ids, with its time. Studies reuse labels such as P1, but not with one time."""
    rows = zip(adata.obs["time"], adata.obs_names, *_patient_columns(adata), strict=True)
    return [{(patient_key(str(label)), time) for label in labels if not pd.isna(label)} for time, *labels in rows]


def identities(adata: AnnData, outcome: Outcome) -> list[set[tuple]]:
    """What names each sample's patient: an id with the outcome, or a sample's id alone unless it is a bare number."""
    timed = [set() if cut else names for names, cut in zip(timed_identities(adata), at_the_cut(outcome), strict=True)]
    rows = zip(map(patient_key, adata.obs_names), timed, outcome[1], strict=True)
    return [{(*name, event) for name in names} | (set() if key.isdecimal() else {(key,)}) for key, names, event in rows]


def repeated_patients(adata: AnnData, outcome: Outcome) -> list[str]:
    """Samples with an earlier sample's patient id and outcome."""
    time, event = outcome
    for ids in (adata.obs_names.to_series(), *_patient_columns(adata)):
        keys = ids.astype(object).map(lambda label: patient_key(str(label)), na_action="ignore")
        if keys.is_unique:
            continue
        samples = pd.DataFrame({"patient": keys, "time": time, "event": event})
        telling, samples = samples[~at_the_cut(outcome)].dropna(), samples.dropna()
        repeats = samples.index[samples.duplicated()]
        # Among labels that are no ids, such as a donor's type, only tied times agree.
        if len(repeats) and 2 * telling.duplicated().sum() >= telling["patient"].duplicated().sum():
            return repeats.tolist()
    return []


def _patient_columns(adata: AnnData) -> list[pd.Series]:
    return [adata.obs[name] for name in patient_columns(adata.obs)]


def rank_correlation_with_time(values: ArrayLike, outcome: Outcome) -> float:
    """The larger of |Spearman's ρ| over all patients and over those with an event; 0 where there are too few."""
    pairs = np.array([np.asarray(values, dtype=float), outcome[0]])
    known = ~np.isnan(pairs[0])
    subsets = (pairs[:, known], pairs[:, known & outcome[1]])
    usable = (rows for rows in subsets if rows.shape[1] >= _MIN_VALUES_FOR_CORRELATION and np.ptp(rows, axis=1).all())
    centred = ([mid_ranks(row) - (len(row) + 1) / 2 for row in rows] for rows in usable)
    return max((abs(a @ b) / np.sqrt((a @ a) * (b @ b)) for a, b in centred), default=0.0)


def is_the_event(values: pd.Series, outcome: Outcome) -> bool:
    """Whether a column with few levels, its missing values counted as one, gives away every patient's status.

    Where follow-up was cut, a copy of the status still holds the later events, so those patients do not count.
    """
    (time, event), levels = outcome, pd.factorize(values, use_na_sentinel=False)[0]
    telling = ~at_the_cut(outcome) & (event | (time < time.max()))
    censored = (telling if (telling & ~event).sum() >= _FEWEST_CENSORED else True) & ~event
    return bool(levels.max() < 5 and censored.any() and set(levels[event]).isdisjoint(levels[censored]))
