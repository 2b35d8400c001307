"""Where results live in an AnnData: read by `evaluation` and written by `store`. docs/formats.md lists the slots."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, cast

import pandas as pd
from anndata import AnnData

from aftnet_bio._fitting.settings import Candidate, Member, Recipe
from aftnet_bio._model.json_format import check_format_version, from_json
from aftnet_bio._model.model import Model
from aftnet_bio._results.schema import (
    Activity,
    Comparison,
    Enrichment,
    Evaluation,
    NetworkSource,
    Panel,
    Prediction,
    Results,
    Validation,
)
from aftnet_bio._results.unchanged import analysed, check_same_patients
from aftnet_bio._wording import Notice, counted
from data_adapters import InputError
from data_adapters._shared.cohort import Record

_log = logging.getLogger(__name__)

KEY = "aftnet"
COHORT_COLUMN = "cohort"
RESULTS_FORMAT_VERSION = 3
# The sections that a step makes untrue, with the step that makes each again.
_OUTDATES = {step: {"comparison": "compare"} for step in ("panel", "evaluate", "validate")}
_OBS_COLUMNS = (
    *("risk", "risk_group", "median_time", "baseline", "cv_risk", "cv_risk_group"),
    *("percentile", "borderline", "scaling", "flag"),
)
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


def _holds(stored: object, *sections: str) -> bool:
    return isinstance(stored, Mapping) and "format_version" in stored and not stored.keys().isdisjoint(sections)


def _unchecked(adata: AnnData, key: str, *sections: str) -> Any:
    if not _holds(adata.uns.get(key), *sections):
        raise InputError(f"There is no fitted model under uns[{key!r}]. Run aft.tl.fit first.")
    check_format_version(adata.uns[key]["format_version"], RESULTS_FORMAT_VERSION, f"uns[{key!r}]")
    return adata.uns[key]


def evaluation(adata: AnnData, key: str) -> Evaluation:
    """The results of a fit or of a given score, in today's format, provided that they still describe this cohort."""
    stored = _unchecked(adata, key, "model", "scores")
    if "analysed" not in stored:
        from aftnet_bio._results.upgrade import upgrade  # it builds on this module

        upgrade(adata, key)
    check_same_patients(adata, stored["analysed"], "fit" if "model" in stored else "evaluate_score")
    return stored


def results(adata: AnnData, key: str) -> Results:
    """`evaluation`, for a reader that needs a fit."""
    _unchecked(adata, key, "model")
    return cast(Results, evaluation(adata, key))


def start(adata: AnnData, key: str, record: Mapping[str, Any]) -> None:
    """Replace earlier results, and drop all that was derived from them."""
    _clear(adata, key)
    adata.uns[key] = {"format_version": RESULTS_FORMAT_VERSION, "analysed": analysed(adata)}
    store(adata, key, "start", **record)


def store(adata: AnnData, key: str, step: str, **sections: Any) -> None:
    """Store what a step found, and drop what it outdates. The earlier record stays as it was: a view may share it."""
    stored = {**adata.uns.get(key, {}), **sections}
    for section, remedy in _OUTDATES.get(step, {}).items():
        if section not in sections and stored.pop(section, None):
            _log.warning("The %s is out of date, and was dropped. Run aft.tl.%s again.", section, remedy)
    if codes := warning_codes(stored) | {str(notice): notice.code for notice in _notices(sections)}:
        stored["warning_codes"] = pd.DataFrame(codes.items(), columns=["text", "code"], dtype=object)
    adata.uns[key] = stored


def _notices(value: Any) -> Iterator[Notice]:
    if isinstance(value, Notice):
        yield value
    elif isinstance(value, Mapping | list):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _notices(item)


def warning_codes(stored: Mapping[str, Any]) -> dict[str, str]:
    """By their text, as a file gives back a warning as plain text."""
    return dict(stored["warning_codes"].to_numpy().tolist()) if "warning_codes" in stored else {}


def numbered(entries: Iterable[Any]) -> dict[str, Any]:
    """A list as it is stored, because a name may hold characters that HDF5 keys cannot."""
    return {str(number): entry for number, entry in enumerate(entries)}


def in_order(entries: Mapping[str, Any]) -> list[Any]:
    """The list behind `numbered`, whose order an h5ad file does not keep."""
    return [entries[number] for number in sorted(entries, key=int)]


def fitted_keys(adata: AnnData) -> list[str]:
    return [key for key, stored in adata.uns.items() if _holds(stored, "model")]


def result_keys(adata: AnnData) -> list[str]:
    return [key for key, stored in adata.uns.items() if _holds(stored, "model", "scores")]


def validation(adata: AnnData, key: str) -> Validation:
    return _section(results(adata, key), key, "validation", "validate")


def activity(adata: AnnData, key: str) -> Activity:
    return _section(results(adata, key), key, "activity", "activity")


def comparison(adata: AnnData, key: str) -> Comparison:
    return _section(evaluation(adata, key), key, "comparison", "compare")


# The model, the panel and the enrichment of the model's genes describe no patient, so any part of a cohort gives them.
def model_text(adata: AnnData, key: str) -> str:
    return str(_unchecked(adata, key, "model")["model"])


def panel(adata: AnnData, key: str) -> Panel:
    return _section(_unchecked(adata, key, "model"), key, "panel", "panel")


def enrichment(adata: AnnData, key: str) -> Enrichment:
    return _section(_unchecked(adata, key, "model"), key, "enrichment", "enrich")


def network_name(adata: AnnData, key: str) -> str:
    return str(_unchecked(adata, key, "model")["network"]["name"])


def panel_model(adata: AnnData, key: str) -> Model:
    return from_json(str(panel(adata, key)["model"]), f"uns[{key!r}]['panel']")


def _section(stored: Mapping[str, Any], key: str, section: str, step: str) -> Any:
    if section not in stored:
        raise InputError(f"There are no {section} results under uns[{key!r}]. Run aft.tl.{step} first.")
    return stored[section]


def recipe_table(recipes: Sequence[Recipe]) -> pd.DataFrame:
    """`group` numbers the groups of cohorts that were fitted apart."""
    rows = [
        {"group": group, **vars(each.candidate), "lam": each.lam} for group, own in enumerate(recipes) for each in own
    ]
    return pd.DataFrame(rows)


def stored_recipes(stored: Results) -> list[Recipe]:
    return [
        [Member(Candidate(row.l1_ratio, row.n_genes, row.laplacian, row.role), row.lam) for row in rows.itertuples()]
        for _, rows in stored["recipe"].groupby("group")
    ]


def prediction(adata: AnnData, key: str) -> Prediction | None:
    stored = adata.uns.get(key)
    return stored.get("prediction") if isinstance(stored, Mapping) else None


def store_prediction(adata: AnnData, key: str, scored: Prediction) -> None:
    store(adata, key, "predict", prediction=scored)


def scoring_model(adata: AnnData, key: str) -> Model:
    """The model behind the risks in `obs`: that of `tl.predict`, or else the cohort's own."""
    scored = prediction(adata, key)
    return from_json(str(scored["model"]), f"uns[{key!r}]") if scored else stored_model(adata, key)


def stored_model(adata: AnnData, key: str) -> Model:
    return from_json(model_text(adata, key), f"uns[{key!r}]['model']")


def check_key_is_ours(adata: AnnData, key: str) -> None:
    if key.endswith("_cv"):
        raise InputError(f"The columns of {key!r} would pass for cross-validated ones. Choose another key_added.")
    ours = {"model", "scores", "prediction"}
    if key in adata.uns and not (isinstance(adata.uns[key], Mapping) and ours & set(adata.uns[key])):
        raise InputError(f"uns[{key!r}] holds something else, which would be overwritten. Choose another key_added.")


def clear_all(adata: AnnData) -> None:
    adata.uns.pop("screen", None)
    for key in result_keys(adata):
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


def inherited_leaks(adata: AnnData) -> list[Notice]:
    """The leaks that were found before some patients were held out, when their trace was still sharp."""
    return [Notice("leak", str(text)) for text in cohort_record(adata).get("leaks", ())]


def store_inherited_leaks(adata: AnnData, leaks: list[str]) -> None:
    adata.uns["cohort"]["leaks"] = leaks


def reading_of(adata: AnnData) -> Record:
    return Record.from_uns(adata.uns) or Record()


def was_read(adata: AnnData) -> bool:
    return Record.from_uns(adata.uns) is not None


def store_reading(adata: AnnData, record: Record) -> None:
    adata.uns["cohort"] = record.to_uns()


def announced(warnings: Iterable[Notice]) -> list[str]:
    """Log warnings, and return them for storing."""
    sentences: list[str] = list(warnings)
    for sentence in sentences:
        _log.warning("%s", sentence)
    return sentences


def convergence_warnings(n_unconverged: int, step: str) -> list[Notice]:
    if not n_unconverged:
        return []
    fits = counted(n_unconverged, "fit")
    text = f"The solver stopped short of its tolerance in {fits} of {step}, so the results are approximate."
    return [Notice("not-converged", text)]
