"""From a fit's arrays to the model that is saved."""

from dataclasses import replace

import numpy as np

from aftnet_bio._fitting.pipeline import Fit, Predictor
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.model import Model, Platform, Score, Training
from aftnet_bio._model.scaling import GeneScaling, genes_by_level, mean_quantiles


def export_model(study: Study, fit: Fit, predictor: Predictor, name: str) -> Model:
    """`predictor` is the fit's own, or one made from it, such as the panel."""
    used = np.flatnonzero(predictor.genes)
    scalings = dict(sorted(item for design in fit.designs for item in design.scalings.items()))
    platforms = tuple(
        Platform(_training(study, cohort, scaling), scaling[used], predictor.calibrations[cohort])
        for cohort, scaling in scalings.items()
    )
    score = Score(
        tuple(study.genes[used]),
        predictor.genes[used],
        _first_measured([platform.scaling for platform in platforms]),
        study.settings.defaults.outliers,
        fit.designs[0].covariates,
        predictor.terms,
    )
    first = platforms[0]
    if len(platforms) == 1:
        return Model(score, first.calibration, predictor.cutoff, first.training)
    genes = tuple(dict.fromkeys(gene for platform in platforms for gene in platform.training.genes))
    whole = replace(first.training, name=name, n_samples=len(study.time), n_events=int(study.event.sum()), genes=genes)
    return Model(score, first.calibration, predictor.cutoff, whole, platforms, study.settings.cohort_key)


def _training(study: Study, number: int, scaling: GeneScaling) -> Training:
    if ("training", number) not in study.memo:
        rows, cohort = study.rows_of(number), study.cohorts[number]
        measured = scaling.varies | (scaling.center != 0) | (not study.has_several_cohorts)
        study.memo["training", number] = Training(
            **vars(cohort),
            n_samples=len(rows),
            n_events=int(study.event[rows].sum()),
            layer=study.settings.layer,
            genes=genes_by_level(scaling[measured], study.genes[measured]),
            quantiles=mean_quantiles(study.values[position] for position in study.sample_positions[rows]),
        )
    return study.memo["training", number]


def _first_measured(scalings: list[GeneScaling]) -> GeneScaling:
    fields = np.array([(each.lower, each.upper, each.center, each.scale) for each in scalings])
    first = (fields[:, 3] > 0).argmax(axis=0)
    return GeneScaling(*fields[first, :, np.arange(fields.shape[2])].T)
