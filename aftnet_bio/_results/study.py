"""From an AnnData to a `Study`, and back to the study that a stored fit saw."""

import hashlib
import zlib
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._fitting.refit import Recipe
from aftnet_bio._fitting.settings import Settings, as_names
from aftnet_bio._fitting.study import MIN_EVENTS, Study, outcome_order
from aftnet_bio._model.scaling import Floats
from aftnet_bio._results import last_study, slots
from aftnet_bio._results.cohorts import training_cohorts
from aftnet_bio._results.covariates import covariates_of
from aftnet_bio._results.extract import check_folds, expression_of, outcome_of
from aftnet_bio._results.schema import Results
from aftnet_bio._wording import counted
from data_adapters import InputError
from data_adapters._shared.options import DAYS_PER, option

_ROWS_PER_HASH = 64
_digest_so_far: dict[tuple, Any] = {}


def study_of(
    adata: AnnData,
    settings: Settings,
    penalty_weights: Floats | None = None,
    eligible: NDArray[np.bool_] | None = None,
    *,
    keep_order: bool = False,
) -> Study:
    """`keep_order` is for results of format 1, whose folds followed the order of the samples."""
    time, event = outcome = outcome_of(adata)
    if event.sum() < MIN_EVENTS:
        raise InputError(
            f"The cohort has {counted(event.sum(), 'event')}, and tuning needs at least {MIN_EVENTS}. Check "
            f"{option('event')} and {option('event_value')}, choose an endpoint with more events "
            f"({option('endpoint')}), or use a larger cohort."
        )
    check_folds(settings.n_folds, event)
    values, genes = expression_of(adata, settings.layer), adata.var_names.to_numpy(dtype=object)
    adjacency = sparse.csr_array(adata.varp.get("network", (adata.n_vars, adata.n_vars)), dtype=np.float64)
    adjacency = (adjacency if settings.signed else abs(adjacency)).sorted_indices()
    scores = adata.var["disease_score"].to_numpy() if "bmd" in settings.screen else np.zeros(adata.n_vars)
    weights = np.ones(adata.n_vars) if penalty_weights is None else penalty_weights
    eligible = np.ones(adata.n_vars, dtype=bool) if eligible is None else eligible
    clinical = covariates_of(adata, settings.covariates, settings.categorical, outcome)
    cohorts, cohort_of = training_cohorts(adata, settings, outcome)

    arrays = [time, event, scores, weights, adjacency.data, adjacency.indices, adjacency.indptr]
    arrays += [eligible] * (not eligible.all()) + [cohort_of] * (len(cohorts) > 1)
    fingerprint = _fingerprint(settings, genes, clinical, values, arrays)
    units = {cohort.time_unit for cohort in cohorts}
    one_clock = len(units) == 1 and (units <= set(DAYS_PER) or not slots.combined_cohorts(adata))
    identity = (fingerprint, settings.defaults, cohorts, one_clock, tuple(map(str, clinical.dtypes)), keep_order)
    if (study := last_study.recall(identity, adata, values)) is not None:
        return study
    rows, columns = np.arange(adata.n_obs), np.arange(adata.n_vars)
    if not keep_order:
        rows, columns = outcome_order(time, event, adata.obs_names), np.argsort(genes.astype(str))
        rows = rows[np.argsort(cohort_of[rows], kind="stable")]
    study = Study(
        values=values,
        sample_positions=rows,
        gene_positions=columns,
        genes=genes[columns],
        time=time[rows],
        event=event[rows],
        cohorts=cohorts,
        cohort_of=cohort_of[rows],
        one_clock=one_clock,
        clinical=clinical.iloc[rows],
        adjacency=adjacency[columns][:, columns].sorted_indices(),
        disease_scores=scores[columns],
        penalty_weights=weights[columns],
        eligible=eligible[columns],
        settings=settings,
        fingerprint=fingerprint,
    )
    last_study.remember(identity, adata, study)
    return study


def _fingerprint(
    settings: Settings, genes: np.ndarray, clinical: pd.DataFrame, values: Floats, arrays: list[np.ndarray]
) -> str:
    """A digest of everything that a fit depends on. Stored results hold it, so what goes into it must never change."""
    start = repr((settings.to_params(), list(genes))).encode() + clinical.to_csv(lineterminator="\n").encode()
    # Every step asks again, and a checksum of the matrix as it lies in memory is several times quicker than the digest.
    seen = (start, values.shape, values.strides, zlib.crc32(values.ravel(order="K").data))
    if (digest := _digest_so_far.get(seen)) is None:
        digest = hashlib.sha256(start)
        for first in range(0, len(values), _ROWS_PER_HASH):
            digest.update(_as_bytes(values[first : first + _ROWS_PER_HASH]))
        _digest_so_far.clear()
        _digest_so_far[seen] = digest
    digest = digest.copy()
    for array in arrays:
        digest.update(_as_bytes(array))
    return digest.hexdigest()


def _as_bytes(array: np.ndarray) -> memoryview:
    missing = np.isnan(array)  # NaN has many bit patterns
    return np.ascontiguousarray(np.where(missing, np.nan, array) if missing.any() else array, "<f8").data


def fitted_study(adata: AnnData, key: str) -> tuple[Study, list[Recipe]]:
    """The study that `tl.fit` saw, and for each group of cohorts the models that it kept."""
    stored = slots.results(adata, key)
    if adata.shape != (stored["fit"]["n_samples"], stored["fit"]["n_genes"]):
        raise InputError(
            "Samples or genes were dropped or added since the fit. "
            "Use the cohort as it was fitted, or run aft.tl.fit again."
        )
    weights, eligible = adata.var[f"{key}_penalty_weight"], adata.var.get(f"{key}_eligible")
    study = study_of(
        adata,
        Settings.of_fit(stored),
        weights.to_numpy(),
        None if eligible is None else eligible.to_numpy(),
        keep_order=stored["format_version"] == 1,
    )
    if study.fingerprint != stored["fingerprint"]:
        raise InputError("The samples, genes, values or network have changed since the fit. Run aft.tl.fit again.")
    return study, slots.stored_recipes(stored)


def unchanged_results(adata: AnnData, key: str) -> Results:
    """The results, for a reader that uses them together with the data."""
    fitted_study(adata, key)
    return slots.results(adata, key)


def gene_column(adata: AnnData, study: Study, key: str, name: str) -> np.ndarray:
    """A stored column of `var`, in the study's order."""
    return adata.var[f"{key}_{name}"].to_numpy()[study.gene_positions]


def clinical_factors(adata: AnnData, study: Study, adjust: list[str]) -> pd.DataFrame:
    """The model's covariates, and the further columns that its score is set beside."""
    names = as_names([*study.settings.covariates, *map(str, adjust)])
    return covariates_of(adata, names, study.settings.categorical, outcome_of(adata), "adjust")
