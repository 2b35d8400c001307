"""Hazard ratios and p-values of genes or gene sets, in one cohort and pooled over several."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import scipy
from numpy.typing import NDArray

from aftnet_bio._fitting.design import Design
from aftnet_bio._fitting.study import MIN_EVENTS, Study
from aftnet_bio._model.covariates import encode_covariates, learn_covariates
from aftnet_bio._model.scaling import Floats
from aftnet_bio._validation.adjustment import adjustment
from aftnet_bio._validation.cox import cox_each
from aftnet_bio._validation.intervals import Z_95
from aftnet_bio._validation.meta import pool
from aftnet_bio._validation.meta import pooled_z as pooled_z
from aftnet_bio._validation.score_test import NullResiduals
from pathways._shared.gene_sets import benjamini_hochberg

SIGNIFICANCE = 0.05


@dataclass(frozen=True, eq=False)
class Patients:
    """A training or test cohort. `standardised` has a row for each gene of the study, 0 unless `varies`."""

    time: Floats
    event: NDArray[np.bool_]
    terms: Floats
    standardised: Floats
    varies: NDArray[np.bool_]

    @classmethod
    def of(cls, design: Design) -> "Patients":
        return cls.unadjusted(design).beside_covariates(design.study, design.study.clinical.iloc[design.rows])

    @classmethod
    def unadjusted(cls, design: Design) -> "Patients":
        return cls(design.time, design.event, design.terms[:, :0], design.standardised, design.varies)

    def adjusted_for(self, factors: pd.DataFrame) -> "Patients":
        """Those who are `adjustable`, with the factors as their terms. `factors` has a row for each patient."""
        kept = adjustable(factors, self.event)
        terms = adjustment(factors if kept.all() else factors[kept], self.event[kept]).columns
        if (is_missing := np.isnan(terms)).any():
            terms = np.where(is_missing, pd.DataFrame(terms).mean().to_numpy(), terms)
        return replace(self.only(kept), terms=terms)

    def beside_covariates(self, study: Study, covariates: pd.DataFrame) -> "Patients":
        """As the study's preset adjusts, so that an older fit's later steps agree with its stored tables."""
        if study.settings.defaults.adjusts_flexibly:
            return self.adjusted_for(covariates)
        recorded = covariates.dropna(axis=1, how="all")
        terms = encode_covariates(learn_covariates(recorded), recorded)
        return replace(self, terms=terms).only(adjustable(covariates, self.event))

    def only(self, kept: NDArray[np.bool_]) -> "Patients":
        if kept.all():
            return self
        return Patients(self.time[kept], self.event[kept], self.terms[kept], self.standardised[:, kept], self.varies)

    def null(self) -> NullResiduals:
        return NullResiduals(self.time, self.event, self.terms)


def adjustable(clinical: pd.DataFrame, event: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The patients with every covariate that their cohort recorded; or all, if those have too few events to test.

    An imputed covariate does not adjust, and the genes that mark it would pass for independent of it.
    """
    known = clinical.notna().to_numpy(dtype=bool)
    complete = known[:, known.any(axis=0)].all(axis=1)
    return complete if event[complete].sum() >= MIN_EVENTS else np.ones(len(event), dtype=bool)


@dataclass(frozen=True, eq=False)
class Effects:
    """Per standard deviation, adjusted for the covariates. NaN for what the cohort did not measure."""

    log_ratio: Floats
    error: Floats
    z: Floats  # of the score test; positive is risk
    n_events: int

    @classmethod
    def of(cls, patients: Patients, rows: Floats, measured: NDArray[np.bool_]) -> "Effects":
        null = patients.null()
        log_ratio, error = cox_each(patients.time, patients.event, rows, null.terms if null.terms.size else None)
        log_ratio, error, z = np.where(measured, [log_ratio, error, null.z(rows)], np.nan)
        return cls(log_ratio, error, z, int(patients.event.sum()))


def effect_table(effects: Sequence[Effects]) -> pd.DataFrame:
    """`hazard_ratio`, `lower`, `upper`, `p_value`, `q` and `z`; from several cohorts also their heterogeneity.

    The p-value asks whether there is an effect, so stronger evidence in any cohort lowers it. The interval, like
    `random_effects_p_value`, is of the average effect, and widens where the cohorts differ in its size.
    """
    z = pooled_z([each.z for each in effects], [each.n_events for each in effects])
    log_ratio, error, p_value, more = effects[0].log_ratio, effects[0].error, 2 * scipy.special.ndtr(-np.abs(z)), {}
    if len(effects) > 1:
        log_ratios = np.array([each.log_ratio for each in effects])
        pooled = pool(log_ratios, np.array([each.error for each in effects]))
        log_ratio, error = pooled.estimate, pooled.standard_error
        more = {
            "n_cohorts": np.count_nonzero(~np.isnan(log_ratios), axis=0),
            "n_same_direction": np.count_nonzero(log_ratios * log_ratio > 0, axis=0),
            "i2": pooled.i2,
            "heterogeneity_p": pooled.heterogeneity_p,
            "random_effects_p_value": pooled.p_value,
        }
    with np.errstate(over="ignore"):
        ratios = np.exp(log_ratio + Z_95 * np.array([[0], [-1], [1]]) * error)
    columns = dict(zip(("hazard_ratio", "lower", "upper"), ratios, strict=True))
    return pd.DataFrame(columns | {"p_value": p_value, "q": benjamini_hochberg(p_value), "z": z} | more)


def risk_signs(table: pd.DataFrame) -> Floats:
    """1 for risk and -1 for protective: by the hazard ratio, or by z where that has no finite estimate."""
    return np.sign((table["hazard_ratio"] - 1).fillna(table["z"]).fillna(0).to_numpy())


def direction_names(signs: Floats) -> np.ndarray:
    return np.where(signs > 0, "risk", "protective").astype(object)


def held(signs: Floats, z: Floats) -> np.ndarray:
    """Whether a finding held in a test cohort: the same direction, with a one-sided p-value of at most 0.05."""
    verdicts = np.where(scipy.special.ndtr(-signs * np.nan_to_num(z)) <= SIGNIFICANCE, "yes", "no")
    return np.where(np.isnan(z), "not measured", verdicts).astype(object)
