"""Outer validation: every step that learns from data is repeated without the patients whom it is tested on.

One cohort is split into folds. Of several cohorts, each is left out in turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from joblib import effective_n_jobs

from aftnet_bio._fitting.cvpl import stratified_folds
from aftnet_bio._fitting.design import design_of
from aftnet_bio._fitting.pipeline import Part, fit_part, fit_study
from aftnet_bio._fitting.study import MIN_EVENTS, Group, Study
from aftnet_bio._fitting.tuning import Tuner
from aftnet_bio._parallel.seeds import Stream, generator
from aftnet_bio._parallel.workers import Workers
from aftnet_bio._validation.contenders import MODEL, Contender
from aftnet_bio._validation.folds import GIVEN, Fold, network_of
from data_adapters import InputError


@dataclass(frozen=True, eq=False)
class OutOfFold:
    """Each contender's predictions for every patient, in the user's order, with their `fold`."""

    predictions: dict[str, pd.DataFrame]
    coefficients: np.ndarray  # of the main model: folds by genes
    n_unconverged: int


def predict_out_of_fold(study: Study, workers: Workers, n_folds: int, controls: Sequence[Contender]) -> OutOfFold:
    contenders = [MODEL, *controls]
    if study.has_several_cohorts:
        by_fold = _leave_cohorts_out(study, workers, contenders)
    else:
        folds = stratified_folds(study.event, n_folds, generator(study.settings.seed, Stream.OUTER_FOLDS))
        tasks = [(number, folds == number, contenders) for number in range(n_folds)]
        if workers.scheduler is None and n_folds % effective_n_jobs(workers.n_jobs) == 1:
            tasks[-1:] = [(*tasks[-1][:2], half) for half in _halves(contenders)]  # or it would run alone
        with design_of(study, (0,)).making_room():
            by_fold = workers.map(_leave_patients_out, study, tasks, "Nested cross-validation")
        by_fold[n_folds - 1 :] = [_joined(by_fold[n_folds - 1 :])]
    given_order = study.by_given_sample(study.samples.to_numpy())
    predictions = {
        each.name: pd.concat(
            fold.predictions[each.name].assign(fold=number) for number, fold in enumerate(by_fold)
        ).loc[given_order]
        for each in contenders
    }
    coefficients = np.vstack([fold.coefficients for fold in by_fold])
    return OutOfFold(predictions, coefficients, sum(fold.n_unconverged for fold in by_fold))


def _halves(contenders: Sequence[Contender]) -> list[list[Contender]]:
    """Those who build on the main model's fit, and any others."""
    halves = [[each for each in contenders if (each.network == GIVEN) == is_main] for is_main in (True, False)]
    return list(filter(None, halves))


def _joined(halves: Sequence[OutOfFold]) -> OutOfFold:
    predictions = {name: table for half in halves for name, table in half.predictions.items()}
    return OutOfFold(predictions, halves[0].coefficients, sum(half.n_unconverged for half in halves))


def _run(fold: Fold, contenders: Sequence[Contender]) -> OutOfFold:
    predictors = {contender.name: contender.fit(fold) for contender in contenders}
    return OutOfFold(
        {name: fold.predict(predictor) for name, predictor in predictors.items()},
        predictors[contenders[0].name].genes[None],
        sum(predictor.n_unconverged for predictor in predictors.values()),
    )


def _leave_patients_out(study: Study, task: tuple[int, np.ndarray, list[Contender]]) -> OutOfFold:
    number, held_out, contenders = task
    fold = Fold.without_patients(study, held_out, number)
    try:
        return _run(fold, contenders)
    finally:
        fold.designs[0].memo.clear()  # its kernels refer back to it, so it would wait for the garbage collector


def _leave_cohorts_out(study: Study, workers: Workers, contenders: Sequence[Contender]) -> list[OutOfFold]:
    """A cohort's own fit is the same whichever other is left out, so the cost grows only with the cohorts."""
    order = study.given_cohort_order
    if study.event.sum() - study.event[study.rows_of(0)].sum() < MIN_EVENTS:
        raise InputError(
            f"Without {study.cohorts[0].name} there are under {MIN_EVENTS} events to train on, so it cannot be left "
            "out. Train on it alone, and give the others as test cohorts."
        )
    fitted = dict(zip(study.groups(), fit_study(study, workers.n_jobs).parts, strict=True))
    groups = sorted({group for cohort in order for group in study.groups(without=cohort)})
    networks = list(dict.fromkeys(contender.network for contender in contenders))
    tasks = [(group, [kind for kind in networks if kind != GIVEN or group not in fitted]) for group in groups]
    parts = dict(zip(groups, workers.map(_fit_group, study, tasks, "Leaving each cohort out"), strict=True))
    for group in fitted.keys() & parts.keys():
        parts[group][GIVEN] = fitted[group]
    return Workers(workers.n_jobs).map(
        lambda study, cohort: _run(Fold.without_cohort(study, cohort, parts), contenders), study, order, "Scoring them"
    )


def _fit_group(study: Study, task: tuple[Group, list[str]]) -> dict[str, Part]:
    group, networks = task
    tuner = Tuner(design_of(study, group))
    return {kind: fit_part(tuner, network_of(study, kind, group[0])) for kind in networks}
