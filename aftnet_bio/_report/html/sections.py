"""The sections of the page. Each has a template of its name, and is shown where it has results."""

from collections.abc import Mapping

from aftnet_bio._report.findings.statement import Finding
from aftnet_bio._results.schema import Evaluation

_TITLES = {
    "answer": "Findings",
    "performance": "Performance",
    "panel": "Panel",
    "genes": "Genes",
    "pathways": "Pathways",
    "clinical": "Clinical value",
    "treatment": "Treatment",
    "controls": "Other scores",
    "score_genes": "Its genes",
    "calculator": "Calculator",
    "patients": "Patients",
    "cohorts": "Cohorts",
    "checks": "Checks",
    "methods": "Methods",
    "remark": "REMARK",
    "provenance": "Provenance",
}
_OF_EVERY_PAGE = ("answer", "performance", "patients", "cohorts", "methods", "provenance")
_OF_A_FIT = ("calculator", "checks", "remark")
# These say other things of a score that was given than of one that was trained.
_BY_KIND = ("answer", "cohorts", "methods")


def sections(stored: Evaluation, found: Mapping[str, Finding]) -> dict[str, str]:
    """The titles by id. A section that is neither on every page nor a fit's is shown if it has a finding."""
    shown = {*_OF_EVERY_PAGE, *found, *_OF_A_FIT * ("fit" in stored)}
    return {name: title for name, title in _TITLES.items() if name in shown}


def template_of(section: str, stored: Evaluation) -> str:
    return _template(section, fits="fit" in stored)


def usual_templates(*, fits: bool) -> list[str]:
    """Those that most pages of a fit, or else of a given score, are filled from."""
    usual = (*_OF_EVERY_PAGE, *(*_OF_A_FIT, "panel", "genes", "pathways") * fits)
    return [_template(section, fits=fits) for section in usual]


def _template(section: str, *, fits: bool) -> str:
    return f"{'score_' * (section in _BY_KIND and not fits)}{section}.html"
