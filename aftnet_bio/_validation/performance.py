"""All metrics of one set of held-out predictions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtrc, chdtri

from aftnet_bio._fitting.study import outcome_order
from aftnet_bio._model.model import Calibration, prediction_table
from aftnet_bio._model.scaling import Floats
from aftnet_bio._solver import get_distribution
from aftnet_bio._validation import metrics
from aftnet_bio._validation.cox import fit_cox
from aftnet_bio._validation.intervals import CROSS_VALIDATION_VARIANCE, N_BOOTSTRAP, Z_95, Intervals
from data_adapters import InputError
from data_adapters._shared.options import DAYS_PER

_CUSTOMARY_YEARS = np.array([1, 3, 5])
_N_TIMES = 25
_MIN_EVENTS_BY_HORIZON = 5
_PATIENTS_PER_CALIBRATION_GROUP = 35


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Predictions for patients whom the model did not see.

    `samples` is a `held_out_table`, in cross-validation with `fold`: scores of different folds come from different
    models, so only patients of one fold are compared. `distribution` is None if the model's clock cannot be matched
    to the cohort's. With `by_cohort` the folds are cohorts, whose baseline risks differ too.
    """

    samples: pd.DataFrame
    distribution: str | None
    time_unit: str
    seed: int
    by_cohort: bool = False

    def survival(self, times: Floats) -> Floats:
        """Samples by times."""
        law = get_distribution(str(self.distribution))
        median, sigma = (self.samples[name].to_numpy()[:, None] for name in ("median_time", "sigma"))
        with np.errstate(divide="ignore"):  # a median can underflow to 0
            return law.survival((np.log(times) - np.log(median)) / sigma + law.quantile(0.5))

    @property
    def outcome(self) -> tuple[Floats, NDArray[np.bool_]]:
        return self.samples["time"].to_numpy(), self.samples["event"].to_numpy()

    @property
    def folds(self) -> np.ndarray | None:
        return self.samples["fold"].to_numpy() if "fold" in self.samples else None

    @property
    def cohorts(self) -> np.ndarray | None:
        return self.folds if self.by_cohort else None

    @property
    def intervals(self) -> Intervals:
        return Intervals(1.0 if self.folds is None else CROSS_VALIDATION_VARIANCE)

    @cached_property
    def weights(self) -> np.ndarray:
        """Drawn for the patients in an order of their own, so that the order in which they came does not matter."""
        order = outcome_order(*self.outcome, self.samples.index)
        return _bootstrap_weights(len(order), self.seed)[:, np.argsort(order)]

    def measure(self, metric: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, np.ndarray]:
        """A metric of the outcome and `args`, and its bootstrap replicates."""
        return metric(*self.outcome, *args, **options), metric(*self.outcome, *args, weights=self.weights, **options)

    @cached_property
    def own_concordance(self) -> tuple[float, np.ndarray]:
        return self.concordance(self.samples["risk"].to_numpy())

    def concordance(self, risk: Floats) -> tuple[float, np.ndarray]:
        return self.measure(metrics.harrell_c, risk, strata=self.folds)


@lru_cache(maxsize=2)  # the models of one comparison share them
def _bootstrap_weights(n_samples: int, seed: int) -> np.ndarray:
    return metrics.bootstrap_weights(n_samples, N_BOOTSTRAP, seed)


def held_out_table(
    risk: Floats, gene_risk: Floats, cutoff: float, calibration: Calibration, outcome: pd.DataFrame
) -> pd.DataFrame:
    """Predictions beside what happened. `gene_risk` is the risk without the covariates."""
    time, event = outcome["time"].to_numpy(), outcome["event"].to_numpy()
    return prediction_table(risk, cutoff, calibration, outcome.index).assign(
        gene_risk=gene_risk, sigma=calibration.sigma, residual=calibration.residuals(risk, time), time=time, event=event
    )


def performance(held_out: HeldOut, horizons: Sequence[float], training_horizon: float = np.inf) -> dict[str, Any]:
    """Metrics over time stop where either cohort has fewer than ten patients left."""
    time, event = held_out.outcome
    notes: list[str] = []
    result: dict[str, Any] = {"n_samples": len(time), "n_events": int(event.sum()), "time_unit": held_out.time_unit}
    result |= held_out.intervals.named("c_index", *held_out.own_concordance)
    result |= _risk_groups(held_out) | per_sd(held_out, held_out.samples["risk"].to_numpy(), "hazard_ratio_per_sd")
    if held_out.by_cohort and held_out.distribution is None:
        notes.append("Metrics over time are withheld: the cohorts are not known to share a unit of time.")
        return result | {"samples": held_out.samples, "notes": notes}

    horizon = float(np.minimum(metrics.supported_horizon(time, event), training_horizon))
    event_times = np.sort(time[event & (time < horizon)])
    if len(event_times) < _MIN_EVENTS_BY_HORIZON:
        notes.append("Metrics over time are withheld: too few events occur while ten patients are still followed.")
    else:
        notes.append(f"Metrics over time stop at {horizon:.4g} {_unit(held_out)}, the last time with enough follow-up.")
        times = np.linspace(np.quantile(event_times, 0.1), horizon, _N_TIMES)
        result |= {"horizon": horizon} | _over_time(held_out, times)
        chosen = _calibration_horizons(horizons, held_out.time_unit, event_times, horizon, notes)
        result |= _roc_curves(held_out, chosen)
        if held_out.distribution is not None:
            result |= _calibration(held_out, held_out.survival, chosen)
    return result | {"samples": held_out.samples, "notes": notes}


def _unit(held_out: HeldOut) -> str:
    return held_out.time_unit if held_out.time_unit in DAYS_PER else "time units"


def _risk_groups(held_out: HeldOut) -> dict[str, float]:
    high = (held_out.samples["risk_group"] == "high").to_numpy()
    strata = held_out.cohorts
    log_ratio, *log_bounds = np.log(metrics.hazard_ratio(*held_out.outcome, high, strata=strata))
    lower, upper = np.exp(held_out.intervals.stretch(log_ratio, np.array(log_bounds)))
    statistic = (
        chdtri(1, metrics.logrank_p(*held_out.outcome, high, strata=strata)) / held_out.intervals.variance_factor
    )
    return {
        "hazard_ratio": float(np.exp(log_ratio)),
        "hazard_ratio_lower": float(lower),
        "hazard_ratio_upper": float(upper),
        "logrank_p": float(chdtrc(1, statistic)),
    }


def per_sd(held_out: HeldOut, score: Floats, name: str, adjusted_for: Floats | None = None) -> dict[str, float]:
    """Cox's hazard ratio for one standard deviation of a score within each fold, with its interval."""
    columns = [_within_folds(held_out, each) for each in (score, adjusted_for) if each is not None]
    fit = fit_cox(*held_out.outcome, np.column_stack(columns), held_out.folds)
    margin = Z_95 * np.sqrt(held_out.intervals.variance_factor * fit.covariance[0, 0])
    with np.errstate(over="ignore"):
        estimate, lower, upper = np.exp(fit.coef[0] + np.array([0, -margin, margin])).tolist()
    return {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}


def _within_folds(held_out: HeldOut, score: Floats) -> Floats:
    by_fold = pd.Series(score).groupby(np.zeros(len(score)) if held_out.folds is None else held_out.folds)
    spread = by_fold.transform("std").to_numpy()
    return (score - by_fold.transform("mean").to_numpy()) / np.where(spread > 1e-12, spread, np.inf)


def _roc_curves(held_out: HeldOut, horizons: list[float]) -> dict[str, Any]:
    if not horizons:
        return {}
    risk, named = held_out.samples["risk"].to_numpy(), held_out.intervals.named
    groups = {"strata": held_out.folds, "cohorts": held_out.cohorts}
    auc, replicates = held_out.measure(metrics.cumulative_auc, risk, horizons, **groups)
    rows = [{"horizon": at} | named("auc", auc[index], replicates[:, index]) for index, at in enumerate(horizons)]
    curves = [metrics.roc_curve(*held_out.outcome, risk, at, **groups).assign(horizon=at) for at in horizons]
    return {"roc": pd.concat(curves, ignore_index=True), "auc_at": pd.DataFrame(rows)}


def _over_time(held_out: HeldOut, times: Floats) -> dict[str, Any]:
    risk, named, weights = held_out.samples["risk"].to_numpy(), held_out.intervals.named, held_out.weights
    time, event = held_out.outcome
    result: dict[str, Any] = {}
    cohorts = held_out.cohorts
    groups = {"strata": held_out.folds, "cohorts": cohorts}
    result |= named("uno_c", *held_out.measure(metrics.uno_c, risk, horizon=times[-1], **groups))

    auc, auc_replicates = held_out.measure(metrics.cumulative_auc, risk, times, **groups)
    result |= named(
        "integrated_auc",
        metrics.integrated_auc(time, event, times, auc),
        metrics.integrated_auc(time, event, times, auc_replicates, weights=weights),
    )
    rows = [{"time": at} | named("auc", auc[index], auc_replicates[:, index]) for index, at in enumerate(times)]
    table = pd.DataFrame(rows)

    if held_out.distribution is not None:
        table["brier"], replicates = held_out.measure(
            metrics.brier_scores, held_out.survival(times), times, cohorts=cohorts
        )
        result |= named(
            "integrated_brier",
            metrics.integrated_brier(times, table["brier"]),
            metrics.integrated_brier(times, replicates, weights=weights),
        )
        curve = metrics.kaplan_meier(time, event)
        same_for_all = curve["survival"].to_numpy()[np.searchsorted(curve["time"], times, side="right") - 1]
        table["brier_reference"] = metrics.brier_scores(
            time, event, np.tile(same_for_all, (len(time), 1)), times, cohorts=cohorts
        )
        result["integrated_brier_reference"] = metrics.integrated_brier(times, table["brier_reference"])
    return result | {"over_time": table}


def _calibration_horizons(
    asked: Sequence[float], unit: str, event_times: Floats, limit: float, notes: list[str]
) -> list[float]:
    if asked:
        notes += [f"Calibration at {at:g} is withheld: it lies past that time." for at in asked if at > limit]
        return sorted({float(at) for at in asked if at <= limit})
    customary = _CUSTOMARY_YEARS * DAYS_PER["years"] / DAYS_PER.get(unit, np.nan)
    usable = customary[(customary >= event_times[_MIN_EVENTS_BY_HORIZON - 1]) & (customary <= limit)]
    return usable.tolist() or [float(np.median(event_times))]


def _calibration(held_out: HeldOut, survival: Callable[[Floats], Floats], horizons: list[float]) -> dict[str, Any]:
    if not horizons:
        return {}
    n_groups = int(np.clip(len(held_out.samples) // _PATIENTS_PER_CALIBRATION_GROUP, 2, 5))
    tables = [
        metrics.calibration_table(*held_out.outcome, predicted, at, n_groups).assign(horizon=at)
        for at, predicted in zip(horizons, survival(np.array(horizons)).T, strict=True)
    ]
    return {"calibration": pd.concat(tables, ignore_index=True)}


def checked_horizons(horizons: Sequence[float]) -> list[float]:
    times = np.atleast_1d(np.asarray(horizons, dtype=float))
    if not (times > 0).all():
        raise InputError(f"Horizons must be positive times, in the cohort's unit, not {times.tolist()}.")
    return times.tolist()
