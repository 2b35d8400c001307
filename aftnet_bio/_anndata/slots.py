"""Where results live in an AnnData. docs/formats.md describes every slot."""

import logging
from collections.abc import Iterable, Mapping
from typing import Any

from anndata import AnnData

from aftnet_bio._model.json_format import check_format_version, from_json
from aftnet_bio._model.model import Model
from aftnet_bio._wording import counted
from data_adapters import InputError

_log = logging.getLogger(__name__)

KEY = "aftnet"
RESULTS_FORMAT_VERSION = 1
_STEP_OF = {"validation": "validate", "enrichment": "enrich"}
_OBS_COLUMNS = ("risk", "risk_group", "median_time", "cv_risk", "cv_risk_group")
_VAR_COLUMNS = ("coefficient", "screened", "association", "marginal_q", "penalty_weight", "stability", "core")


def working_copy(adata: AnnData, copy: bool) -> AnnData:
    """The object to write to. A view becomes an object of its own, as in Scanpy."""
    if not isinstance(adata, AnnData):
        raise TypeError(f"Expected an AnnData, not {type(adata).__name__}. Load one with data_adapters.read.")
    if copy:
        return adata.to_memory(copy=True) if adata.isbacked else adata.copy()
    if adata.is_view and adata.isbacked:
        raise InputError("Results cannot be stored in a view of a file. Call to_memory() on it, or pass copy=True.")
    if adata.is_view:
        adata._init_as_actual(adata.copy())
    return adata


def holds_fit(stored: object) -> bool:
    return isinstance(stored, Mapping) and "model" in stored and "format_version" in stored


def results(adata: AnnData, key: str) -> dict[str, Any]:
    """All that `tl.fit` and the steps after it stored."""
    if not holds_fit(adata.uns.get(key)):
        raise InputError(f"There is no fitted model under uns[{key!r}]. Run aft.tl.fit first.")
    check_format_version(adata.uns[key]["format_version"], RESULTS_FORMAT_VERSION, f"uns[{key!r}]")
    return adata.uns[key]


def step_result(adata: AnnData, key: str, section: str) -> dict[str, Any]:
    stored = results(adata, key)
    if section not in stored:
        raise InputError(f"There are no {section} results under uns[{key!r}]. Run aft.tl.{_STEP_OF[section]} first.")
    return stored[section]


def stored_model(adata: AnnData, key: str) -> Model:
    return from_json(str(results(adata, key)["model"]), f"uns[{key!r}]['model']")


def check_key_is_ours(adata: AnnData, key: str) -> None:
    if key.endswith("_cv"):
        raise InputError(f"The columns of {key!r} would pass for cross-validated ones. Choose another key_added.")
    if key in adata.uns and not (isinstance(adata.uns[key], Mapping) and {"model", "prediction"} & set(adata.uns[key])):
        raise InputError(f"uns[{key!r}] holds something else, which would be overwritten. Choose another key_added.")


def clear(adata: AnnData, key: str) -> None:
    """Drop an earlier fit and all that was derived from it."""
    adata.uns.pop(key, None)
    for frame, names in ((adata.obs, _OBS_COLUMNS), (adata.var, _VAR_COLUMNS)):
        for column in frame.columns.intersection([f"{key}_{name}" for name in names]):
            del frame[column]


def cohort_fact(adata: AnnData, name: str, default: str = "unknown") -> str:
    """An entry of the record that `data_adapters.read` keeps."""
    record = adata.uns.get("cohort")
    return str(record.get(name, default)) if isinstance(record, Mapping) else default


def announced(warnings: Iterable[str]) -> list[str]:
    """Log warnings, and return them for storing."""
    sentences = list(warnings)
    for sentence in sentences:
        _log.warning("%s", sentence)
    return sentences


def convergence_warnings(n_unconverged: int, step: str) -> list[str]:
    if not n_unconverged:
        return []
    fits = counted(n_unconverged, "fit")
    return [f"The solver stopped short of its tolerance in {fits} of {step}, so the results are approximate."]
