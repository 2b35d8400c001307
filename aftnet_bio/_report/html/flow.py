"""What was read, what was left out and why, and what remains at each step."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from anndata import AnnData

from aftnet_bio._results import slots
from aftnet_bio._results.question import candidates_of
from aftnet_bio._results.schema import Evaluation, Results
from aftnet_bio._results.summary import test_results
from aftnet_bio._wording import counted, one_line

_MAX_REASONS, _N_EXAMPLES, _MAX_FILES = 8, 3, 12


@dataclass(frozen=True)
class Loss:
    count: int
    reason: str
    examples: str = ""


@dataclass(frozen=True)
class Stage:
    """`losses` lie between this stage and the next."""

    count: int
    label: str
    losses: list[Loss] = field(default_factory=list)


def _record(holder: Mapping[str, Any]) -> Mapping[str, Any]:
    record = holder.get("cohort")
    return record if isinstance(record, Mapping) else {}


def cohort_records(adata: AnnData, key: str) -> list[Mapping[str, Any]]:
    """The records of reading, the training cohorts' first. An AnnData that the user built has none."""
    stored = slots.evaluation(adata, key)
    records = ([*slots.combined_cohorts(adata)] or [slots.cohort_record(adata)]) * ("fit" in stored)
    records += [{**_record(result), "name": result["name"]} for result in test_results(stored)]
    return [record for record in records if "exclusions" in record]


def flows(adata: AnnData, key: str) -> dict[str, Any]:
    """The stages of the `genes`, and of the samples of each cohort in `training` and in `tests`."""
    stored, record = slots.results(adata, key), slots.cohort_record(adata)
    fit = stored["fit"]
    samples = _reading(record, "sample", fit["n_samples"])
    samples.append(Stage(fit["n_samples"], f"in training, with {counted(fit['n_events'], 'event')}"))
    sizes = stored["cohorts"].set_index("name") if "cohorts" in stored else pd.DataFrame()
    parts = {
        part["name"]: [
            *_reading(part, "sample", size["n_samples"]),
            Stage(size["n_samples"], f"in training, with {counted(size['n_events'], 'event')}"),
        ]
        for part in slots.combined_cohorts(adata)
        if part["name"] in sizes.index
        for size in [sizes.loc[part["name"]]]
    }
    training = parts or {slots.cohort_fact(adata, "name", "cohort"): samples}
    return {
        "training": training,
        "genes": _reading(record, "gene", fit["n_genes"]) + _selection(stored, _not_candidates(adata, stored)),
        "tests": flows_of_tests(stored),
    }


def flows_of_tests(stored: Evaluation) -> dict[str, list[Stage]]:
    flows = {}
    for result in test_results(stored):
        n_tested, n_given = (
            result["n_samples"],
            len(result["data"]["outcome"] if "data" in result else result["samples"]),
        )
        stages = _reading(_record(result), "sample", n_given) or [Stage(n_given, "given")] * (n_given > n_tested)
        for stage in stages:
            stage.losses.append(Loss(n_given - n_tested, "the score is missing"))
        flows[result["name"]] = [*stages, Stage(n_tested, f"tested, with {counted(result['n_events'], 'event')}")]
    return flows


def _reading(record: Mapping[str, Any], kind: str, n_used: int) -> list[Stage]:
    n_read = record.get(f"n_{kind}s_read", 0)
    if "exclusions" not in record or not n_read:
        return []
    losses = _losses(record["exclusions"].query("kind == @kind"))
    if (rest := n_read - n_used - sum(loss.count for loss in losses)) > 0:
        losses.append(Loss(rest, "merged with another row, or removed after loading"))
    return [Stage(n_read, "read", losses)]


def _losses(exclusions: pd.DataFrame) -> list[Loss]:
    groups = sorted(exclusions.groupby("reason", sort=False, observed=True)["id"], key=lambda group: -len(group[1]))
    losses = [
        Loss(
            len(ids),
            one_line(reason, 200),
            ", ".join(one_line(name, 32) for name in ids[:_N_EXAMPLES]) + ", …" * (len(ids) > _N_EXAMPLES),
        )
        for reason, ids in groups[:_MAX_REASONS]
    ]
    if others := groups[_MAX_REASONS:]:
        losses.append(Loss(sum(len(ids) for _, ids in others), f"for {counted(len(others), 'other reason')}"))
    return losses


def _not_candidates(adata: AnnData, stored: Results) -> int:
    """Of the genes that vary."""
    return int((~candidates_of(adata) & ~adata.var_names.isin(stored["fit"]["constant_genes"]["gene"])).sum())


def _selection(stored: Results, n_others: int) -> list[Stage]:
    fit = stored["fit"]
    n_genes, n_constant, n_screened, n_selected = (
        fit["n_genes"],
        fit["n_constant"],
        fit["n_screened"],
        fit["n_selected"],
    )
    unscreened = [Loss(n_constant, "constant"), Loss(n_others, "not among the candidates")]
    unscreened.append(Loss(n_genes - n_constant - n_others - n_screened, "did not pass screening"))
    stages = [
        Stage(n_genes, "analysed", unscreened),
        Stage(n_screened, "entered the fit", [Loss(n_screened - n_selected, "set to zero by the penalty")]),
    ]
    if "stability" not in stored:
        return [*stages, Stage(n_selected, "in the score")]
    n_core = stored["stability"]["n_core"]
    unstable = Loss(n_selected - n_core, "not shown to stand out from chance")
    return [*stages, Stage(n_selected, "in the score", [unstable]), Stage(n_core, "in the core signature")]


def inputs(adata: AnnData, key: str) -> list[dict[str, Any]]:
    """The files of each cohort and of the other options, with their checksums."""
    tables = [(record["name"], record["inputs"]) for record in cohort_records(adata, key)]
    if "inputs" in (provenance := slots.evaluation(adata, key)["provenance"]):
        tables.append(("Options", provenance["inputs"]))
    return [
        {"role": role, "files": table.head(_MAX_FILES).to_dict("records"), "n_more": max(len(table) - _MAX_FILES, 0)}
        for role, table in tables
        if len(table)
    ]
