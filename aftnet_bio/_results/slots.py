"""Where results live in an AnnData. docs/formats.md describes every slot."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd
from anndata import AnnData

from aftnet_bio._fitting.refit import Member, Recipe
from aftnet_bio._fitting.settings import Candidate
from aftnet_bio._model.json_format import check_format_version, from_json
from aftnet_bio._model.model import Model
from aftnet_bio._results.schema import (
    Activity,
    Comparison,
    Enrichment,
    NetworkSource,
    Panel,
    Prediction,
    Results,
    TestResult,
    Validation,
)
from aftnet_bio._wording import counted
from data_adapters import InputError
from data_adapters._shared.cohort import Record
from data_adapters._shared.options import option

_log = logging.getLogger(__name__)

KEY = "aftnet"
COHORT_COLUMN = "cohort"
RESULTS_FORMAT_VERSION = 2
_OBS_COLUMNS = ("risk", "risk_group", "median_time", "baseline", "cv_risk", "cv_risk_group")
_VAR_COLUMNS = (
    *("coefficient", "screened", "association", "marginal_q", "penalty_weight"),
    *("eligible", "in_tests", "stability", "core"),
)


def working_copy(adata: AnnData, copy: bool) -> AnnData:
    """The object to write to. A view becomes an object of its own, as in Scanpy."""
    if not isinstance(adata, AnnData):
        raise TypeError(f"Expected an AnnData, not {type(adata).__name__}. Load one with data_adapters.read.")
    if copy:
        return adata.to_memory(copy=True) if adata.isbacked else adata.copy()
    if adata.is_view and adata.isbacked:
        raise InputError("Results cannot be stored in a view of a file. Call to_memory() on it, or pass copy=True.")
    if adata.is_view:
        adata.uns = dict(adata.uns)  # assigning to a view makes it an object of its own
    return adata


def _holds_fit(stored: object) -> bool:
    return isinstance(stored, Mapping) and "model" in stored and "format_version" in stored


def results(adata: AnnData, key: str) -> Results:
    """All that `tl.fit` and the steps after it stored."""
    if not _holds_fit(adata.uns.get(key)):
        raise InputError(f"There is no fitted model under uns[{key!r}]. Run aft.tl.fit first.")
    check_format_version(adata.uns[key]["format_version"], RESULTS_FORMAT_VERSION, f"uns[{key!r}]")
    return adata.uns[key]


def fitted_keys(adata: AnnData) -> list[str]:
    return [key for key, stored in adata.uns.items() if _holds_fit(stored)]


def validation(adata: AnnData, key: str) -> Validation:
    return _step(adata, key, "validation", "validate")


def enrichment(adata: AnnData, key: str) -> Enrichment:
    return _step(adata, key, "enrichment", "enrich")


def activity(adata: AnnData, key: str) -> Activity:
    return _step(adata, key, "activity", "activity")


def panel(adata: AnnData, key: str) -> Panel:
    return _step(adata, key, "panel", "panel")


def comparison(adata: AnnData, key: str) -> Comparison:
    return _step(adata, key, "comparison", "compare")


def panel_model(adata: AnnData, key: str) -> Model:
    return from_json(str(panel(adata, key)["model"]), f"uns[{key!r}]['panel']")


def whole_results(adata: AnnData, key: str) -> Results:
    """The results, for a reader of figures that describe all of the cohort's patients."""
    stored = results(adata, key)
    if adata.n_obs != stored["fit"]["n_samples"] or not adata.obs_names.is_unique:
        raise InputError(
            f"These results describe all {stored['fit']['n_samples']:,} patients of the fit, and this object has "
            f"{adata.n_obs:,}. Use the whole cohort. For the score's effect within subgroups, name their column with "
            f"{option('adjust')} in the fit; each patient's held-out risk is in obs['{key}_cv_risk']."
        )
    return stored


def drop_comparison(adata: AnnData, key: str) -> None:
    """For a step that changes the panel or the held-out patients."""
    if results(adata, key).pop("comparison", None):
        _log.warning("The comparison with other signatures is out of date, and was dropped. Run aft.tl.compare again.")


def _step(adata: AnnData, key: str, section: str, step: str) -> Any:
    if section not in results(adata, key):
        raise InputError(f"There are no {section} results under uns[{key!r}]. Run aft.tl.{step} first.")
    return adata.uns[key][section]


def store_fit(adata: AnnData, key: str, fitted: Results) -> None:
    """Replace an earlier fit, and drop all that was derived from it."""
    _clear(adata, key)
    adata.uns[key] = fitted


def store_test(adata: AnnData, key: str, result: TestResult) -> None:
    # Entries are numbered, because a name may hold characters that HDF5 keys cannot.
    tests = results(adata, key).setdefault("tests", {})
    tests[next((number for number, old in tests.items() if old["name"] == result["name"]), str(len(tests)))] = result


def recipe_table(recipes: Sequence[Recipe]) -> pd.DataFrame:
    """`group` numbers the groups of cohorts that were fitted apart."""
    rows = [
        {"group": group, **vars(each.candidate), "lam": each.lam} for group, own in enumerate(recipes) for each in own
    ]
    return pd.DataFrame(rows)


def stored_recipes(stored: Results) -> list[Recipe]:
    # Format 1 had one cohort and only lasso models, and kept its recipe among the candidates that it displayed.
    table = (
        stored["recipe"]
        if "recipe" in stored
        else stored["fit"]["candidates"].query("kept").assign(group=0, role="lasso")
    )
    return [
        [Member(Candidate(row.l1_ratio, row.n_genes, row.laplacian, row.role), row.lam) for row in rows.itertuples()]
        for _, rows in table.groupby("group")
    ]


def prediction(adata: AnnData, key: str) -> Prediction | None:
    stored = adata.uns.get(key)
    return stored.get("prediction") if isinstance(stored, Mapping) else None


def store_prediction(adata: AnnData, key: str, scored: Prediction) -> None:
    adata.uns.setdefault(key, {})["prediction"] = scored


def scoring_model(adata: AnnData, key: str) -> Model:
    """The model behind the risks in `obs`: that of `tl.predict`, or else the cohort's own."""
    scored = prediction(adata, key)
    return from_json(str(scored["model"]), f"uns[{key!r}]") if scored else stored_model(adata, key)


def stored_model(adata: AnnData, key: str) -> Model:
    return from_json(str(results(adata, key)["model"]), f"uns[{key!r}]['model']")


def check_key_is_ours(adata: AnnData, key: str) -> None:
    if key.endswith("_cv"):
        raise InputError(f"The columns of {key!r} would pass for cross-validated ones. Choose another key_added.")
    if key in adata.uns and not (isinstance(adata.uns[key], Mapping) and {"model", "prediction"} & set(adata.uns[key])):
        raise InputError(f"uns[{key!r}] holds something else, which would be overwritten. Choose another key_added.")


def clear_all(adata: AnnData) -> None:
    adata.uns.pop("screen", None)
    for key in fitted_keys(adata):
        _clear(adata, key)


def _clear(adata: AnnData, key: str) -> None:
    adata.uns.pop(key, None)
    for frame, names in ((adata.obs, _OBS_COLUMNS), (adata.var, _VAR_COLUMNS)):
        for column in frame.columns.intersection([f"{key}_{name}" for name in names]):
            del frame[column]


def screening(adata: AnnData) -> Mapping[str, Any]:
    return adata.uns.get("screen", {})


def store_screening(adata: AnnData, method: str, n_genes: int | None) -> None:
    adata.uns["screen"] = {"method": method, "n_candidates": adata.n_vars} | ({"n_genes": n_genes} if n_genes else {})


def attached_network(adata: AnnData) -> NetworkSource:
    if "network" not in adata.varp or "network" not in adata.uns:
        raise InputError('There is no network. Run aft.pp.network first; aft.pp.network(adata, "none") fits without.')
    return adata.uns["network"]


def store_network(adata: AnnData, *, name: str, source: str, release: str, n_source_edges: int) -> None:
    adata.uns["network"] = NetworkSource(name=name, source=source, release=release, n_source_edges=n_source_edges)


def cohort_record(adata: AnnData) -> Mapping[str, Any]:
    """What `data_adapters.read` noted. An AnnData that the user built has nothing."""
    record = adata.uns.get("cohort")
    return record if isinstance(record, Mapping) else {}


def cohort_fact(adata: AnnData, name: str, default: str = "unknown") -> str:
    return str(cohort_record(adata).get(name, default))


def store_cohort_facts(adata: AnnData, **facts: Any) -> None:
    adata.uns["cohort"] = facts


def combined_cohorts(adata: AnnData) -> list[Mapping[str, Any]]:
    """The records of the cohorts that `pp.combine` joined, in their order."""
    records = cohort_record(adata).get("parts", {})
    return [records[number] for number in sorted(records, key=int)]


def store_combined(adata: AnnData, record: Record, parts: Sequence[Record]) -> None:
    adata.uns["cohort"] = record.to_uns() | {"parts": {str(number): each.to_uns() for number, each in enumerate(parts)}}


def cohort_column(adata: AnnData, named: str | None) -> str | None:
    """A combined cohort is never taken for one, which would flatter every result."""
    return COHORT_COLUMN if named is None and combined_cohorts(adata) else named


def inherited_leaks(adata: AnnData) -> list[str]:
    """The leaks that were found before some patients were held out, when their trace was still sharp."""
    return list(map(str, cohort_record(adata).get("leaks", ())))


def store_inherited_leaks(adata: AnnData, leaks: list[str]) -> None:
    adata.uns["cohort"]["leaks"] = leaks


def reading_of(adata: AnnData) -> Record:
    return Record.from_uns(adata.uns) or Record()


def was_read(adata: AnnData) -> bool:
    return Record.from_uns(adata.uns) is not None


def store_reading(adata: AnnData, record: Record) -> None:
    adata.uns["cohort"] = record.to_uns()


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
