"""From an AnnData to checked arrays."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._fitting.pipeline import Recipe
from aftnet_bio._fitting.settings import Settings
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.covariates import as_labels
from aftnet_bio._model.scaling import Floats
from aftnet_bio._results.schema import Results
from aftnet_bio._results.slots import cohort_fact, fitted_keys, results, screening, stored_recipe
from aftnet_bio._validation.independence import Outcome, is_the_event, rank_correlation_with_time, repeated_patients
from aftnet_bio._wording import counted
from data_adapters import InputError
from data_adapters._shared.cohort import layer_matrix, looks_raw
from data_adapters._shared.options import option
from data_adapters._shared.text import find_column

MIN_EVENTS = 10
_MAX_LEVELS = 20
_COPY_OF_TIME = 0.95
_OWN_RESULT = re.compile("(.+?)_(?:cv_)?(?:risk|risk_group|median_time)")


def expression_of(adata: AnnData, layer: str | None) -> Floats:
    """The dense matrix, on a log-like scale."""
    matrix = layer_matrix(adata, layer)
    for ids, kind in ((adata.var_names, "var"), (adata.obs_names, "obs")):
        if not ids.is_unique:
            repeated = ids[ids.duplicated()][0]
            raise InputError(
                f"{repeated!r} occurs twice in {kind}_names. Keep one, or call {kind}_names_make_unique()."
            )
    matrix = matrix[:] if adata.isbacked else matrix
    values = np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix, dtype=np.float64)
    if (np.abs(values) > 1e100).any():
        raise InputError("The expression holds infinite values. Set them to NaN, which counts as missing.")
    if _is_raw(adata, values, layer):
        raise InputError("The expression looks like raw counts or linear values. Run aft.pp.normalize first.")
    return values


def _is_raw(adata: AnnData, values: Floats, layer: str | None) -> bool:
    """Whether values that `normalize` has not seen still need a logarithm."""
    if layer is None:
        is_settled = cohort_fact(adata, "scale") != "unknown" or "log1p" in adata.uns
    else:
        is_settled = layer in adata.uns.get("cohort", {}).get("layers", {})
    return not is_settled and looks_raw(values)


def outcome_of(adata: AnnData) -> Outcome:
    if not {"time", "event"} <= set(adata.obs):
        raise InputError('Survival is missing. Set obs["time"] and obs["event"], or load it with data_adapters.read.')
    time = pd.to_numeric(adata.obs["time"], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    unusable = adata.obs_names[~(np.isfinite(time) & (time > 0))]
    if len(unusable):
        samples = counted(len(unusable), "sample")
        raise InputError(
            f'obs["time"] is not a positive number for {samples}, such as {unusable[0]!r}. '
            'Drop such samples with adata[adata.obs["time"] > 0].copy().'
        )
    event = adata.obs["event"].astype(object)
    if event.isna().any() or not set(event) <= {0, 1}:
        raise InputError(
            f'obs["event"] holds {sorted(set(map(str, event)))[:5]}. Make it True for an event and False if censored.'
        )
    return time, event.to_numpy(dtype=bool)


def study_of(adata: AnnData, settings: Settings, penalty_weights: Floats) -> Study:
    time, event = outcome_of(adata)
    if event.sum() < MIN_EVENTS:
        raise InputError(
            f"The cohort has {counted(event.sum(), 'event')}, and tuning needs at least {MIN_EVENTS}. Check "
            f"{option('event')} and {option('event_value')}, choose an endpoint with more events "
            f"({option('endpoint')}), or use a larger cohort."
        )
    check_folds(settings.n_folds, event)
    adjacency = sparse.csr_array(adata.varp.get("network", (adata.n_vars, adata.n_vars)), dtype=np.float64)
    disease_scores = adata.var["disease_score"].to_numpy() if "bmd" in settings.screen else np.zeros(adata.n_vars)
    return Study(
        expression_of(adata, settings.layer),
        adata.var_names.to_numpy(dtype=object),
        time,
        event,
        cohort_fact(adata, "time_unit"),
        _covariates_of(adata, settings, (time, event)),
        adjacency if settings.signed else abs(adjacency),
        disease_scores,
        penalty_weights,
        settings,
    )


def check_folds(n_folds: int, event: NDArray[np.bool_]) -> None:
    if not 2 <= n_folds <= event.sum():
        raise InputError(f"Each fold needs an event, so use 2 to {event.sum()} folds, not {n_folds}.")


def fitted_study(adata: AnnData, key: str) -> tuple[Study, Recipe]:
    """The study that `tl.fit` saw, and the candidates that it kept."""
    stored = results(adata, key)
    if adata.shape != (stored["fit"]["n_samples"], stored["fit"]["n_genes"]):
        raise InputError(
            "Samples or genes were dropped or added since the fit. "
            "Use the cohort as it was fitted, or run aft.tl.fit again."
        )
    study = study_of(adata, Settings.of_fit(stored), adata.var[f"{key}_penalty_weight"].to_numpy())
    if study.fingerprint != stored["fingerprint"]:
        raise InputError("The samples, genes, values or network have changed since the fit. Run aft.tl.fit again.")
    return study, stored_recipe(stored)


def unchanged_results(adata: AnnData, key: str) -> Results:
    """The results, for a reader that uses them together with the data."""
    fitted_study(adata, key)
    return results(adata, key)


def check_patients_are_distinct(adata: AnnData) -> None:
    if repeats := repeated_patients(adata, outcome_of(adata)):
        raise InputError(
            f"The id and outcome of an earlier patient recur in {counted(len(repeats), 'sample')}, such as "
            f"{repeats[0]!r}. Cross-validation would test on patients whom it has trained on: keep one sample of each."
        )


def screen_record(adata: AnnData) -> Mapping:
    """What `pp.screen` stored, after checking that no gene was dropped once a step had seen the outcome."""
    record = screening(adata)
    seen = {key: adata.uns[key]["fit"]["n_genes"] for key in fitted_keys(adata)}
    if "dad" in record.get("method", ""):
        seen["screen"] = record["n_candidates"]
    for key, n_genes in seen.items():
        if adata.n_vars < n_genes:
            raise InputError(
                f"The cohort had {n_genes:,} genes when it was {'screened' if key == 'screen' else 'fitted'}, and has "
                f"{adata.n_vars:,} now. Choosing genes by their results would leak the outcome into every validation "
                f"fold, so use all genes. If they were dropped on other grounds, delete uns[{key!r}]."
            )
    return record


def _covariates_of(adata: AnnData, settings: Settings, outcome: Outcome) -> pd.DataFrame:
    obs, columns = adata.obs, {}
    for name in settings.covariates:
        column = find_column(obs, name)
        if column is None:
            others = ", ".join(str(column) for column in obs.columns.drop(["time", "event"])[:40]) or "none"
            raise InputError(
                f"There is no clinical column {name!r} for {option('covariates')}. The columns are: {others}."
            )
        values = _as_covariate(obs[column], is_categorical=name in settings.categorical)
        is_time = values.dtype == float and rank_correlation_with_time(values, outcome) > _COPY_OF_TIME
        if column in ("time", "event") or is_time or is_the_event(values, outcome[1]):
            raise InputError(f"{column!r} is the outcome, or a copy of it, so it cannot be a covariate. Leave it out.")
        if (own := _OWN_RESULT.fullmatch(column)) and own[1] in fitted_keys(adata):
            raise InputError(f"{column!r} was fitted to these patients' outcome, so it cannot be a covariate.")
        columns[column] = values
    return pd.DataFrame(columns, index=obs.index)


def _as_covariate(values: pd.Series, *, is_categorical: bool) -> pd.Series:
    values = values.infer_objects() if values.dtype == object else values  # as saving the cohort does
    if values.nunique() < 2:
        raise InputError(f"The covariate {values.name!r} is constant or empty. Leave it out.")
    if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values) and not is_categorical:
        return values.astype(float)
    labels = as_labels(values)
    if labels.nunique() > _MAX_LEVELS:
        raise InputError(
            f"The covariate {values.name!r} has {labels.nunique()} categories, such as {labels.dropna().iloc[0]!r}; "
            f"the limit is {_MAX_LEVELS}. If it is a number, remove the text from its cells; else merge categories."
        )
    return labels.astype("category")


def check_has_events(event: NDArray[np.bool_], name: str) -> None:
    if not event.any():
        raise InputError(
            f"The test cohort {name} has no event, so nothing can be measured. Check {option('event_value')}."
        )
