"""One or several cohorts with their prior knowledge and settings."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._fitting.settings import Settings
from aftnet_bio._model.scaling import Floats

# With fewer events, a cohort's own fit is mostly noise, so it is pooled with others.
MIN_EVENTS_ALONE = 20
MIN_EVENTS = 10

Rows = NDArray[np.intp]
Group = tuple[int, ...]  # cohorts that are fitted together


@dataclass(frozen=True)
class Cohort:
    name: str
    endpoint: str
    time_unit: str
    transform: str


@dataclass(frozen=True, eq=False)
class Study:
    """Nothing here was learnt from the patients, so any of them can be held out.

    Samples, genes and cohorts are in an order that follows from the data alone, so that no result depends on the order
    in which they were given. Only `values` is the user's own matrix: sample i is its row `sample_positions[i]`.
    """

    values: Floats  # NaN where missing
    sample_positions: Rows
    gene_positions: Rows
    genes: NDArray[np.object_]
    time: Floats
    event: NDArray[np.bool_]
    cohorts: tuple[Cohort, ...]  # the one with most events first
    cohort_of: Rows
    one_clock: bool  # whether all cohorts are known to share a unit of time
    z_scored: tuple[bool, ...]  # for each cohort, whether it was read as z-scores
    clinical: pd.DataFrame  # the covariates by sample: floats, or categories of text
    adjacency: sparse.csr_array
    disease_scores: Floats  # 0 where there is no evidence
    penalty_weights: Floats
    candidates: NDArray[np.bool_]  # the genes that the question is about
    eligible: NDArray[np.bool_]  # those of them that the score may use
    settings: Settings
    fingerprint: str
    competing: NDArray[np.bool_] | None = None  # who had a competing event, if the cohorts tell
    # Designs and fits, which several steps need.
    memo: dict[Any, Any] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        """A cluster's workers make their own designs, which is quicker than receiving them."""
        return vars(self) | {"memo": {}}

    @property
    def samples(self) -> pd.Index:
        return self.clinical.index

    @property
    def has_several_cohorts(self) -> bool:
        return len(self.cohorts) > 1

    @property
    def given_cohort_order(self) -> list[int]:
        return pd.unique(self.by_given_sample(self.cohort_of)).tolist()

    def rows_of(self, *cohorts: int) -> Rows:
        return np.flatnonzero(np.isin(self.cohort_of, cohorts))

    def outcome(self, rows: Rows) -> pd.DataFrame:
        table = pd.DataFrame({"time": self.time[rows], "event": self.event[rows]}, self.samples[rows])
        return table if self.competing is None else table.assign(competing=self.competing[rows])

    def expression(self, rows: Rows, genes: Rows) -> Floats:
        return self.values[np.ix_(self.sample_positions[rows], self.gene_positions[genes])]

    def by_given_gene(self, values: np.ndarray) -> np.ndarray:
        """Values by gene, in the user's order."""
        return values[np.argsort(self.gene_positions)]

    def by_given_sample(self, values: np.ndarray) -> np.ndarray:
        return values[np.argsort(self.sample_positions)]

    def groups(self, without: int | None = None) -> list[Group]:
        """Each cohort alone, but the small ones together, and with the next smallest if they are still too few."""
        events = np.bincount(self.cohort_of, self.event, len(self.cohorts))
        cohorts = [cohort for cohort in range(len(events)) if cohort != without]
        alone = [cohort for cohort in cohorts if events[cohort] >= MIN_EVENTS_ALONE]
        small = cohorts[len(alone) :]
        if alone and small and events[small].sum() < MIN_EVENTS:
            small.insert(0, alone.pop())
        return [(cohort,) for cohort in alone] + [tuple(small)] * bool(small)


def outcome_order(time: Floats, event: NDArray[np.bool_], names: pd.Index) -> Rows:
    """An order of patients that follows from their outcomes, and among equals from their names."""
    return np.lexsort((names.to_numpy(dtype=str), event, time))
