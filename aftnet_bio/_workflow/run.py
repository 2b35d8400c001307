"""From cohorts to a run's folder, through the same `pp` and `tl` steps that a notebook calls."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio import pp, tl
from aftnet_bio._anndata.enrich import check_gene_sets_match, gene_set_labels
from aftnet_bio._anndata.extract import screen_record, study_of
from aftnet_bio._anndata.slots import KEY, clear, holds_fit
from aftnet_bio._gene_tables import WEIGHT_NAMES, read_disease_genes, read_gene_values
from aftnet_bio._model.covariates import check_covariates, learn_covariates
from aftnet_bio._output.folder import COMPLETION_FILES, RunFolder
from aftnet_bio._output.run_files import INCOMPLETE, results_folder, write_data, write_model, write_presentation
from aftnet_bio._pipeline.settings import PRESETS, Settings
from aftnet_bio._resampling.workers import connect
from aftnet_bio._workflow.cohorts import TestCohort, external, hold_out, on_shared_genes
from aftnet_bio._workflow.knowledge import Knowledge, checksum
from data_adapters import InputError
from data_adapters._shared.progress import progress

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Plan:
    """Everything that was asked for, but the cohorts. `fit` holds the options of `tl.fit`."""

    out: Path
    overwrite: bool
    knowledge: Knowledge
    screen: str
    n_genes: int | None
    disease_genes: Path | None
    disease: str | None
    penalty_weights: Path | None
    fit: dict[str, Any]
    test_fraction: float | None
    test_scaling: str
    horizons: tuple[float, ...]
    pathway_permutations: int
    quick: bool
    jobs: int
    scheduler: str | None
    command: str

    def __post_init__(self) -> None:
        if self.disease is not None and self.disease_genes is None:
            raise InputError("--disease selects rows of a table. Give that table with --disease-genes FILE.")


def run(load_cohorts: Callable[[], Sequence[AnnData]], plan: Plan) -> AnnData:
    """`load_cohorts` gives the training cohort, then the test cohorts. Every input is checked before any fitting."""
    with results_folder(plan.out, overwrite=plan.overwrite) as folder, connect(plan.scheduler) as cluster:
        adata, tests = _prepare_cohorts(load_cohorts(), plan)
        gene_sets = _attach_knowledge(adata, plan)
        _fit(adata, plan)
        write_model(adata, folder.staging, KEY)
        with _keeping_the_model(adata, folder):
            for test in tests:
                tl.evaluate(adata, test.adata, horizons=plan.horizons, **test.options)
            workers: dict[str, Any] = {"n_jobs": plan.jobs, "scheduler": cluster}
            if not plan.quick:
                tl.validate(adata, horizons=plan.horizons, **workers)
                tl.stability(adata, **workers)
            if gene_sets is not None:
                tl.enrich(adata, gene_sets, n_permutations=0 if plan.quick else plan.pathway_permutations, **workers)
                adata.uns[KEY]["enrichment"] |= gene_set_labels(plan.knowledge.gene_sets, plan.knowledge.kegg)
            write_data(adata, folder.staging, KEY)
            with progress("Writing the report", None):
                write_presentation(adata, folder.staging, KEY)
        folder.publish()
    return adata


def _prepare_cohorts(cohorts: Sequence[AnnData], plan: Plan) -> tuple[AnnData, list[TestCohort]]:
    adata, tests = cohorts[0], external(cohorts[1:], plan.test_scaling)
    settings = Settings(covariates=plan.fit["covariates"], categorical=plan.fit["categorical"])
    # Checked as given, while the records that reveal a leak are still there.
    screen_record(adata)
    study_of(adata, settings, np.ones(adata.n_vars))
    # The source may be an earlier analysis. Its records speak of that analysis, not of this one.
    adata.uns.pop("screen", None)
    for key in [key for key, stored in adata.uns.items() if holds_fit(stored)]:
        clear(adata, key)
    adata = on_shared_genes(adata, tests, PRESETS[plan.fit["preset"]].outliers)
    if plan.test_fraction:
        adata, held_out = hold_out(adata, plan.test_fraction, plan.fit["seed"])
        tests.insert(0, held_out)
    coding = learn_covariates(study_of(adata, settings, np.ones(adata.n_vars)).clinical)
    for test in tests:
        try:
            check_covariates(coding, test.adata.obs)
        except InputError as error:
            raise InputError(f"Test cohort {test.options['name']}: {error}") from error
    return adata, tests


def _attach_knowledge(adata: AnnData, plan: Plan) -> dict[str, list[str]] | None:
    graph, gene_sets = plan.knowledge.graph(), plan.knowledge.sets()
    pp.network(adata, graph)
    if gene_sets is not None:
        check_gene_sets_match(gene_sets, adata.var_names)
    scores = plan.disease_genes and read_disease_genes(plan.disease_genes, plan.disease, plan.knowledge.species)
    pp.screen(adata, plan.screen, n_genes=plan.n_genes, disease_genes=scores)
    return gene_sets


def _fit(adata: AnnData, plan: Plan) -> None:
    weights = plan.penalty_weights and read_gene_values(plan.penalty_weights, WEIGHT_NAMES, plan.knowledge.species)
    with progress("Tuning and fitting", None):
        tl.fit(adata, penalty_weights=weights, n_jobs=plan.jobs, **plan.fit)
    files = [*plan.knowledge.files, *filter(None, (plan.disease_genes, plan.penalty_weights))]
    adata.uns[KEY]["provenance"] |= {
        "command": plan.command,
        "inputs": pd.DataFrame(
            [(path.name, checksum(path)) for path in files], columns=["file", "sha256"], dtype=object
        ),
    }


@contextmanager
def _keeping_the_model(adata: AnnData, folder: RunFolder) -> Iterator[None]:
    """If a later step fails, save what there is: marked incomplete, and never in place of an earlier run."""
    try:
        yield
    except Exception as error:
        cause = str(error) if isinstance(error, InputError | OSError) else f"{type(error).__name__}: {error}"
        _log.debug("The step failed here:", exc_info=True)
        _stage_remains(adata, folder.staging, cause)
        if folder.own_files():
            shelter = folder.set_aside()
        else:
            folder.publish()
            shelter = folder.path
        raise InputError(f"The run stopped after fitting. {cause}\nThe fitted model is saved in {shelter}.") from error


def _stage_remains(adata: AnnData, staging: Path, cause: str) -> None:
    for path in [*staging.glob("figures/*"), *(staging / name for name in COMPLETION_FILES)]:
        path.unlink(missing_ok=True)
    try:
        (staging / INCOMPLETE).write_text(f"The run stopped after fitting. {cause}\n", encoding="utf-8")
        if not (staging / "cohort.h5ad").exists():
            adata.uns[KEY]["warnings"] = [f"The run stopped after fitting, so results are missing. {cause}"]
            write_data(adata, staging, KEY)
    except Exception as error:  # noqa: BLE001  # the first failure is the one to report, and model.json is staged
        _log.warning("Not all results could be saved: %s", error)
