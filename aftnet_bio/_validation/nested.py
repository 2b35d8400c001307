"""Nested cross-validation: every step that learns from data is repeated without the patients whom it is tested on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._fitting.cvpl import stratified_folds
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.model import Calibration, prediction_table
from aftnet_bio._model.scaling import Floats
from aftnet_bio._parallel.seeds import Stream, generator
from aftnet_bio._parallel.workers import Workers
from aftnet_bio._validation.contenders import MODEL, Contender, Fold
from aftnet_bio._validation.performance import HeldOut, performance
from aftnet_bio._validation.verdicts import prediction_verdict


@dataclass(frozen=True, eq=False)
class _FoldResult:
    risk: Floats
    calibration: Calibration
    cutoff: float
    n_selected: int
    n_unconverged: int


def nested_cv(
    study: Study, workers: Workers, n_folds: int, horizons: list[float], controls: Sequence[Contender] = ()
) -> dict[str, Any]:
    """Held-out performance of the model, and of each control on the same folds."""
    folds = stratified_folds(study.event, n_folds, generator(study.settings.seed, Stream.OUTER_FOLDS))
    contenders = [MODEL, *controls]
    tasks = [(number, folds == number, contenders) for number in range(n_folds)]
    by_fold = workers.map(_run_fold, study, tasks, "Nested cross-validation")

    held_out = {each.name: _held_out(study, folds, [fold[each.name] for fold in by_fold]) for each in contenders}
    results = {name: performance(predictions, horizons) for name, predictions in held_out.items()}
    for result in results.values():
        result |= prediction_verdict(result)
    risks = {name: predictions.samples["risk"].to_numpy() for name, predictions in held_out.items()}
    return results.pop(MODEL.name) | {
        "n_folds": n_folds,
        "controls": results,
        "comparisons": _compare(held_out[MODEL.name], risks).reset_index(),
        "n_selected_by_fold": np.array([fold[MODEL.name].n_selected for fold in by_fold]),
        "n_unconverged": sum(result.n_unconverged for fold in by_fold for result in fold.values()),
    }


def _run_fold(study: Study, task: tuple[int, NDArray[np.bool_], list[Contender]]) -> dict[str, _FoldResult]:
    number, held_out, contenders = task
    fold, results = Fold(study, number, np.flatnonzero(~held_out)), {}
    for contender in contenders:
        fitted = contender.fit(fold)
        risk = study.risk(fitted.score, np.flatnonzero(held_out))
        results[contender.name] = _FoldResult(
            risk, fitted.calibration, fitted.cutoff, len(fitted.score.genes), fitted.n_unconverged
        )
    return results


def _held_out(study: Study, folds: np.ndarray, results: list[_FoldResult]) -> HeldOut:
    models = [(folds == fold, r.risk, r.cutoff, r.calibration) for fold, r in enumerate(results)]
    tables = [
        prediction_table(risk, cutoff, calibration, study.clinical.index[rows]).assign(
            residual=calibration.residuals(risk, study.time[rows])
        )
        for rows, risk, cutoff, calibration in models
    ]
    samples = pd.concat(tables).loc[study.clinical.index].assign(time=study.time, event=study.event, fold=folds)

    def survival(times: Floats) -> Floats:
        curves = np.empty((len(folds), len(times)))
        for rows, risk, _, calibration in models:
            curves[rows] = calibration.survival(risk, times)
        return curves

    return HeldOut(samples, survival, study.time_unit, study.settings.seed)


def _compare(held_out: HeldOut, risks: dict[str, Floats]) -> pd.DataFrame:
    """`difference` is the model's C-index minus the other model's, on the same bootstrap samples."""
    measured = {variant: held_out.concordance(risk) for variant, risk in risks.items()}
    ours, our_replicates = measured[MODEL.name]
    named = held_out.intervals.named
    rows = {
        variant: named("c_index", theirs, replicates)
        | named("difference", ours - theirs, our_replicates - replicates, lowest=-1)
        for variant, (theirs, replicates) in measured.items()
    }
    return pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="variant", dtype=object))
