"""From an AnnData to a `Study`, and back to the study that a stored fit saw."""

import hashlib
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._fitting.settings import Recipe, Settings
from aftnet_bio._fitting.study import MIN_EVENTS, Study, outcome_order
from aftnet_bio._model.scaling import Floats
from aftnet_bio._results import last_study, slots
from aftnet_bio._results.cohorts import read_as_z_scores, training_cohorts
from aftnet_bio._results.covariates import covariates_of
from aftnet_bio._results.extract import check_folds, competing_of, expression_of, outcome_of
from aftnet_bio._results.factors import recorded_factors
from aftnet_bio._results.question import candidates_of
from aftnet_bio._results.schema import Results
from aftnet_bio._results.unchanged import analysed, places
from aftnet_bio._wording import counted
from data_adapters import InputError
from data_adapters._shared.options import DAYS_PER, option
from data_adapters._shared.text import find_column

_ROWS_PER_HASH = 64
_digest_so_far: dict[tuple, Any] = {}


def study_of(
    adata: AnnData,
    settings: Settings,
    penalty_weights: Floats | None = None,
    eligible: NDArray[np.bool_] | None = None,
    *,
    fitted: Results | None = None,
) -> Study:
    """With `fitted`, the fingerprint takes the samples and the genes in the order that they had in that fit."""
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
    candidates = candidates_of(adata)
    eligible = candidates if eligible is None else eligible & candidates
    as_written = not settings.defaults.reads_factors
    clinical = covariates_of(adata, settings.covariates, settings.categorical, outcome, as_written=as_written)
    cohorts, cohort_of = training_cohorts(adata, settings, outcome)

    seen = fitted["analysed"] if fitted else analysed(adata)
    rows, columns = places(adata.obs_names, seen["outcome"].index), places(adata.var_names, seen["genes"])
    edges = adjacency[columns][:, columns].sorted_indices() if (np.diff(columns) < 0).any() else adjacency
    arrays = [time[rows], event[rows], scores[columns], weights[columns], edges.data, edges.indices, edges.indptr]
    arrays += [eligible[columns]] * (not eligible.all()) + [cohort_of[rows]] * (len(cohorts) > 1)
    if (competing := competing_of(adata)) is not None:
        arrays.append(competing[rows])
    fingerprint = _fingerprint(settings, genes[columns], clinical.iloc[rows], values, (rows, columns), arrays)
    keep_order = bool(fitted and fitted.get("folds_follow_given_order"))
    units = {cohort.time_unit for cohort in cohorts}
    one_clock = len(units) == 1 and (units <= set(DAYS_PER) or not slots.combined_cohorts(adata))
    layout = (keep_order, rows.tobytes(), columns.tobytes(), candidates.tobytes())
    z_scored = read_as_z_scores(adata, cohorts, settings.layer)
    identity = (fingerprint, settings.defaults, cohorts, one_clock, z_scored, tuple(map(str, clinical.dtypes)), layout)
    if (study := last_study.recall(identity, adata, values)) is not None:
        return study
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
        z_scored=z_scored,
        clinical=clinical.iloc[rows],
        adjacency=adjacency[columns][:, columns].sorted_indices(),
        disease_scores=scores[columns],
        penalty_weights=weights[columns],
        candidates=candidates[columns],
        eligible=eligible[columns],
        settings=settings,
        fingerprint=fingerprint,
        competing=None if competing is None else competing[rows],
    )
    last_study.remember(identity, adata, study)
    return study


def _fingerprint(
    settings: Settings,
    genes: np.ndarray,
    clinical: pd.DataFrame,
    values: Floats,
    order: tuple[np.ndarray, np.ndarray],
    arrays: list[np.ndarray],
) -> str:
    """A digest of everything that a fit depends on. Stored results hold it, so what goes into it must never change."""
    start = repr((settings.to_params(), list(genes))).encode() + clinical.to_csv(lineterminator="\n").encode()
    # Every step asks again, and a checksum of the matrix as it lies in memory is several times quicker than the digest.
    rows, columns = order
    seen = (start, rows.tobytes(), columns.tobytes(), values.strides, zlib.crc32(values.ravel(order="K").data))
    if (digest := _digest_so_far.get(seen)) is None:
        digest = hashlib.sha256(start)
        for first in range(0, len(values), _ROWS_PER_HASH):
            digest.update(_as_bytes(values[rows[first : first + _ROWS_PER_HASH]].take(columns, axis=1)))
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
    return study_of_fit(adata, key, stored), slots.stored_recipes(stored)


def study_of_fit(adata: AnnData, key: str, stored: Results) -> Study:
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
        fitted=stored,
    )
    if study.fingerprint != stored["fingerprint"]:
        raise InputError("The samples, genes, values or network have changed since the fit. Run aft.tl.fit again.")
    return study


def check_data(adata: AnnData, key: str) -> None:
    """For a reader that shows a fit's results together with the values, which are too many to check at each reading."""
    if "fit" in slots.evaluation(adata, key):
        fitted_study(adata, key)


def gene_column(adata: AnnData, study: Study, key: str, name: str) -> np.ndarray:
    """A stored column of `var`, in the study's order."""
    return adata.var[f"{key}_{name}"].to_numpy()[study.gene_positions]


def clinical_factors(
    adata: AnnData, study: Study, adjust: Sequence[str], categorical: Sequence[str] = ()
) -> pd.DataFrame:
    """The model's covariates, and those of the further factors that this cohort has."""
    further = [str(name) for name in adjust if not find_column(study.clinical, name)]
    if not further:
        return study.clinical.loc[adata.obs_names]
    table = recorded_factors(adata, further, [*study.settings.categorical, *categorical], outcome_of(adata))
    return study.clinical.loc[adata.obs_names].join(table)
