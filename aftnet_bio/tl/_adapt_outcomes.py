"""The part of `tl.adapt` that uses the reference samples' outcomes."""

from dataclasses import replace

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._json_types import json_ready
from aftnet_bio._model.adaptation import UPDATES
from aftnet_bio._model.covariates import check_covariates
from aftnet_bio._model.horizons import end_of_follow_up, usual_horizons
from aftnet_bio._model.model import Model
from aftnet_bio._model.new_cohort import values_of
from aftnet_bio._model.scaling import Floats
from aftnet_bio._results import slots
from aftnet_bio._results.extract import competing_of, outcome_of
from aftnet_bio._validation import metrics
from aftnet_bio._validation.cox import fit_cox
from aftnet_bio._validation.intervals import Z_95
from aftnet_bio._validation.recalibration import (
    EVENTS_FOR_BASELINE,
    EVENTS_FOR_SLOPE,
    Followed,
    before_and_after,
    recalibrate,
)
from aftnet_bio._wording import Notice, counted, endpoint_name, with_interval
from data_adapters._shared.options import DAYS_PER, either, option

# Training patients' risks were fitted to their outcomes, so a larger share of them would steepen a new slope.
_MOST_TRAINED_ON = 0.05


def times_as_read(adata: AnnData) -> Floats | None:
    """NaN for a sample without an outcome, and None if no sample has one."""
    if not {"time", "event"} <= set(adata.obs):
        return None
    is_followed = adata.obs[["time", "event"]].notna().all(axis=1).to_numpy()
    time = np.full(adata.n_obs, np.nan)
    time[is_followed] = outcome_of(adata[is_followed])[0]
    return time if is_followed.any() else None


def with_outcomes(
    model: Model, adata: AnnData, expression: pd.DataFrame, is_trained_on: pd.Series, seed: int
) -> tuple[Model, list[Notice]]:
    """Update a model that already has the lab's scale, as far as the events allow."""
    record, score, training = model.adaptation, model.score, model.training
    assert record is not None
    adata = adata[adata.obs[["time", "event"]].notna().all(axis=1).to_numpy()]
    (time, event), unit = outcome_of(adata), slots.cohort_fact(adata, "time_unit")
    if (n_events := int(event.sum())) < EVENTS_FOR_BASELINE:
        text = (
            f"The outcomes were not used: a new baseline survival needs {EVENTS_FOR_BASELINE} events, and there "
            f"{'is' if n_events == 1 else 'are'} {n_events}. Survival times and probabilities stay those of training."
        )
        return model, [Notice("few-events", text)]

    warnings = check_covariates(score.covariates, adata.obs) + _comparability(model, adata)
    if {unit, training.time_unit} <= set(DAYS_PER):
        time, unit = time * DAYS_PER[unit] / DAYS_PER[training.time_unit], training.time_unit
    risk = score.risk(score.scaling.apply(values_of(score, expression.loc[adata.obs_names])), adata.obs)
    patients, known = Followed(risk, time, event, competing_of(adata)), is_trained_on.loc[adata.obs_names]
    with_slope = bool(n_events >= EVENTS_FOR_SLOPE and known.mean() <= _MOST_TRAINED_ON)
    warnings += _trained_on(known)
    horizons = usual_horizons(time, event, unit)
    calibration = recalibrate(model.calibration, patients, with_slope=with_slope)
    table = before_and_after(model.calibration, patients, model.risk_cutoff, horizons, seed, with_slope=with_slope)
    findings = _discrimination(patients) | {"n_followed": len(time), "calibration": table}
    findings |= table[table["patients"] == "all"][["brier_before", "brier_after"]].mean().to_dict()
    findings["before"] = {name: getattr(model.calibration, name) for name in ("intercept", "slope", "sigma")} | {
        name: getattr(training, name) for name in ("time_unit", "endpoint")
    }
    unproven = _unproven(findings)
    record = replace(
        record,
        n_events=n_events,
        updated=UPDATES[: 2 + with_slope],
        warnings=(*record.warnings, *(each for each in unproven if each.code == "reversed-here")),
        findings=record.findings | json_ready(findings),
    )
    endpoint = slots.cohort_fact(adata, "endpoint")
    training = replace(training, time_unit=unit, horizons=horizons, follow_up=end_of_follow_up(time, ~event))
    training = replace(training, endpoint=endpoint) if endpoint_name(endpoint) else training
    adapted = replace(model, calibration=calibration, training=training, adaptation=record)
    return adapted, warnings + unproven + _no_gain(findings, n_events)


def _trained_on(known: pd.Series) -> list[Notice]:
    text = (
        f"The model was trained on {known.sum():,} of these {len(known):,} patients, such as {known.idxmax()}, so the "
        "C-index and the Brier scores here flatter it."
    )
    text += " A new slope needs the outcomes of new patients." * bool(known.mean() > _MOST_TRAINED_ON)
    return [Notice("training-patients", text)] * bool(known.any())


def _discrimination(patients: Followed) -> dict[str, float]:
    """Unless the model was trained on these patients, these figures are those of a test."""
    fit = fit_cox(patients.time, patients.event, (patients.risk / (patients.risk.std() or 1))[:, None], None)
    with np.errstate(over="ignore"):
        ratios = np.exp(fit.coef[0] + Z_95 * np.sqrt(fit.covariance[0, 0]) * np.array([0, -1, 1]))
    names = (f"hazard_ratio_per_sd{part}" for part in ("", "_lower", "_upper"))
    return {"c_index": metrics.harrell_c(patients.time, patients.event, patients.risk)} | dict(
        zip(names, ratios, strict=True)
    )


def _unproven(findings: dict[str, float]) -> list[Notice]:
    ratio, lower, upper = (findings[f"hazard_ratio_per_sd{part}"] for part in ("", "_lower", "_upper"))
    figure = f"hazard ratio per standard deviation {with_interval(ratio, lower, upper)}"
    if upper < 1:
        text = (
            f"In the reference samples, patients of higher risk did better ({figure}), so do not use these "
            f"predictions. Check how events are coded, and whether the values need {option('ct', True)}."
        )
        return [Notice("reversed-here", text)]
    text = f"The score is not shown to predict in these patients ({figure}). A new baseline cannot mend that."
    return [] if lower > 1 else [Notice("unproven-here", text)]


def _no_gain(findings: dict[str, float], n_events: int) -> list[Notice]:
    if not findings["brier_after"] > findings["brier_before"]:
        return []
    text = (
        f"The new baseline, from {counted(n_events, 'event')}, did no better than the old one in cross-validation "
        f"(Brier score {findings['brier_after']:.3f} against {findings['brier_before']:.3f}). To keep the old one, "
        f"adapt with {either(python='outcomes=False', command='--no-outcomes')}."
    )
    return [Notice("no-gain-in-calibration", text)]


def _comparability(model: Model, adata: AnnData) -> list[Notice]:
    training, warnings = model.training, []
    unit, endpoint = (slots.cohort_fact(adata, fact) for fact in ("time_unit", "endpoint"))
    if not {unit, training.time_unit} <= set(DAYS_PER):
        remedy = "" if unit in DAYS_PER else f" Name it with {option('time_unit')}."
        text = (
            f"The unit of time is {unit} here, and {training.time_unit} in training. The calibration before adapting "
            f"means something only if they are the same. The adapted model's times are in this cohort's unit.{remedy}"
        )
        warnings.append(Notice("time-unit-unknown", text))
    if endpoint != training.endpoint and all(map(endpoint_name, (endpoint, training.endpoint))):
        text = f"The model was fitted to the endpoint {training.endpoint!r}, and now predicts {endpoint!r}."
        warnings.append(Notice("other-endpoint", text))
    if model.calibration.competing and competing_of(adata) is None:
        text = (
            "The model allows for a competing event, whose rate stays that of training. If these patients' competing "
            f"events are known, name them with {option('competing_value')}."
        )
        warnings.append(Notice("competing-events-unknown", text))
    return warnings
