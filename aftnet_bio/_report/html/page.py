"""Filling the page's templates."""

import base64
import hashlib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

import pandas as pd
from anndata import AnnData
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from aftnet_bio import _wording as wording
from aftnet_bio._discovery.effects import SIGNIFICANCE
from aftnet_bio._report import findings
from aftnet_bio._report.html import flow, tables
from aftnet_bio._report.html.figures import FigureWriter, Panel
from aftnet_bio._report.html.methods import methods_paragraph
from aftnet_bio._results import slots
from aftnet_bio._results.schema import Results
from aftnet_bio._results.summary import NESTED_CV, all_warnings, held_out_results
from aftnet_bio._validation.intervals import CROSS_VALIDATION_VARIANCE, N_BOOTSTRAP
from aftnet_bio.pl._drawing import diagnostics, performance, signature, subnetwork, survival
from aftnet_bio.pl._drawing.enrichment import dot_plot

_MAX_TEXT = 3000


def render_page(adata: AnnData, key: str, genes: pd.DataFrame, save: FigureWriter) -> str:
    stored, model = slots.results(adata, key), slots.stored_model(adata, key)
    fit, held_out = stored["fit"], held_out_results(stored)
    figures = {
        "cv_curve": save("cv_curve", diagnostics.cv_curve(fit)),
        "paths": save("paths", diagnostics.paths(fit, diagnostics.best_candidate(fit))),
        "residuals": save("residuals", diagnostics.residuals(stored)),
    }
    if len(genes):
        figures["coefficients"] = save("coefficients", signature.coefficients(genes))
        figures["heatmap"] = save("heatmap", signature.heatmap(adata, key, genes))
    if "validation" in stored and len(stored["validation"]["comparisons"]) > 1:
        figures["comparison"] = save("comparison", performance.comparison(stored["validation"]))
    pathways = _pathways(stored, genes, figures, save)
    script = _asset("report.js")
    return (
        _environment()
        .get_template("report.html")
        .render(
            stored=stored,
            fit=fit,
            model=model,
            name=slots.cohort_fact(adata, "name", "cohort"),
            endpoint=wording.endpoint_name(model.training.endpoint),
            held_out=held_out,
            # Last, so that with very many test cohorts it is their figures that the page leaves out.
            held_out_panels=_held_out_panels(held_out, save),
            figures=figures,
            core_sentence=wording.with_short_words(findings.core_sentence(adata, key)),
            pathway_sentence=wording.with_short_words(findings.pathway_sentence(stored)),
            warnings=all_warnings(adata, key),
            flows=flow.flows(adata, key),
            records=flow.cohort_records(adata, key),
            inputs=flow.inputs(adata, key),
            genes=tables.gene_table(genes),
            pathways=pathways,
            methods=methods_paragraph(adata, key, model),
            style=_asset("report.css"),
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
    )


def _pathways(
    stored: Results, genes: pd.DataFrame, figures: dict[str, Panel], save: FigureWriter
) -> dict[str, Any] | None:
    if "enrichment" not in stored:
        return None
    enrichment, part = stored["enrichment"], None
    if len(enrichment["table"]):
        figures["enrichment"] = save("enrichment", dot_plot(enrichment))
    if len(enrichment["edges"]):
        part = subnetwork.excerpt(enrichment, genes)
        figures["subnetwork"] = save("subnetwork", subnetwork.subnetwork(part))
    return tables.pathway_table(enrichment, part) | {"excerpt": part}


def _held_out_panels(held_out: Mapping[str, Any], save: FigureWriter) -> dict[str, list[Panel]]:
    drawings = {
        "kaplan_meier": ("samples", survival.kaplan_meier),
        "auc": ("over_time", performance.auc),
        "calibration": ("calibration", performance.calibration),
    }
    return {
        name: [
            save(f"{stem}_{'nested_cv' if name == NESTED_CV else f'test{number}'}", drawing(name, result))
            for stem, (table, drawing) in drawings.items()
            if table in result
        ]
        for number, (name, result) in enumerate(held_out.items(), start=1)
    }


def _asset(name: str) -> Markup:
    return Markup(files(__package__).joinpath("templates", name).read_text(encoding="utf-8"))


def _showable(value: Any) -> Any:
    return wording.one_line(value, _MAX_TEXT) if isinstance(value, str) and not isinstance(value, Markup) else value


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_showable,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = tables.JSON_OPTIONS
    environment.filters |= {
        "number": wording.number,
        "p_value": wording.p_value,
        "one_line": wording.one_line,
        "counted": wording.counted,
        "metric": performance.metric_text,
        "hazard_ratio": performance.hazard_ratio_text,
        "thousands": "{:,}".format,
        "percent": wording.percent,
    }
    environment.globals |= {
        "NESTED_CV": NESTED_CV,
        "NOT_MEASURED": findings.NOT_MEASURED,
        "CHANCE": performance.CHANCE,
        "CROSS_VALIDATION_VARIANCE": CROSS_VALIDATION_VARIANCE,
        "N_BOOTSTRAP": N_BOOTSTRAP,
        "SIGNIFICANCE": SIGNIFICANCE,
        "DISTRIBUTION_NAMES": wording.DISTRIBUTION_NAMES,
    }
    return environment
