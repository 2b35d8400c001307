"""`tl.panel`."""

import logging
import os
from collections.abc import Iterable
from typing import Any, cast

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._choices import check_count
from aftnet_bio._discovery.panel import PANEL_SIZE, availability, curve_sizes, distil, panel_table
from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.export import export_model
from aftnet_bio._fitting.pipeline import Fit, fit_study
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.json_format import to_json
from aftnet_bio._parallel.blas import one_blas_thread
from aftnet_bio._parallel.workers import Workers
from aftnet_bio._results import slots
from aftnet_bio._results.evidence import all_patients_of_test
from aftnet_bio._results.schema import Panel, TestResult
from aftnet_bio._results.study import fitted_study, gene_column
from aftnet_bio._results.summary import test_results
from aftnet_bio._wording import Notice, counted, listed
from aftnet_bio.tl._assay import assay_genes, assay_leaks
from aftnet_bio.tl._held_out import cross_validate, measure_test

_log = logging.getLogger(__name__)

_NARROW_SHARE = 0.25


def panel(
    adata: AnnData,
    n_genes: int = PANEL_SIZE,
    *,
    genes: str | os.PathLike[str] | Iterable[str] | None = None,
    species: str = "human",
    n_jobs: int = 1,
    scheduler: Any = None,
    key: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Distil the score into a short list of genes that a lab can measure.

    Genes that every training and test cohort measured are preferred. `tl.validate` chooses the panel afresh in every
    fold, and `tl.evaluate` tests it beside the whole score. If those steps have already run, they are repeated now.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    n_genes
        The size of the panel.
    genes
        The genes that the lab's assay can measure, as a list or the path of a file. The panel, its stand-ins and the
        panels of every fold are chosen among these. The whole score stays as it is.
    species
        The species of those gene ids.
    n_jobs, scheduler
        As in `tl.validate`, if that is repeated.
    key
        The `key_added` of `tl.fit`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Sets `uns[key]["panel"]`, which `get.panel` and `get.model(panel=True)` read, and
    `var["aftnet_in_tests"]`.

    Examples
    --------
    >>> adata = aft.example()
    >>> aft.tl.panel(adata, 5)
    >>> len(aft.get.panel(adata))
    5
    """
    target, n_genes = slots.working_copy(adata, copy), check_count("n_genes", n_genes)
    (study, _), stored = fitted_study(target, key), slots.results(target, key)
    on_assay, notices = (None, []) if genes is None else assay_genes(pd.Index(study.genes), genes, species)
    all_tests = [result.copy() for result in test_results(stored)]
    tests = [result for result in all_tests if "data" in result]
    with one_blas_thread():
        in_tests = np.ones(len(study.genes), dtype=bool)
        if f"{key}_in_tests" in target.var:
            in_tests &= gene_column(target, study, key, "in_tests")
        for result in tests:
            in_tests &= all_patients_of_test(result["data"], study).varies
        name = slots.cohort_fact(target, "name", "cohort")
        fit = fit_study(study, n_jobs)
        chosen = _choose(study, fit, n_genes, availability(study, in_tests, on_assay), name)
        offered = fit.predictor.genes != 0 if on_assay is None else on_assay
        chosen["warnings"] = [*slots.announced(_narrowed(study, offered, in_tests)), *chosen["warnings"]]
        if on_assay is not None:
            leaks = assay_leaks(study, on_assay)
            chosen["assay_genes"], chosen["n_assay_genes"] = study.genes[on_assay], int(on_assay.sum())
            chosen["leaked"] = bool(leaks)
            chosen["warnings"] = [*slots.announced(notices + leaks), *chosen["warnings"]]
        slots.store(target, key, "panel", panel=chosen)
        target.var[f"{key}_in_tests"] = study.by_given_gene(in_tests)
        for result in tests:
            measured, _ = measure_test(target, study, key, result["data"], result["n_shared_patients"])
            result.pop("panel_sizes", None)  # the new panel may not be testable here
            result.update(cast(TestResult, measured | {"warnings": result["warnings"]}))
        slots.store(target, key, "panel", tests=slots.numbered(all_tests))
        if "validation" in stored:
            _validate_again(target, study, key, Workers(n_jobs, scheduler))
    _log.info("The panel has %s.", counted(chosen["n_genes"], "gene"))
    return target if copy else None


def _choose(study: Study, fit: Fit, n_genes: int, available: np.ndarray, name: str) -> Panel:
    chosen = distil(fit, curve_sizes(n_genes), available)[n_genes]
    table, model = panel_table(study, fit, chosen, available), export_model(study, fit, chosen, name)
    places = [model.score.genes.index(gene) for gene in table["gene"]]
    for position, field in enumerate(("lower", "upper", "center", "scale"), start=2):
        table.insert(position, field, getattr(model.score.scaling, field)[places])
    scores = [np.concatenate([design.score(each.genes) for design in fit.designs]) for each in (chosen, fit.predictor)]
    short = f"The panel has {counted(len(table), 'gene')}, not {n_genes:,}: no further gene adds to it."
    return Panel(
        n_asked=n_genes,
        n_genes=len(table),
        model=to_json(model),
        table=table,
        correlation_with_score=float(np.corrcoef(scores[0], scores[1])[0, 1]) if len(table) else np.nan,
        warnings=slots.announced([Notice("short-panel", short)] * (len(table) < n_genes)),
    )


def _narrowed(study: Study, offered: np.ndarray, in_tests: np.ndarray) -> list[Notice]:
    """A warning if a cohort with few genes, rather than the evidence, decides which genes can enter."""
    cohorts = zip(study.cohorts, cohort_designs(study), strict=True)
    measured = {cohort.name: design.varies & offered for cohort, design in cohorts}
    measured["the test data"] = in_tests & offered
    n_shared = np.all(list(measured.values()), axis=0).sum()
    if n_shared >= _NARROW_SHARE * offered.sum():
        return []
    counts = listed([f"{mask.sum():,} in {name}" for name, mask in measured.items() if mask.sum() < offered.sum()])
    text = (
        f"Only {n_shared:,} of the {offered.sum():,} genes on offer were measured in every cohort, and the panel takes "
        f"these first, so it may lack the strongest genes. There are {counts}. Check that the files are complete, or "
        "leave out the cohort with the fewest for a wider choice."
    )
    return [Notice("few-shared-genes", text)]


def _validate_again(adata: AnnData, study: Study, key: str, workers: Workers) -> None:
    earlier = slots.validation(adata, key)
    horizons, compared = list(earlier["horizons"]), "network_verdict" in earlier
    cross_validate(adata, study, key, workers, earlier["n_folds"], horizons, compare_networks=compared)
