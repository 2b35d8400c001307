"""The findings of a run in plain sentences, for the terminal and the top of the report."""

from dataclasses import replace

from anndata import AnnData

from aftnet_bio._report.findings.causes import causes_finding
from aftnet_bio._report.findings.clinical import clinical_finding
from aftnet_bio._report.findings.genes import gene_finding
from aftnet_bio._report.findings.given_score import controls_finding, coverage_finding, prognosis_finding
from aftnet_bio._report.findings.panel import panel_finding
from aftnet_bio._report.findings.pathways import pathway_finding
from aftnet_bio._report.findings.prediction import (
    NOT_MEASURED,
    caveats,
    deciding,
    measurements,
    prediction_finding,
    trusted_results,
)
from aftnet_bio._report.findings.question import question_findings
from aftnet_bio._report.findings.statement import Finding, place
from aftnet_bio._results import slots
from aftnet_bio._results.conditions import condition
from aftnet_bio._results.question import question_of
from aftnet_bio._results.schema import Evaluation
from aftnet_bio._results.summary import all_warnings
from aftnet_bio._wording import counted, some

__all__ = ["NOT_MEASURED", "TOPICS", "all_findings", "describe_results"]
_N_PRINTED = 10
# The findings that follow the headline, in their order.
TOPICS = {
    "causes": "Causes",
    "panel": "Panel to measure",
    "genes": "Genes to follow up",
    "pathways": "Pathways",
    "clinical": "Clinical",
    "treatment": "Treatment",
    "candidates": "Candidates",
    "controls": "Other scores",
    "score_genes": "Its genes",
}


def all_findings(adata: AnnData, key: str) -> dict[str, Finding]:
    """By topic, starting with the "headline"."""
    stored = slots.evaluation(adata, key)
    findings = _of_fit(adata, key) if "fit" in stored else _of_given_score(stored) | question_findings(adata, key)
    for topic in ("headline", "prediction"):
        if findings[topic].is_found:
            findings[topic] = replace(findings[topic], details=[*condition(stored), *findings[topic].details])
    if causes := causes_finding(trusted_results(stored)):
        findings["causes"] = causes
    return findings


def _of_fit(adata: AnnData, key: str) -> dict[str, Finding]:
    stored = slots.results(adata, key)
    findings = {
        "prediction": prediction_finding(stored),
        "panel": panel_finding(stored),
        "genes": gene_finding(adata, key),
        "pathways": pathway_finding(adata, key),
        "clinical": clinical_finding(stored),
    } | question_findings(adata, key)
    headline = findings["prediction"]
    if deciding(measurements(stored)) and not any(finding.is_found for finding in findings.values()):
        headline = replace(headline, lead=f"Nothing was found. {headline.lead}")
    return {"headline": headline} | findings


def _of_given_score(stored: Evaluation) -> dict[str, Finding]:
    prognosis = prognosis_finding(stored)
    findings = {"headline": prognosis, "prediction": prognosis, "clinical": clinical_finding(stored)}
    others = {
        "controls": controls_finding(stored, is_prognostic=prognosis.is_found),
        "score_genes": coverage_finding(stored),
    }
    return findings | {topic: finding for topic, finding in others.items() if finding}


def describe_results(adata: AnnData, *, key: str = slots.KEY) -> str:
    """Say what an analysis found, in the sentences with which `aftnet run` ends.

    Parameters
    ----------
    adata
        A cohort after `tl.fit` and any of the later steps, or after `tl.evaluate_score`.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> print(aft.describe_results(aft.example()))
    GSE4335: 115 patients, 38 events...
    """
    findings, stored = all_findings(adata, key), slots.evaluation(adata, key)
    lines = [findings["headline"].text, *(f"  In {place(row.name)}: {row.text}" for row in measurements(stored))]
    if asked := question_of(adata).sentences():
        lines.insert(0, " ".join(asked))
    if "fit" in stored:
        fit = slots.results(adata, key)["fit"]
        sizes = f"{fit['n_samples']:,} patients, {fit['n_events']:,} events; {counted(fit['n_selected'], 'gene')}"
        lines.insert(0, f"{slots.cohort_fact(adata, 'name', 'cohort')}: {sizes} in the score.")
    else:
        lines += [
            f"  In {place(row.cohort)}: Not evaluated, as {row.reason}." for row in stored["not_evaluated"].itertuples()
        ]
    for topic in filter(findings.__contains__, TOPICS):
        finding = findings[topic]
        lines.append(f"{TOPICS[topic]}: {finding.text}")
        if finding.named:
            lines.append(f"  {some([each.text for each in finding.named], _N_PRINTED, '; ')}")
    lines += caveats(stored)
    if warnings := all_warnings(adata, key):
        lines.append(f"The report lists {counted(len(warnings), 'warning')}.")
    return "\n".join(lines)
