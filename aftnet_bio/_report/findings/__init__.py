"""The findings of a run in plain sentences, for the terminal and the top of the report."""

from dataclasses import replace

from anndata import AnnData

from aftnet_bio._report.findings.causes import causes_finding
from aftnet_bio._report.findings.clinical import clinical_finding
from aftnet_bio._report.findings.genes import gene_finding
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
from aftnet_bio._report.findings.statement import Finding, place
from aftnet_bio._results import slots
from aftnet_bio._results.summary import all_warnings
from aftnet_bio._wording import counted, one_line, some

__all__ = ["NOT_MEASURED", "all_findings", "describe_results"]
_N_PRINTED = 10


def all_findings(adata: AnnData, key: str) -> dict[str, Finding]:
    """By topic, starting with the "headline"."""
    stored = slots.results(adata, key)
    findings = {
        "prediction": prediction_finding(stored),
        "panel": panel_finding(stored),
        "genes": gene_finding(adata, key),
        "pathways": pathway_finding(adata, key),
        "clinical": clinical_finding(stored),
    }
    headline = findings["prediction"]
    if deciding(measurements(stored)) and not any(finding.is_found for finding in findings.values()):
        headline = replace(headline, lead=f"Nothing was found. {headline.lead}")
    if causes := causes_finding(trusted_results(stored)):
        findings["causes"] = causes
    return {"headline": headline} | findings


def describe_results(adata: AnnData, *, key: str = slots.KEY) -> str:
    """Say what an analysis found, in the sentences with which `aftnet run` ends.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`, and any of the later steps.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> print(aft.describe_results(aft.example()))
    GSE4335: 115 patients, 38 events...
    """
    findings, stored = all_findings(adata, key), slots.results(adata, key)
    fit = stored["fit"]
    lines = [
        f"{slots.cohort_fact(adata, 'name', 'cohort')}: {fit['n_samples']:,} patients, {fit['n_events']:,} events; "
        f"{counted(fit['n_selected'], 'gene')} in the score.",
        findings["headline"].text,
        *(f"  In {place(row.name)}: {row.text}" for row in measurements(stored)),
    ]
    for topic in filter(findings.__contains__, ("causes", "panel", "genes", "pathways", "clinical")):
        finding = findings[topic]
        lines.append(f"{topic.capitalize()}: {finding.text}")
        if finding.named:
            names = [f"{one_line(each.name, 60)} ({each.direction})" for each in finding.named]
            lines.append(f"  {some(names, _N_PRINTED)}")
    lines += caveats(stored)
    if warnings := all_warnings(adata, key):
        lines.append(f"The report lists {counted(len(warnings), 'warning')}.")
    return "\n".join(lines)
