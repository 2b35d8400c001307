"""Genes and gene sets beside all the clinical factors. Each cohort is adjusted for those that it recorded."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from aftnet_bio._discovery.activity import activity_effects
from aftnet_bio._discovery.effects import Effects, Patients, adjustable, effect_table
from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.study import Study
from aftnet_bio._results.evidence import all_patients_of_test, factors_in_order
from aftnet_bio._results.factors import categorical_factors
from aftnet_bio._results.schema import Activity, TestData
from aftnet_bio._results.study import clinical_factors

_FIGURES = {name: f"adjusted_{name}" for name in ("hazard_ratio", "lower", "upper", "p_value", "q", "z")}
# Among gene sets, `adjusted_p_value` already means adjusted for multiple testing.
_OF_SETS = _FIGURES | {"p_value": "factor_adjusted_p_value"}


@dataclass(frozen=True, eq=False)
class Adjusted:
    """The cohorts that can be adjusted, and the `cohort` and `factor` of each adjustment.

    A cohort without any factor has no part, so that no adjusted figure owes anything to an unadjusted one.
    """

    study: Study
    cohorts: list[Patients]
    factors: pd.DataFrame

    @classmethod
    def in_training(cls, adata: AnnData, study: Study, stored: Mapping[str, Any]) -> "Adjusted":
        table = clinical_factors(adata, study, stored["adjust"], categorical_factors(stored)).loc[study.samples]
        designs = cohort_designs(study)
        cohorts = {
            study.cohorts[number].name: (Patients.unadjusted(designs[number]), table.iloc[designs[number].rows])
            for number in study.given_cohort_order
        }
        found = cls._of(study, cohorts)
        # Where every cohort has every covariate and nothing else was named, the main figures are the adjusted ones.
        is_same = not len(stored["adjust"]) and len(found.factors) == len(designs) * table.shape[1]
        return cls(study, [], found.factors) if is_same else found

    @classmethod
    def in_test(cls, name: str, data: TestData, study: Study) -> "Adjusted":
        if set(data["clinical"]) <= set(study.clinical):
            return cls._of(study, {})
        return cls._of(study, {name: (all_patients_of_test(data, study), factors_in_order(data))})

    @classmethod
    def _of(cls, study: Study, cohorts: Mapping[str, tuple[Patients, pd.DataFrame]]) -> "Adjusted":
        usable, pairs = [], []
        for name, (patients, table) in cohorts.items():
            known = table[adjustable(table, patients.event)].dropna(axis=1, how="all")
            if not known.isna().any(axis=None) and len(varying := known.columns[known.nunique() > 1]):
                usable.append(patients.adjusted_for(table))
                pairs += [(name, str(factor)) for factor in varying]
        return cls(study, usable, pd.DataFrame(pairs, columns=["cohort", "factor"], dtype=object))

    def genes(self, table: pd.DataFrame, genes: pd.Series) -> pd.DataFrame:
        """`table`, which has a row for each of the `genes`, with these cohorts' adjusted figures."""

        def effects() -> pd.DataFrame:
            places = pd.Index(self.study.genes).get_indexer(genes)
            listed = np.isin(np.arange(len(self.study.genes)), places)
            found = [Effects.of(each, each.standardised, each.varies & listed) for each in self.cohorts]
            return effect_table(found).iloc[places]

        return self._beside(table, effects, _FIGURES)

    def gene_sets(self, table: pd.DataFrame, found: Activity) -> pd.DataFrame:
        """The same for a table with a row for each set of `found`."""
        collections = found["table"]["collection"].to_numpy(dtype=object)
        return self._beside(
            table, lambda: activity_effects(self.cohorts, membership_of(found, self.study), collections), _OF_SETS
        )

    def _beside(self, table: pd.DataFrame, effects: Callable[[], pd.DataFrame], names: dict[str, str]) -> pd.DataFrame:
        table = table.drop(columns=list(names.values()), errors="ignore")
        if not self.cohorts or table.empty:
            return table
        found, after = effects(), "q" if "q" in table else "adjusted_p_value"
        for offset, (name, heading) in enumerate(names.items(), start=1):
            table.insert(table.columns.get_loc(after) + offset, heading, found[name].to_numpy())
        return table


def membership_of(found: Activity, study: Study) -> sparse.csr_array:
    """The tested sets by the study's genes."""
    pairs, terms = found["members"], pd.Index(found["table"]["term"].astype(object))
    places = (
        terms.get_indexer(pairs["term"].astype(object)),
        pd.Index(study.genes).get_indexer(pairs["gene"].astype(object)),
    )
    return sparse.csr_array((np.ones(len(pairs)), places), (len(terms), len(study.genes)))


def adjusted_test(result: Mapping[str, Any], study: Study, stored: Mapping[str, Any], *sections: str) -> Any:
    """A test cohort's results, with the adjusted figures of its "genes" or "activity" made afresh."""
    if "data" not in result:
        return result
    adjusted = Adjusted.in_test(result["name"], result["data"], study)
    renewed = {**result, "genes_adjusted_for": adjusted.factors}
    if "genes" in sections and "genes" in result:
        renewed["genes"] = adjusted.genes(result["genes"], stored["genes"]["gene"])
    if "activity" in sections and "activity" in result:
        renewed["activity"] = adjusted.gene_sets(result["activity"], stored["activity"])
    return renewed


def adjusted_sections(adata: AnnData, study: Study, stored: Mapping[str, Any], *sections: str) -> dict[str, Any]:
    """What to store so that the "genes" or the "activity", in training and tests, are adjusted for today's factors."""
    adjusted = Adjusted.in_training(adata, study, stored)
    renewed: dict[str, Any] = {"genes_adjusted_for": adjusted.factors}
    if "genes" in sections:
        renewed["genes"] = adjusted.genes(stored["genes"], stored["genes"]["gene"])
    if "activity" in sections and "activity" in stored:
        found = stored["activity"]
        renewed["activity"] = {**found, "table": adjusted.gene_sets(found["table"], found)}
    if "tests" in stored:
        renewed["tests"] = {
            number: adjusted_test(result, study, stored, *sections) for number, result in stored["tests"].items()
        }
    return renewed
