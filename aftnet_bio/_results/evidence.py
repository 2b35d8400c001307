"""The stored evidence for genes and gene sets, and the test cohorts that it is repeated in."""

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._discovery.effects import Patients, adjustable, held
from aftnet_bio._fitting.study import Study, outcome_order
from aftnet_bio._model.covariates import encode_covariates, learn_covariates
from aftnet_bio._model.scaling import learn_scaling
from aftnet_bio._results import slots
from aftnet_bio._results.schema import Results, TestData
from aftnet_bio._results.summary import test_results

_REPEATED = ("hazard_ratio", "lower", "upper", "p_value", "q")


def stored_genes(adata: AnnData, key: str) -> pd.DataFrame:
    return slots.results(adata, key)["genes"].reset_index(drop=True)


def by_gene(table: pd.DataFrame, column: str, study: Study) -> np.ndarray:
    """A column of the ranked genes in the study's order; NaN for a gene that does not vary."""
    return table.set_index("gene")[column].reindex(study.genes).to_numpy(dtype=float)


def test_order(data: TestData) -> np.ndarray:
    outcome = data["outcome"]
    return outcome_order(outcome["time"].to_numpy(), outcome["event"].to_numpy(), outcome.index)


def patients_of_test(data: TestData, study: Study) -> Patients:
    """Those in whom genes and gene sets are tested."""
    everyone = all_patients_of_test(data, study)
    clinical = data["clinical"].iloc[test_order(data)].filter(study.clinical.columns)
    return everyone.only(adjustable(clinical, everyone.event))


def all_patients_of_test(data: TestData, study: Study) -> Patients:
    """In `test_order`, on the study's genes, standardised by themselves and with the covariates that they have."""
    order, places = test_order(data), pd.Index(study.genes).get_indexer(data["genes"])
    scaling = learn_scaling(data["values"], study.settings.defaults.outliers)
    standardised, varies = np.zeros((len(study.genes), len(order))), np.zeros(len(study.genes), dtype=bool)
    standardised[places], varies[places] = scaling.apply(data["values"][order]).T, scaling.varies
    clinical = data["clinical"].iloc[order].filter(study.clinical.columns).dropna(axis=1, how="all")
    time, event = (data["outcome"][name].to_numpy()[order] for name in ("time", "event"))
    return Patients(time, event, encode_covariates(learn_covariates(clinical), clinical), standardised, varies)


def with_tests(table: pd.DataFrame, stored: Results, section: str) -> pd.DataFrame:
    """Add each test cohort's figures to a table of genes or gene sets, and whether each row held there."""
    signs = np.where(table["direction"] == "risk", 1, -1)
    columns = {}
    for result in test_results(stored):
        if isinstance(repeated := result.get(section), pd.DataFrame):
            columns[f"held_in_{result['name']}"] = held(signs, repeated["z"].to_numpy())
            columns |= {f"{name}_in_{result['name']}": repeated[name].to_numpy() for name in _REPEATED}
    return table.assign(**columns)
