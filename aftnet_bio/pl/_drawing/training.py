"""The training patients' own values, for the figures that show or span them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from anndata import AnnData
from scipy import sparse

from aftnet_bio._model.horizons import usual_horizons
from aftnet_bio._model.model import Model
from aftnet_bio._results import slots
from aftnet_bio._results.cohorts import cohort_labels
from aftnet_bio._results.extract import outcome_table


def expression(adata: AnnData, key: str, genes: Sequence[str]) -> np.ndarray:
    """Samples by genes, from the layer that was fitted."""
    layer = slots.results(adata, key)["params"].get("layer")
    matrix = adata.X if layer is None else adata.layers[layer]
    columns, back = np.unique(adata.var_names.get_indexer(genes), return_inverse=True)  # HDF5 reads only in order
    block: Any = matrix[:, columns] if len(columns) else np.empty((adata.n_obs, 0))
    return np.asarray(block.toarray() if sparse.issparse(block) else block, dtype=float)[:, back]


def cohort_of_each(adata: AnnData, key: str) -> np.ndarray:
    """Each patient's training cohort, or "" throughout if there is only one."""
    stored = slots.results(adata, key)
    if "cohorts" not in stored:
        return np.full(adata.n_obs, "", dtype=object)
    return cohort_labels(adata, stored["params"]["cohort_key"], stored["cohorts"]["name"]).to_numpy()


def by_cohort(adata: AnnData, key: str, model: Model) -> list[tuple[Model, np.ndarray]]:
    """The model as it is for each training cohort, with that cohort's rows. The default baseline comes first."""
    labels = cohort_of_each(adata, key)
    views = [(model.on_platform(each), np.flatnonzero(labels == each.training.name)) for each in model.platforms]
    return views or [(model, np.arange(adata.n_obs))]


def survival_times(adata: AnnData, rows: np.ndarray, unit: str) -> list[float]:
    outcome = outcome_table(adata).iloc[rows]
    return list(usual_horizons(outcome["time"].to_numpy(), outcome["event"].to_numpy(), unit))
