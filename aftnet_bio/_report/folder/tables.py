"""The tables of a run's folder. docs/formats.md describes each."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd
from anndata import AnnData

from aftnet_bio import get
from aftnet_bio._results import slots
from aftnet_bio._results.question import unmeasured_candidates
from aftnet_bio._results.summary import LEFT_OUT, NESTED_CV, held_out_of, held_out_results, test_results
from pathways._shared.enrichment import enrichment_table

TABLE_NAMES = (
    *("genes", "coefficients", "screened", "panel", "activity", "themes", "enrichment"),
    *("predictions", "held_out_predictions", "exclusions"),
    *("performance", "panel_performance", "cohorts", "comparison", "hazard_ratios", "subgroups"),
    *("risk_groups", "panel_risk_groups", "score_genes"),
    *("characteristics", "treatment", "treatment_interactions", "treatment_arms"),
    *("panel_characteristics", "panel_treatment", "panel_treatment_interactions"),
)


def run_tables(adata: AnnData, key: str) -> dict[str, pd.DataFrame]:
    """Those of `TABLE_NAMES` that the stored steps allow."""
    stored = slots.evaluation(adata, key)
    tables = _of_fit(adata, key) if "fit" in stored else {"score_genes": get.score_genes(adata, key=key)}
    tables |= {"exclusions": _exclusions(adata, key), "characteristics": get.characteristics(adata, key=key)}
    if "comparison" in stored:
        tables["comparison"] = get.comparison(adata, key=key)
    return tables | (_held_out_tables(adata, key) if held_out_results(stored) else {})


def _of_fit(adata: AnnData, key: str) -> dict[str, pd.DataFrame]:
    stored = slots.results(adata, key)
    tables = {
        "genes": get.genes(adata, key=key),
        "coefficients": get.coefficients(adata, key=key),
        "screened": _screened(adata, key),
        "predictions": get.predictions(adata, key=key),
        "enrichment": get.enrichment(adata, key=key) if "enrichment" in stored else enrichment_table([], [], [], {}),
    }
    if "activity" in stored:
        tables |= {"activity": get.activity(adata, key=key), "themes": get.themes(adata, key=key)}
    if "panel" in stored:
        tables["panel"] = get.panel(adata, key=key)
    return tables


def _screened(adata: AnnData, key: str) -> pd.DataFrame:
    screened = adata.var[adata.var[f"{key}_screened"]]
    columns = {name: screened[f"{key}_{name}"].to_numpy() for name in ("coefficient", "association")}
    for_risk = {"weight": 0.0 - columns["coefficient"], "risk_z": 0.0 - columns["association"]}
    return pd.DataFrame({"gene": screened.index} | columns | for_risk)


def _exclusions(adata: AnnData, key: str) -> pd.DataFrame:
    stored = slots.evaluation(adata, key)
    records = [slots.cohort_record(adata), *slots.combined_cohorts(adata)] * ("fit" in stored)
    records += [result.get("cohort", {}) for result in test_results(stored)]
    tables = [record["exclusions"].assign(cohort=record["name"]) for record in records if "exclusions" in record]
    if "fit" in stored:
        genes, name = (
            slots.results(adata, key)["fit"]["constant_genes"]["gene"],
            slots.cohort_fact(adata, "name", "cohort"),
        )
        tables.append(pd.DataFrame({"kind": "gene", "id": genes, "reason": "constant, outliers aside", "cohort": name}))
        lacking = {"id": unmeasured_candidates(adata), "reason": "a candidate, but not measured"}
        tables.append(pd.DataFrame({"kind": "gene", **lacking, "cohort": name}))
    else:
        for result in test_results(stored):
            unscored = result["data"]["outcome"].index.difference(result["samples"].index)
            columns = {"kind": "sample", "id": unscored, "reason": "the score is missing", "cohort": result["name"]}
            tables.append(pd.DataFrame(columns))
    return pd.concat(table.astype(object) for table in tables)


def _held_out_tables(adata: AnnData, key: str) -> dict[str, pd.DataFrame]:
    whole = held_out_of(adata, key)
    panel = held_out_of(adata, key, panel=True) if "panel" in slots.evaluation(adata, key) else {}
    tables = {"performance": get.performance(adata, key=key), "held_out_predictions": _predictions(whole, panel)}
    if panel:
        tables["panel_performance"] = get.performance(adata, panel=True, key=key)
        tables["panel_characteristics"] = get.characteristics(adata, panel=True, key=key)
    for prefix, results in {"": whole, "panel_": panel}.items():
        if any("treatment" in each for each in results.values()):
            of_treatment = partial(get.treatment, adata, panel=results is panel, key=key)
            tables[f"{prefix}treatment"] = of_treatment()
            tables[f"{prefix}treatment_interactions"] = of_treatment("interactions")
            tables |= {"treatment_arms": of_treatment("arms")} if results is whole else {}
    for name, results in {"risk_groups": whole, "panel_risk_groups": panel}.items():
        if any("risk_groups" in each for title, each in results.items() if title != LEFT_OUT):
            tables[name] = get.risk_groups(adata, panel=results is panel, key=key)
    for name, read in {"cohorts": get.cohorts, "hazard_ratios": get.hazard_ratios, "subgroups": get.subgroups}.items():
        parts = {
            score: read(adata, panel=score == "panel", key=key)
            for score, results in {"whole score": whole, "panel": panel}.items()
            if (results.keys() - {NESTED_CV} if name == "cohorts" else any("clinical" in r for r in results.values()))
        }
        if parts:
            tables[name] = pd.concat(parts, names=["score", None]).reset_index(level="score")
    return tables


def _predictions(whole: Mapping[str, Mapping[str, Any]], panel: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    predicted, samples = ["risk", "risk_group", "median_time"], {}
    for name, result in whole.items():
        if "left_out" in result:  # its patients are listed under their own cohorts
            continue
        table = result["samples"].reindex(columns=[*predicted, "time", "event", "fold"]).astype({"fold": "Int64"})
        if "competing" in result["samples"]:
            table["competing"] = result["samples"]["competing"]
        samples[name] = table.join(panel[name]["samples"][predicted].add_prefix("panel_")) if name in panel else table
    table = pd.concat(samples, names=["cohort", "sample"]).reset_index()
    # R reads True and False as text. These come last, so that no other column moves.
    table["status"] = table["event"].astype(int)
    if "competing" in table:
        table["cause"] = table["status"] + 2 * table["competing"].eq(True)
    return table
