"""The one rule for test cohorts that lack some of the training genes."""

from collections.abc import Sequence

import numpy as np
from anndata import AnnData

from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.export import export_model
from aftnet_bio._fitting.pipeline import Fit, fit_study
from aftnet_bio._fitting.settings import Settings
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.model import Model
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT
from aftnet_bio._results import slots
from aftnet_bio._results.cohorts import split_cohorts
from aftnet_bio._results.extract import measured_genes
from aftnet_bio._results.study import study_of
from aftnet_bio._wording import Notice
from data_adapters import InputError

Measured = list[tuple[str, np.ndarray]]  # each test cohort's name, and which of the training genes it has


def genes_of_tests(adata: AnnData, tests: Sequence[AnnData] | AnnData, settings: Settings) -> Measured:
    return [
        measured_genes(adata, part, settings)
        for test in ([tests] if isinstance(tests, AnnData) else tests)
        for _, part in split_cohorts(test, slots.cohort_fact(test, "name", "test"), settings.cohort_key)
    ]


def fit_for_tests(
    adata: AnnData, study: Study, measured: Measured, n_jobs: int
) -> tuple[Study, Fit, Model, list[Notice]]:
    """Fit all genes. If a test cohort then lacks too much of the score to be tested, fit again on those that it has."""
    notes: list[Notice] = []
    eligible = study.by_given_gene(study.candidates)
    while True:
        fitted = fit_study(study, n_jobs)
        model = export_model(study, fitted, fitted.predictor, slots.cohort_fact(adata, "name", "cohort"))
        places = adata.var_names.get_indexer(model.score.genes)
        lacking = [
            (name, mask, share)
            for name, mask in measured
            if (share := model.missing_weight(mask[places])) > MAX_MISSING_WEIGHT and (eligible & ~mask).any()
        ]
        if not lacking:
            return study, fitted, model, notes
        eligible = np.all([eligible, *(mask for _, mask, _ in lacking)], axis=0)
        notes += [
            Notice(
                "refitted-for-test",
                f"The test cohort {name} lacks genes with {share:.0%} of the score's weight, so the score was fitted "
                f"again on the {eligible.sum():,} of {study.candidates.sum():,} genes that it can be tested on. "
                "The ranking of genes and the tests of pathway activity still use all.",
            )
            for name, _, share in lacking
        ]
        study = study_of(adata, study.settings, study.by_given_gene(study.penalty_weights), eligible)
        for cohort, design in zip(study.cohorts, cohort_designs(study), strict=True):
            if not design.usable.any():
                raise InputError(
                    f"No gene of {cohort.name} is shared by all test cohorts. Test on fewer of them at a time."
                )
