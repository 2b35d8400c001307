"""Filling the page's templates."""

import base64
import hashlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from functools import cache
from importlib.resources import files
from itertools import count
from typing import Any

from anndata import AnnData
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from aftnet_bio import _wording as wording
from aftnet_bio import get
from aftnet_bio._discovery.comparison import N_RANDOM_LISTS, RANDOM_LISTS
from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._report import findings
from aftnet_bio._report.findings import prediction
from aftnet_bio._report.findings.adjusted import adjusted_key
from aftnet_bio._report.findings.genes import core_sentence
from aftnet_bio._report.findings.pathways import enrichment_sentence
from aftnet_bio._report.findings.statement import Finding
from aftnet_bio._report.findings.trust import trust_sentences
from aftnet_bio._report.html import calculator, flow, formulas, gallery, patients, remark, tables
from aftnet_bio._report.html.figures import FigureWriter
from aftnet_bio._report.html.methods import methods_paragraph
from aftnet_bio._report.html.sections import sections, template_of, usual_templates
from aftnet_bio._results import slots
from aftnet_bio._results.question import question_of
from aftnet_bio._results.schema import Evaluation
from aftnet_bio._results.scores import genes_of, given_scores, pooled_others
from aftnet_bio._results.slots import in_order
from aftnet_bio._results.summary import (
    LEFT_OUT,
    NESTED_CV,
    all_warnings,
    held_out_results,
    left_out_results,
    test_results,
)
from aftnet_bio._validation.intervals import CROSS_VALIDATION_VARIANCE
from aftnet_bio._validation.performance import is_widened, plain_p
from aftnet_bio._validation.verdicts import verdict_text
from aftnet_bio.pl._drawing import performance, subnetwork
from aftnet_bio.pl._drawing.panel import signature_name
from aftnet_bio.pl._held_out import independent_tests
from pathways._shared.gene_sets import readable_term

_MAX_TEXT = 3000
_N_LINKED_GENES = 64
# The compiled templates serve every page, and each page numbers its figures from 1.
_figure_numbers: ContextVar[Iterator[int]] = ContextVar("figure_numbers")


def render_page(adata: AnnData, key: str, save: FigureWriter) -> str:
    stored, found = slots.evaluation(adata, key), findings.all_findings(adata, key)
    script = Markup("\n").join(map(_asset, ("report.js", "calculator.js")))
    own = _of_fit(adata, key, found, save) if "fit" in stored else _of_given_score(adata, key, save)
    _figure_numbers.set(count(1))
    return (
        _environment()
        .get_template("report.html")
        .render(
            stored=stored,
            found=found,
            sections=sections(stored, found),
            **own,
            **_held_out(stored),
            adjusted=_adjusted(adata, key),
            question=question_of(adata),
            patients=patients.patient_tables(adata, key),
            arms=patients.arm_tables(adata, key),
            warnings=all_warnings(adata, key),
            records=flow.cohort_records(adata, key),
            inputs=flow.inputs(adata, key),
            methods=methods_paragraph(adata, key),
            style=_asset("report.css"),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
    )


def _of_fit(adata: AnnData, key: str, found: Mapping[str, Finding], save: FigureWriter) -> dict[str, Any]:
    stored, model = slots.results(adata, key), slots.stored_model(adata, key)
    panel = slots.panel_model(adata, key) if "panel" in stored else None
    pathways = subnetwork.named_pathways(stored) if found["pathways"].is_found else {}
    excerpt = subnetwork.around(adata, key, pathways, _N_LINKED_GENES) if pathways else None
    figures = {name: save(name, plot) for name, plot in gallery.figures(adata, key, panel or model, excerpt)}
    has_panel = panel is not None and len(panel.score.genes) > 0
    return {
        "fit": stored["fit"],
        "model": model,
        "name": slots.cohort_fact(adata, "name", "cohort"),
        "endpoint": wording.endpoint_name(model.training.endpoint),
        "figures": figures,
        "confirming": independent_tests(stored, "genes"),
        "adjusted_key": adjusted_key(stored),
        "core_sentence": core_sentence(stored),
        "flows": flow.flows(adata, key),
        "panel": panel if has_panel else None,
        "formula": formulas.formula(panel.score) if panel else [],
        "listings": formulas.listings(panel) if panel else [],
        "calculator": calculator.calculator(adata, key, panel) if panel and has_panel else None,
        "genes": tables.gene_table(adata, key),
        "named_genes": tables.named_gene_table(adata, key, [each.name for each in found["genes"].named]),
        "largest_weights": tables.largest_weights(adata, key),
        "trust": trust_sentences(stored),
        "themes": tables.theme_table(adata, key),
        "enriched": tables.enrichment_table(stored) if "enrichment" in figures else None,
        "enrichment_sentence": enrichment_sentence(stored) if "enrichment" in stored else "",
        "highlights": tables.highlights(pathways, excerpt) if excerpt else [],
        "remark": remark.checklist(stored),
    }


def _of_given_score(adata: AnnData, key: str, save: FigureWriter) -> dict[str, Any]:
    stored = slots.evaluation(adata, key)
    score = given_scores(stored)[0]
    return {
        "name": score["name"],
        "endpoint": wording.endpoint_name(slots.cohort_fact(adata, "endpoint")),
        "figures": {name: save(name, plot) for name, plot in gallery.figures_of_given_score(adata, key)},
        "test_flows": flow.flows_of_tests(stored),
        "score_genes": genes_of(score),
        "pooled_others": pooled_others(stored),
    }


def _held_out(stored: Evaluation) -> dict[str, Any]:
    return {
        "held_out": held_out_results(stored),
        "main": prediction.main_results(stored),
        "main_of_panel": prediction.main_results(stored, panel=True),
        "suffixes": gallery.file_suffixes(stored),
        "measured": prediction.measurements(stored),
        "panel_measured": {row.name: row for row in prediction.measurements(stored, panel=True)},
        "spread": prediction.spread_sentences(stored),
        "is_miscalibrated": any(prediction.miscalibrated(stored, panel=each) for each in {False, "panel" in stored}),
        "caveats": prediction.caveats(stored),
        "compared": in_order(stored["comparison"]["sets"]) if "comparison" in stored else [],
        "clinical": gallery.clinical_results(stored),
    }


def _adjusted(adata: AnnData, key: str) -> list[dict[str, Any]]:
    """Who was adjusted for what, where there are several cohorts and some have factors."""
    stored = slots.evaluation(adata, key)
    if len(test_results(stored)) + len(left_out_results(stored)) < 2:
        return []
    table = get.cohorts(adata, key=key)
    return table.to_dict("records") if table["adjusted_for"].any() else []


def compile_templates(*, fits: bool) -> None:
    for name in ("report.html", "parts.html", *usual_templates(fits=fits)):
        _environment().get_template(name)


def _asset(name: str) -> Markup:
    return Markup(files(__package__).joinpath("templates", name).read_text(encoding="utf-8"))


def _showable(value: Any) -> Any:
    return wording.one_line(value, _MAX_TEXT) if isinstance(value, str) and not isinstance(value, Markup) else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_showable,
        lstrip_blocks=True,
        optimized=False,  # a command renders each template once, so optimising costs more than it saves
    )
    environment.policies["json.dumps_kwargs"] = tables.JSON_OPTIONS
    environment.filters |= {
        "number": wording.number,
        "p_value": wording.p_value,
        "one_line": wording.one_line,
        "counted": wording.counted,
        "horizon_name": wording.horizon_name,
        "metric": performance.metric_text,
        "hazard_ratio": performance.hazard_ratio_text,
        "thousands": "{:,}".format,
        "percent": wording.percent,
        "interval": lambda values: wording.with_interval(*values),
        "readable": readable_term,
        "signature_name": signature_name,
        "verdict_text": verdict_text,
        "is_widened": is_widened,
        "plain_p": plain_p,
    }
    environment.globals |= {
        "template_of": template_of,
        "next_figure": lambda: next(_figure_numbers.get()),
        "TOPICS": findings.TOPICS,
        "RANDOM_LISTS": RANDOM_LISTS,
        "NESTED_CV": NESTED_CV,
        "LEFT_OUT": LEFT_OUT,
        "ALL_TESTS": prediction.ALL_TESTS,
        "HELD_MARKS": tables.HELD_MARKS,
        "N_RANDOM_LISTS": N_RANDOM_LISTS,
        "NOT_MEASURED": findings.NOT_MEASURED,
        "CHANCE": performance.CHANCE,
        "CROSS_VALIDATION_VARIANCE": CROSS_VALIDATION_VARIANCE,
        "SIGNIFICANCE": SIGNIFICANCE,
        "DISTRIBUTION_NAMES": wording.DISTRIBUTION_NAMES,
    }
    return environment
