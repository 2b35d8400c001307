"""From an AnnData to checked arrays."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from anndata import AnnData
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._fitting.settings import Settings
from aftnet_bio._model.scaling import Floats, learn_scaling
from aftnet_bio._results.slots import cohort_fact, fitted_keys, screening
from aftnet_bio._validation.independence import Outcome, repeated_patients
from aftnet_bio._wording import counted
from data_adapters import InputError
from data_adapters._shared.cohort import layer_matrix, looks_raw
from data_adapters._shared.options import either, option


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
    if max(np.fmax.reduce(values, axis=None, initial=0), -np.fmin.reduce(values, axis=None, initial=0)) > 1e100:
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


def competing_of(adata: AnnData) -> NDArray[np.bool_] | None:
    """Who had a competing event, if the cohort tells."""
    if "competing" not in adata.obs:
        return None
    flags = adata.obs["competing"].astype(object)
    if flags.isna().any() or not set(flags) <= {0, 1}:
        raise InputError(
            f'obs["competing"] holds {sorted(set(map(str, flags)))[:5]}. Make it True for a competing event and else '
            "False, or rename it if it means something else."
        )
    if len(both := adata.obs_names[flags.to_numpy(dtype=bool) & outcome_of(adata)[1]]):
        raise InputError(
            f'obs["event"] and obs["competing"] are both True for {counted(len(both), "sample")}, such as {both[0]!r}. '
            "Keep the one that came first."
        )
    return flags.to_numpy(dtype=bool)


def outcome_table(adata: AnnData) -> pd.DataFrame:
    """`time` and `event` by sample, and `competing` if the cohort tells."""
    (time, event), competing = outcome_of(adata), competing_of(adata)
    table = pd.DataFrame({"time": time, "event": event}, adata.obs_names)
    return table if competing is None else table.assign(competing=competing)


def check_folds(n_folds: int, event: NDArray[np.bool_]) -> None:
    if not 2 <= n_folds <= event.sum():
        raise InputError(f"Each fold needs an event, so use 2 to {event.sum()} folds, not {n_folds}.")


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


def check_has_events(event: NDArray[np.bool_], name: str) -> None:
    if not event.any():
        raise InputError(
            f"The test cohort {name} has no event, so nothing can be measured. Check {option('event_value')}."
        )


def measured_genes(adata: AnnData, test: AnnData, settings: Settings) -> tuple[str, NDArray[np.bool_]]:
    """A test cohort's name, and which of the training genes vary in it."""
    name, layer = cohort_fact(test, "name", "test"), settings.layer if settings.layer in test.layers else None
    varies = learn_scaling(expression_of(test, layer), settings.defaults.outliers).varies
    measured = adata.var_names.isin(test.var_names[varies])
    if not measured.any():
        raise InputError(
            f"No gene is shared with the test cohort {name}: it has ids like {list(test.var_names[:3])}, and the "
            f"training cohort {list(adata.var_names[:3])}. Map probes with "
            f"{either(python='platform=...', command='--platform or --test-platform')}."
        )
    return name, measured
