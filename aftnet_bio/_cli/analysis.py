"""From cohorts to a run's folder, through the same `pp` and `tl` steps that a notebook calls."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from anndata import AnnData

from aftnet_bio import pp, tl
from aftnet_bio._cli.cohorts import TestCohort, external
from aftnet_bio._cli.knowledge import Knowledge
from aftnet_bio._cli.options import for_test_cohorts
from aftnet_bio._parallel.workers import connect
from aftnet_bio._report.folder.contents import INCOMPLETE, results_folder, write_data, write_model, write_presentation
from aftnet_bio._report.folder.staging import COMPLETION_FILES, RunFolder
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
        write_model(adata, folder.staging)
        with _keeping_the_model(adata, folder):
            for test in tests:
                with for_test_cohorts():
                    tl.evaluate(adata, test.adata, horizons=plan.horizons, **test.options)
            workers: dict[str, Any] = {"n_jobs": plan.jobs, "scheduler": cluster}
            if not plan.quick:
                tl.validate(adata, horizons=plan.horizons, **workers)
                tl.stability(adata, **workers)
            if gene_sets is not None:
                tl.enrich(adata, gene_sets, n_permutations=0 if plan.quick else plan.pathway_permutations, **workers)
            write_data(adata, folder.staging)
            with progress("Writing the report", None):
                write_presentation(adata, folder.staging)
        folder.publish()
    return adata


def _prepare_cohorts(cohorts: Sequence[AnnData], plan: Plan) -> tuple[AnnData, list[TestCohort]]:
    adata, tests = cohorts[0], external(cohorts[1:], plan.test_scaling)
    covariates = {name: plan.fit[name] for name in ("covariates", "categorical")}
    # Checked as given, while the records that reveal a leak are still there.
    pp.check_cohorts(adata, **covariates)
    pp.reset(adata)  # the source may be an earlier analysis
    with for_test_cohorts():
        pp.check_cohorts(adata, cohorts[1:], scaling=plan.test_scaling, **covariates)
    adata = pp.shared_genes(adata, cohorts[1:], preset=plan.fit["preset"])
    if plan.test_fraction:
        adata, held_out = pp.hold_out(adata, plan.test_fraction, seed=plan.fit["seed"])
        pp.check_cohorts(adata, [held_out], scaling="training", **covariates)
        tests.insert(0, TestCohort(held_out, {"scaling": "training", "same_time_unit": True}))
    return adata, tests


def _attach_knowledge(adata: AnnData, plan: Plan) -> dict[str, list[str]] | None:
    graph, gene_sets = plan.knowledge.graph(), plan.knowledge.sets()
    pp.network(adata, graph)
    if gene_sets is not None:
        gene_sets.check_matches(adata.var_names)
    prior: dict[str, Any] = {"disease_genes": plan.disease_genes, "disease": plan.disease}
    pp.screen(adata, plan.screen, n_genes=plan.n_genes, species=plan.knowledge.species, **prior)
    return gene_sets


def _fit(adata: AnnData, plan: Plan) -> None:
    with progress("Tuning and fitting", None):
        tl.fit(
            adata, penalty_weights=plan.penalty_weights, species=plan.knowledge.species, n_jobs=plan.jobs, **plan.fit
        )
    files = [*plan.knowledge.files, *filter(None, (plan.disease_genes, plan.penalty_weights))]
    tl.annotate(adata, command=plan.command, files=files)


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
            tl.annotate(adata, warnings=[f"The run stopped after fitting, so results are missing. {cause}"])
            write_data(adata, staging)
    except Exception as error:  # noqa: BLE001  # the first failure is the one to report, and model.json is staged
        _log.warning("Not all results could be saved: %s", error)
