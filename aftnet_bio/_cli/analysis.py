"""From cohorts to a run's folder, through the same `pp` and `tl` steps that a notebook calls."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from anndata import AnnData

from aftnet_bio import datasets, pp, tl
from aftnet_bio._cli.beside import beside, has_second_core, write_all
from aftnet_bio._cli.cohorts import Sources
from aftnet_bio._cli.columns import with_whole_names
from aftnet_bio._cli.knowledge import Knowledge
from aftnet_bio._cli.options import for_role
from aftnet_bio._cli.steps import steps
from aftnet_bio._parallel.workers import connect
from aftnet_bio._report.folder.contents import (
    INCOMPLETE,
    STUDY_FILE,
    results_folder,
    write_data,
    write_model,
)
from aftnet_bio._report.folder.staging import COMPLETION_FILES, RunFolder
from aftnet_bio.tl._assay import assay_genes
from aftnet_bio.tl._horizons import horizons_of
from data_adapters import InputError

_log = logging.getLogger(__name__)
_FITTING = "Tuning and fitting"


@dataclass(frozen=True)
class Plan:
    """Everything that was asked for, but the cohorts. `question` and `fit` are options of `pp.ask` and `tl.fit`."""

    out: Path
    overwrite: bool
    knowledge: Knowledge
    question: dict[str, Any]
    screen: str
    n_genes: int | None
    disease_genes: Path | None
    disease: str | None
    penalty_weights: Path | None
    fit: dict[str, Any]
    cohort_column: str | None
    duplicates: str
    panel: int
    panel_genes: Path | None
    compare: tuple[Path, ...]
    test_fraction: float | None
    test_where: str | None
    test_scaling: str
    horizons: tuple[float | str, ...]
    pathway_permutations: int
    quick: bool
    jobs: int
    scheduler: str | None
    command: str
    study: str

    def __post_init__(self) -> None:
        if self.disease is not None and self.disease_genes is None:
            raise InputError("--disease selects rows of a table. Give it with --disease-genes FILE.")
        if self.test_fraction and self.test_where is not None:
            raise InputError("--test-fraction and --test-where each choose the test patients. Give one of them.")
        if self.test_fraction and self.cohort_column:
            raise InputError("With --cohort-column each cohort is left out in turn. Do without --test-fraction.")


@dataclass(frozen=True)
class _TestCohort:
    """A cohort, and the options of `tl.evaluate` that suit it."""

    adata: AnnData
    options: dict[str, Any]


def run(sources: Sources, plan: Plan) -> AnnData:
    """Every input is checked before any fitting."""
    if plan.compare and plan.quick and not (sources.test or plan.test_fraction or plan.test_where):
        raise InputError("--compare needs held-out patients. Leave out --quick, or give --test or --test-fraction.")
    shares = has_second_core(plan.jobs) and not plan.scheduler
    with results_folder(plan.out, overwrite=plan.overwrite) as folder, connect(plan.scheduler) as cluster:
        with (
            sources.reading(shares=shares) as read,
            beside(plan.knowledge.load, apart=shares and plan.knowledge.is_at_hand) as knowledge,
        ):
            training, external = read()
            plan = replace(plan, fit=with_whole_names(plan.fit, [*training.values(), *external.values()]))
            adata, tests, cohort_key = _prepare_cohorts(training, external, plan)
            del training, external  # cohorts that were combined would otherwise stay in memory
            gene_sets = _attach_knowledge(adata, *knowledge(), plan, cohort_key)
        if plan.panel_genes:
            assay_genes(adata.var_names, plan.panel_genes, plan.knowledge.species)
        for path in plan.compare:
            datasets.signature(path, species=plan.knowledge.species)
        later = _later_steps(adata, tests, gene_sets, plan, {"n_jobs": plan.jobs, "scheduler": cluster})
        later["Writing the report"] = (5, partial(write_all, adata, folder.staging, shares=shares))
        with steps({_FITTING: 3} | {name: weight for name, (weight, _) in later.items()}) as step:
            with step(_FITTING):
                _fit(adata, tests, plan, cohort_key)
            write_model(adata, folder.staging)
            (folder.staging / STUDY_FILE).write_text(plan.study, encoding="utf-8")
            with _keeping_the_model(adata, folder):
                for name, (_, work) in later.items():
                    with step(name):
                        work()
        folder.publish()
    return adata


def _later_steps(
    adata: AnnData, tests: list[_TestCohort], gene_sets: Any, plan: Plan, workers: dict[str, Any]
) -> dict[str, tuple[float, Callable[[], object]]]:
    """The steps after the fit, each with its rough share of a run's time."""

    horizons = horizons_of(adata, plan.horizons)

    def evaluate() -> None:
        with for_role("test"):
            for test in tests:
                tl.evaluate(adata, test.adata, horizons=horizons, **test.options)

    later: dict[str, tuple[float, Callable[[], object]]] = {
        "Choosing the panel": (
            0.5,
            partial(tl.panel, adata, plan.panel, genes=plan.panel_genes, species=plan.knowledge.species),
        )
    }
    if gene_sets is not None:
        later["Testing pathway activity"] = (1, partial(tl.activity, adata, gene_sets))
    if tests:
        later["Testing in other patients"] = (len(tests), evaluate)
    if not plan.quick:
        later["Cross-validating"] = (10, partial(tl.validate, adata, horizons=horizons, **workers))
        later["Finding the core genes"] = (1, partial(tl.stability, adata, **workers))
    if gene_sets is not None:
        permutations = 0 if plan.quick else plan.pathway_permutations
        enrich = partial(tl.enrich, adata, gene_sets, n_permutations=permutations, **workers)
        later["Testing enrichment"] = (0.5 + permutations / 50, enrich)
    if tests or not plan.quick:
        later["Comparing the panel"] = (1, partial(tl.compare, adata, plan.compare, species=plan.knowledge.species))
    return later


def _prepare_cohorts(
    training: dict[str, AnnData], external: dict[str, AnnData], plan: Plan
) -> tuple[AnnData, list[_TestCohort], str | None]:
    """The training data, the test cohorts, and the column that still has to be named as that of the cohorts."""
    for cohort in training.values():
        pp.reset(cohort)  # a source may be an earlier analysis
    if any(value not in (None, ()) for value in plan.question.values()):
        asked = iter(pp.ask([*training.values(), *external.values()], species=plan.knowledge.species, **plan.question))
        training, external = ({name: next(asked) for name in cohorts} for cohorts in (training, external))
    adata, cohort_key = next(iter(training.values())), plan.cohort_column
    if len(training) > 1 or (cohort_key and plan.duplicates == "drop"):
        adata, cohort_key = pp.combine(training, cohort_key=cohort_key, duplicates=plan.duplicates), None
    columns: dict[str, Any] = {name: plan.fit[name] for name in ("covariates", "adjust", "categorical")} | {
        "cohort_key": cohort_key
    }
    of_the_model: dict[str, Any] = columns | {"adjust": ()}  # a factor may be in only one of the other cohorts
    pp.check_cohorts(adata, **of_the_model if external else columns)
    with for_role("test"):
        pp.check_cohorts(adata, list(external.values()), scaling=plan.test_scaling, **columns)
    tests = [_TestCohort(cohort, {"name": name, "scaling": plan.test_scaling}) for name, cohort in external.items()]
    if plan.test_fraction or plan.test_where is not None:
        if plan.test_fraction:
            adata, held_out = pp.hold_out(adata, plan.test_fraction, seed=plan.fit["seed"])
        else:
            adata, held_out = pp.hold_out_where(adata, str(plan.test_where))
        # Batches are each on a scale of their own, and a part of one cohort is on that of the rest.
        scaling = plan.test_scaling if cohort_key else "training"
        pp.check_cohorts(adata, [held_out], scaling=scaling, **of_the_model)
        tests.insert(0, _TestCohort(held_out, {"scaling": scaling, "same_time_unit": True}))
    return adata, tests, cohort_key


def _attach_knowledge(
    adata: AnnData, graph: Any, gene_sets: Any, plan: Plan, cohort_key: str | None
) -> dict[str, list[str]] | None:
    pp.network(adata, graph)
    if gene_sets is not None:
        gene_sets.check_matches(adata.var_names)
    prior: dict[str, Any] = {"disease_genes": plan.disease_genes, "disease": plan.disease}
    pp.screen(adata, plan.screen, n_genes=plan.n_genes, species=plan.knowledge.species, cohort_key=cohort_key, **prior)
    return gene_sets


def _fit(adata: AnnData, tests: list[_TestCohort], plan: Plan, cohort_key: str | None) -> None:
    tl.fit(
        adata,
        cohort_key=cohort_key,
        tests=[test.adata for test in tests],
        penalty_weights=plan.penalty_weights,
        species=plan.knowledge.species,
        n_jobs=plan.jobs,
        **plan.fit,
    )
    files = [
        *plan.knowledge.files,
        *filter(None, (plan.disease_genes, plan.penalty_weights, plan.panel_genes)),
        *plan.compare,
    ]
    if (genes := plan.question["genes"]) and os.path.isfile(genes):  # noqa: PTH113  # Path raises on a long name
        files.append(Path(genes))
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
