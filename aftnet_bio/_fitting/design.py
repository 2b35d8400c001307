"""The standardised arrays that fitting works on."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from aftnet_bio._fitting.cvpl import cv_losses
from aftnet_bio._fitting.study import Group, Rows, Study
from aftnet_bio._fitting.trust import NOT_ASKED, Z_SCORES, Trust, learn_trust
from aftnet_bio._model.covariates import encode_covariates, learn_covariates
from aftnet_bio._model.scaling import GENES_PER_BLOCK, Floats, GeneScaling, learn_scaling
from aftnet_bio._solver import fit_unpenalised, get_distribution
from data_adapters import InputError
from data_adapters._shared.options import option

# A larger study is standardised in single precision, which halves its memory and the time of its products.
_MAX_DOUBLES = 4_000_000
_MAX_CELLS_KEPT = 20_000_000
_GENES_IN_EXCERPT = 500


class Design:
    """Some of a study's samples, each cohort standardised by what its own samples here show.

    `standardised` has genes in rows, because screening and the solver read whole genes. Several cohorts have no common
    time scale, so their `log_time` is that of the hazard clock.
    """

    def __init__(self, study: Study, rows: Rows) -> None:
        self.study, self.settings, self.rows = study, study.settings, rows
        self.time, self.event, self.cohort_of = study.time[rows], study.event[rows], study.cohort_of[rows]
        self.members = {int(cohort): np.flatnonzero(self.cohort_of == cohort) for cohort in np.unique(self.cohort_of)}
        self.memo: dict[Any, Any] = {}
        self.scalings: dict[int, GeneScaling] = {}
        self._standardise()
        self.varies = np.any([scaling.varies for scaling in self.scalings.values()], axis=0)
        self.trusts = {cohort: self._learn_trust(cohort) for cohort in self.members}
        self.trust = self._mean_trust()
        # Coefficients can only be averaged over cohorts that share one coding. It owes nothing to any outcome.
        self.covariates = learn_covariates(study.clinical if study.has_several_cohorts else study.clinical.iloc[rows])
        self.terms = encode_covariates(self.covariates, study.clinical.iloc[rows])
        self.sigma = self._null_sigma(next(iter(self.members.values())))
        self.log_time = np.log(self.time) if len(self.members) == 1 else self._hazard_clock()

    @property
    def standardised(self) -> Floats:
        values = self.memo.get("standardised")
        return self._standardise() if values is None else values

    @contextmanager
    def making_room(self) -> Iterator[None]:
        """Do without a large study's `standardised` for a while. Making it again costs less than one fold."""
        if self.study.values.size <= _MAX_CELLS_KEPT:
            yield
            return
        self.memo.pop("standardised", None)
        yield
        self._standardise()

    @property
    def usable(self) -> NDArray[np.bool_]:
        return self.varies & self.study.eligible

    def on_hazard_clock(self) -> Self:
        """The same samples, with times replaced by those that make the model without genes fit exactly."""
        other = copy(self)
        other.log_time = self._hazard_clock()
        return other

    def losses(self, predictors: Floats) -> Floats:
        """Each sample's negative log-likelihood under predicted log times."""
        return cv_losses(predictors, self.log_time, self.event, self.sigma, self.settings.distribution)

    def score(self, coefficients: Floats) -> Floats:
        """Each sample's sum of coefficient × standardised gene."""
        return weighted_sum(coefficients, self.standardised)

    def _standardise(self) -> Floats:
        parts = []
        for cohort, members in self.members.items():
            self.scalings[cohort], own = standardise(self.study, self.rows[members], self.scalings.get(cohort))
            parts.append(own)
        # In the memo, which the copies on another clock share.
        values = self.memo["standardised"] = parts[0] if len(parts) == 1 else np.hstack(parts)
        return values

    def _learn_trust(self, cohort: int) -> Trust:
        scaling = self.scalings[cohort]
        if self.settings.equal_genes or not self.settings.defaults.weighs_genes:
            return Trust(np.ones(len(self.varies)), NOT_ASKED)
        if self.study.z_scored[cohort]:
            return Trust(np.ones(len(self.varies)), Z_SCORES)
        genes = np.flatnonzero(scaling.varies)
        excerpt = self.study.expression(self.rows[self.members[cohort]], genes[:: len(genes) // _GENES_IN_EXCERPT + 1])
        return learn_trust(scaling, excerpt)

    def _mean_trust(self) -> Floats:
        """Over the samples in which each gene was measured, and 1 for a gene that never varies."""
        counts = np.array([len(members) * self.scalings[cohort].varies for cohort, members in self.members.items()])
        total = (counts * np.array([each.weights for each in self.trusts.values()])).sum(axis=0)
        return np.divide(total, counts.sum(axis=0), out=np.ones(len(total)), where=self.varies)

    def _null_sigma(self, members: Rows) -> float:
        log_time, event = np.log(self.time[members]), self.event[members]
        null = fit_unpenalised(None, log_time, event, distribution=self.settings.distribution)
        if not null.converged:
            raise InputError(
                "The spread of survival times cannot be estimated: the events all share one time, with no later "
                f"follow-up. Check that {option('time')} names the right column."
            )
        return null.sigma

    def _hazard_clock(self) -> Floats:
        hazard = np.empty(len(self.rows))
        for members in self.members.values():
            # Before the first event it is 0, which has no logarithm.
            hazard[members] = np.maximum(nelson_aalen(self.time[members], self.event[members]), 0.5 / len(members))
        return self.sigma * get_distribution(self.settings.distribution).quantile(-np.expm1(-hazard))


def design_of(study: Study, group: Group) -> Design:
    """The design of whole cohorts, made once."""
    if ("design", group) not in study.memo:
        study.memo["design", group] = Design(study, study.rows_of(*group))
    return study.memo["design", group]


def cohort_designs(study: Study) -> list[Design]:
    return [design_of(study, (cohort,)) for cohort in range(len(study.cohorts))]


def standardise(study: Study, rows: Rows, scaling: GeneScaling | None = None) -> tuple[GeneScaling, Floats]:
    """Genes by samples, under the given scaling or under their own."""
    n_genes, positions = len(study.genes), study.sample_positions[rows]
    standardised: Any = np.empty((n_genes, len(rows)), np.float32 if study.values.size > _MAX_DOUBLES else np.float64)
    fields, place = np.empty((4, n_genes)), np.argsort(study.gene_positions)
    # In blocks of the user's own columns, which lie side by side in memory.
    for start in range(0, n_genes, GENES_PER_BLOCK):
        block, genes = study.values[positions, start : start + GENES_PER_BLOCK], place[start : start + GENES_PER_BLOCK]
        own = learn_scaling(block, study.settings.defaults.outliers) if scaling is None else scaling[genes]
        standardised[genes], fields[:, genes] = own.apply(block).T, (own.lower, own.upper, own.center, own.scale)
    return GeneScaling(*fields), standardised


def weighted_sum(coefficients: np.ndarray, rows: np.ndarray) -> Floats:
    """coefficients @ rows, without a copy of `rows` in another precision."""
    return (coefficients.astype(rows.dtype, copy=False) @ rows).astype(np.float64, copy=False)


def nelson_aalen(time: Floats, event: NDArray[np.bool_], relative_risk: Floats | None = None) -> Floats:
    """The cumulative hazard at each sample's own time. With relative risks, it is Breslow's baseline."""
    step = np.unique(time, return_inverse=True)[1]
    at_risk = np.cumsum(np.bincount(step, relative_risk)[::-1])[::-1]
    return np.cumsum(np.bincount(step, event) / at_risk)[step]


@dataclass(frozen=True, eq=False)
class Draw:
    """Samples of a design: whose outcomes and covariates, and whose genes. The two differ in a permutation."""

    outcomes: Rows
    genes: Rows

    @classmethod
    def of(cls, mask: NDArray[np.bool_]) -> "Draw":
        return cls(np.flatnonzero(mask), np.flatnonzero(mask))

    @classmethod
    def everyone(cls, design: Design) -> "Draw":
        return cls.of(np.ones(len(design.rows), dtype=bool))
