"""From a fit's arrays to the model that is saved."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from aftnet_bio._fitting.pipeline import Fit, Predictor
from aftnet_bio._fitting.study import Study
from aftnet_bio._model import patients
from aftnet_bio._model.horizons import end_of_follow_up, usual_horizons
from aftnet_bio._model.model import Model, Platform, Score, Training
from aftnet_bio._model.resemblance import heaviest, learn_profile
from aftnet_bio._model.scaling import Floats, GeneScaling, first_measured, genes_by_level, mean_quantiles


def export_model(study: Study, fit: Fit, predictor: Predictor, name: str, *, described: bool = True) -> Model:
    """`predictor` is the fit's own, or one made from it, such as the panel.

    Only a model that is `described` knows its platform and its patients again.
    """
    used = np.flatnonzero(predictor.genes)
    scalings = dict(sorted(item for design in fit.designs for item in design.scalings.items()))
    platforms = tuple(
        Platform(_training(study, cohort, scaling), scaling[used], predictor.calibrations[cohort])
        for cohort, scaling in scalings.items()
    )
    score = Score(
        tuple(study.genes[used]),
        predictor.genes[used],
        first_measured([platform.scaling for platform in platforms]),
        study.settings.defaults.outliers,
        fit.designs[0].covariates,
        predictor.terms,
    )
    seen: tuple[patients.Seen, ...] = ()
    if described:
        platforms, seen = zip(*map(partial(_describe, study, score), scalings, platforms), strict=True)
    first, percentiles = platforms[0], _risk_percentiles(fit, predictor)
    model = Model(score, first.calibration, predictor.cutoff, first.training, risk_percentiles=percentiles, seen=seen)
    if len(platforms) == 1:
        return replace(model, profile=first.profile)
    genes = tuple(dict.fromkeys(gene for platform in platforms for gene in platform.training.genes))
    whole = replace(first.training, name=name, n_samples=len(study.time), n_events=int(study.event.sum()), genes=genes)
    return replace(model, training=whole, platforms=platforms, cohort_column=study.settings.cohort_key)


def _describe(study: Study, score: Score, cohort: int, platform: Platform) -> tuple[Platform, patients.Seen]:
    """What tells this cohort's platform from others, and its patients from new ones."""
    own, rows = score.under(platform.scaling), study.rows_of(cohort)
    genes = tuple(own.genes[gene] for gene in heaviest(own.genes, own.coefficients))
    values = study.expression(rows, pd.Index(study.genes).get_indexer(genes))
    marks = pd.DataFrame(values, study.samples[rows], genes).iloc[:, : patients.N_GENES]
    seen = patients.Seen.of("training", marks, study.time[rows], platform.training.time_unit)
    return replace(platform, profile=learn_profile(genes, values, score.outliers) if genes else None), seen


def _risk_percentiles(fit: Fit, predictor: Predictor) -> Floats:
    """Of the risks that the cut-off was placed among."""
    is_out_of_fold = predictor is fit.predictor and fit.designs[0].settings.defaults.cutoff_risks == "out_of_fold"
    risks = fit.out_of_fold if is_out_of_fold else [predictor.risk(design) for design in fit.designs]
    return np.percentile(np.concatenate(risks), np.arange(101)).round(6)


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
            quantiles=mean_quantiles(study.values, study.sample_positions[rows]),
            horizons=usual_horizons(study.time[rows], study.event[rows], cohort.time_unit),
            follow_up=end_of_follow_up(study.time[rows], ~study.event[rows]),
        )
    return study.memo["training", number]
