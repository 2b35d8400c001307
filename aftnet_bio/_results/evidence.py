"""The stored evidence for genes and gene sets, and the test cohorts that it is repeated in."""

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._discovery.effects import Patients, held
from aftnet_bio._fitting.study import Study, outcome_order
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
    covariates = factors_in_order(data).filter(study.clinical.columns)
    return all_patients_of_test(data, study).beside_covariates(study, covariates)


def factors_in_order(data: TestData) -> pd.DataFrame:
    return data["clinical"].iloc[test_order(data)]


def all_patients_of_test(data: TestData, study: Study) -> Patients:
    """In `test_order`, on the study's genes, standardised by themselves, and adjusted for nothing."""
    order, places = test_order(data), pd.Index(study.genes).get_indexer(data["genes"])
    scaling = learn_scaling(data["values"], study.settings.defaults.outliers)
    standardised, varies = np.zeros((len(study.genes), len(order))), np.zeros(len(study.genes), dtype=bool)
    standardised[places], varies[places] = scaling.apply(data["values"][order]).T, scaling.varies
    time, event = (data["outcome"][name].to_numpy()[order] for name in ("time", "event"))
    return Patients(time, event, np.empty((len(order), 0)), standardised, varies)


def with_tests(table: pd.DataFrame, stored: Results, section: str) -> pd.DataFrame:
    """Add each test cohort's figures to a table of genes or gene sets, and whether each row held there."""
    signs = np.where(table["direction"] == "risk", 1, -1)
    columns: dict[str, np.ndarray] = {}
    for result in test_results(stored):
        if isinstance(repeated := result.get(section), pd.DataFrame):
            own = {"held": held(signs, repeated["z"].to_numpy())} | {name: repeated[name] for name in _REPEATED}
            if "adjusted_z" in repeated:
                own |= {"adjusted_held": held(signs, repeated["adjusted_z"].to_numpy())}
                own |= dict(repeated.filter(like="adjusted_").drop(columns="adjusted_z").items())
            if result["verdict"] == "withheld":  # these patients helped to choose what they seem to confirm
                own |= {name: np.full(len(table), "withheld", dtype=object) for name in own if name.endswith("held")}
            columns |= {f"{name}_in_{result['name']}": np.asarray(values) for name, values in own.items()}
    return table.assign(**columns)
