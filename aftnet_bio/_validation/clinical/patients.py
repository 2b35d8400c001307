"""The patients of a clinical analysis, with their score standardised and their covariates as terms of a model."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aftnet_bio._model.factors import as_labels
from aftnet_bio._validation.adjustment import CATEGORIES, LINE, Coded, adjustment, is_number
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
    coded: Coded | None = None  # how others are adjusted for a number
    numbers: np.ndarray | None = None  # a covariate's values as given, if they are numbers or codes

    @property
    def form(self) -> str:
        return CATEGORIES if self.levels else self.coded.form if self.coded else LINE

    @property
    def adjusting(self) -> np.ndarray:
        return self.coded.columns if self.coded and not self.levels else self.columns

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
    has_reduced_adjustment: bool
    competing: np.ndarray | None = None
    by_cohort: bool = False  # the strata are cohorts, with baseline risks of their own, and not folds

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
        return np.hstack([term.adjusting for term in self.terms])


def patients_of(samples: pd.DataFrame, clinical: pd.DataFrame, strata: ArrayLike | None, notes: list[str]) -> Patients:
    for name, other in (("clinical", clinical), ("strata", strata)):
        if isinstance(other, pd.DataFrame | pd.Series) and not other.index.equals(samples.index):
            raise ValueError(f"{name} must have the index of samples, in the same order.")
    time, event = as_outcome(samples["time"], samples["event"])
    score, codes = as_finite(samples[SCORE], SCORE), as_strata(strata, len(time))
    order = np.lexsort((samples.index.astype(str), codes, score, event, time))
    time, event, codes = time[order], event[order], codes[order]
    clinical, covariates = clinical.iloc[order], []
    for name, values in clinical.items():
        if is_number(values) and np.isinf(values).any():
            raise ValueError(f"The covariate {name!r} holds an infinite value. Correct it, or leave the cell empty.")
    coding = adjustment(clinical, event)
    for name, values in clinical.items():
        if (coded := coding.factors.get(str(name))) is None:
            notes.append(f"{name} is left out, because it is missing or the same for all of these patients.")
            continue
        numbers = values.to_numpy(dtype=np.float64, na_value=np.nan) if is_number(values) else None
        is_category = numbers is None or coded.form == CATEGORIES
        term = _category(str(name), values, event) if is_category else Term(str(name), np.asarray(numbers))
        covariates.append(replace(term, coded=coded, numbers=numbers))
    standardised = Term(SCORE, _standardised(score[order], codes))
    competing = samples["competing"].to_numpy(dtype=bool)[order] if "competing" in samples else None
    return Patients(order, time, event, codes, standardised, covariates, coding.is_reduced, competing)


def _standardised(score: np.ndarray, strata: np.ndarray) -> np.ndarray:
    """Zero in a stratum where the score does not vary, which then says nothing about it."""
    result = np.zeros(len(score))
    for members in (strata == stratum for stratum in np.unique(strata)):
        if np.ptp(values := score[members]) > 0:
            result[members] = (values - values.mean()) / values.std(ddof=1)
    return result


def _category(name: str, values: pd.Series, event: np.ndarray) -> Term:
    """The reference is the first level with enough events, or else the one with most."""
    categories = values.astype("category").cat.remove_unused_categories().cat
    codes, labels = categories.codes.to_numpy(), as_labels(categories.categories.to_series()).tolist()
    n_events = np.bincount(codes[event & (codes >= 0)], minlength=len(labels))
    reference = int(np.minimum(n_events, MIN_EVENTS).argmax())
    positions = np.select([codes < 0, codes == reference, codes < reference], [np.nan, 0, codes + 1], codes)
    return Term(name, positions, (labels.pop(reference), *labels))
