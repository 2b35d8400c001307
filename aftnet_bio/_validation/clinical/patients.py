"""The patients of a clinical analysis, with their score standardised and their covariates as terms of a model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aftnet_bio._model.factors import as_labels
from aftnet_bio._validation.metrics.arrays import as_finite, as_outcome, as_strata

SCORE = "score"
# With fewer events a group gets no hazard ratio of its own, and makes a poor reference.
MIN_EVENTS = 5


@dataclass(frozen=True, eq=False)
class Term:
    """A number, or a category with a column for each of `levels[1:]`. Missing values are NaN."""

    name: str
    values: np.ndarray  # for a category, positions in `levels`
    levels: tuple[str, ...] = ()

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.values)

    @property
    def columns(self) -> np.ndarray:
        if not self.levels:
            return self.values[:, None]
        return (self.values[:, None] == np.arange(1, len(self.levels))).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Patients:
    """Sorted by their data, so that no result depends on the order in which they came. `order` gives their rows."""

    order: np.ndarray
    time: np.ndarray
    event: np.ndarray
    strata: np.ndarray
    score: Term
    covariates: list[Term]

    @property
    def terms(self) -> list[Term]:
        return [self.score, *self.covariates]

    @property
    def complete(self) -> np.ndarray:
        """Those who have every covariate."""
        return np.all([term.known for term in self.terms], axis=0)

    @property
    def design(self) -> np.ndarray:
        """The columns of all terms, the score's first."""
        return np.hstack([term.columns for term in self.terms])


def patients_of(samples: pd.DataFrame, clinical: pd.DataFrame, strata: ArrayLike | None, notes: list[str]) -> Patients:
    for name, other in (("clinical", clinical), ("strata", strata)):
        if isinstance(other, pd.DataFrame | pd.Series) and not other.index.equals(samples.index):
            raise ValueError(f"{name} must have the index of samples, in the same order.")
    time, event = as_outcome(samples["time"], samples["event"])
    score, codes = as_finite(samples[SCORE], SCORE), as_strata(strata, len(time))
    order = np.lexsort((samples.index.astype(str), codes, score, event, time))
    time, event, codes = time[order], event[order], codes[order]
    covariates = []
    for name, values in clinical.iloc[order].items():
        if values.nunique() < 2:
            notes.append(f"{name} is left out, because it is missing or the same for all of these patients.")
        else:
            covariates.append(_term(str(name), values, event))
    return Patients(order, time, event, codes, Term(SCORE, _standardised(score[order], codes)), covariates)


def _standardised(score: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Zero in a stratum where the score does not vary, which then says nothing about it."""
    result = np.zeros(len(score))
    for members in (strata == stratum for stratum in np.unique(strata)):
        if np.ptp(values := score[members]) > 0:
            result[members] = (values - values.mean()) / values.std(ddof=1)
    return result


def _term(name: str, values: pd.Series, event: np.ndarray) -> Term:
    """A category's reference is its first level with enough events, or else the one with most."""
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
        numbers = values.to_numpy(dtype=np.float64, na_value=np.nan)
        if np.isinf(numbers).any():
            raise ValueError(f"The covariate {name!r} holds an infinite value. Correct it, or leave the cell empty.")
        return Term(name, numbers)
    categories = values.astype("category").cat.remove_unused_categories().cat
    codes, labels = categories.codes.to_numpy(), as_labels(categories.categories.to_series()).tolist()
    n_events = np.bincount(codes[event & (codes >= 0)], minlength=len(labels))
    reference = int(np.minimum(n_events, MIN_EVENTS).argmax())
    positions = np.select([codes < 0, codes == reference, codes < reference], [np.nan, 0, codes + 1], codes)
    return Term(name, positions, (labels.pop(reference), *labels))
