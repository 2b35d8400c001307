"""All metrics of one set of held-out predictions."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._fitting.study import outcome_order
from aftnet_bio._model.incidence import Causes
from aftnet_bio._model.model import Calibration, prediction_table
from aftnet_bio._model.scaling import Floats
from aftnet_bio._solver import get_distribution
from aftnet_bio._validation import metrics
from aftnet_bio._validation.cox import CoxFit, fit_cox
from aftnet_bio._validation.fine_gray import fit_fine_gray
from aftnet_bio._validation.horizons import ROUNDING, customary_horizons, served_horizons, unserved
from aftnet_bio._validation.intervals import CROSS_VALIDATION_VARIANCE, N_BOOTSTRAP, Z_95, Intervals
from aftnet_bio._validation.metrics.arrays import as_competing, as_strata
from aftnet_bio._validation.risk_groups import risk_group_table
from aftnet_bio._wording import Notice
from data_adapters import InputError
from data_adapters._shared.options import DAYS_PER, option

_N_TIMES = 25
_MIN_EVENTS_BY_HORIZON = 5
_PATIENTS_PER_CALIBRATION_GROUP = 35
_FINE_GRAY = "subdistribution_hazard_ratio"
_CAUSES = ("location", "sigma", "competing_location", "competing_sigma")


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
        """The predicted chance of no event, which a competing event leaves intact: samples by times."""
        if self.predicts_incidence:
            causes = Causes(str(self.distribution), *(self.samples[name].to_numpy() for name in _CAUSES))
            return 1 - causes.incidence(times)
        law = get_distribution(str(self.distribution))
        median, sigma = (self.samples[name].to_numpy()[:, None] for name in ("median_time", "sigma"))
        with np.errstate(divide="ignore"):  # a median can underflow to 0
            return law.survival((np.log(times) - np.log(median)) / sigma + law.quantile(0.5))

    @property
    def outcome(self) -> tuple[Floats, NDArray[np.bool_]]:
        return self.samples["time"].to_numpy(), self.samples["event"].to_numpy()

    @property
    def competing(self) -> NDArray[np.bool_] | None:
        return self.samples["competing"].to_numpy(dtype=bool) if "competing" in self.samples else None

    @property
    def predicts_incidence(self) -> bool:
        return "competing_location" in self.samples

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
    more: dict[str, Any] = {
        "gene_risk": gene_risk,
        "sigma": calibration.sigma,
        "residual": calibration.residuals(risk, time),
        "time": time,
        "event": event,
    }
    if causes := calibration.causes(risk):
        more |= {name: getattr(causes, name) for name in _CAUSES}
    if "competing" in outcome:
        more["competing"] = outcome["competing"].to_numpy()
    return prediction_table(risk, cutoff, calibration, outcome.index, **more)


def performance(held_out: HeldOut, horizons: Sequence[float], training_horizon: float = np.inf) -> dict[str, Any]:
    """Metrics over time stop where either cohort has fewer than ten patients left.

    Where causes compete, Harrell's C and the hazard ratios are cause-specific unless they are named otherwise.
    """
    (time, event), risk = held_out.outcome, held_out.samples["risk"].to_numpy()
    result: dict[str, Any] = {"n_samples": len(time), "n_events": int(event.sum()), "time_unit": held_out.time_unit}
    result |= held_out.intervals.named("c_index", *held_out.own_concordance)
    result |= group_contrast(held_out) | per_sd(held_out, risk, "hazard_ratio_per_sd")
    if (competing := held_out.competing) is not None:
        fit = fit_fine_gray(time, event, competing, within_folds(held_out, risk), held_out.folds)
        result |= {"n_competing": int(competing.sum())} | _first_ratio(held_out, fit, f"{_FINE_GRAY}_per_sd")
    result |= {"samples": held_out.samples} | _by_time(held_out, horizons, training_horizon)
    result["warnings"] += _causes_differ(held_out)
    return result


def _by_time(held_out: HeldOut, asked: Sequence[float], training_horizon: float) -> dict[str, Any]:
    (time, event), competing, unit = held_out.outcome, held_out.competing, held_out.time_unit

    def withheld(reason: str) -> dict[str, Any]:
        warnings = [unserved(asked, unit, reason)] if len(asked) else []
        return {"notes": [f"Metrics over time are withheld: {reason}."], "warnings": warnings}

    if held_out.by_cohort and held_out.distribution is None:
        return withheld("the cohorts are not known to share a unit of time")
    limit = metrics.supported_horizon(time, event, competing=competing)
    if not limit <= training_horizon * (1 + ROUNDING):
        limit = float(np.minimum(limit, training_horizon))
    event_times = np.sort(time[event & (time < limit)])
    if len(event_times) < _MIN_EVENTS_BY_HORIZON:
        return withheld("too few events occur while ten patients are still followed")

    horizons, warnings = served_horizons(asked, unit, event_times[0], limit)
    if not len(asked):
        customary = customary_horizons(unit, time, ~event & ~as_competing(competing, event), limit)
        horizons = [at for at in customary if at >= event_times[_MIN_EVENTS_BY_HORIZON - 1]]
        horizons = horizons or [float(np.median(event_times))]
    note = f"Metrics over time stop at {limit:.4g} {_unit(held_out)}, the last time with enough follow-up."
    result: dict[str, Any] = {"horizon": limit, "notes": [note], "warnings": warnings}
    result |= _over_time(held_out, np.linspace(np.quantile(event_times, 0.1), limit, _N_TIMES))
    if horizons:
        survival = None if held_out.distribution is None else held_out.survival(np.array(horizons))
        result |= _roc_curves(held_out, horizons)
        result["risk_groups"] = risk_group_table(held_out.samples, horizons, survival)
        if survival is not None:
            result["calibration"] = _calibration(held_out, survival, horizons)
    return result


def _causes_differ(held_out: HeldOut) -> list[Notice]:
    """Risks with and without competing causes are different things, so the one cannot be checked against the other."""
    competing = held_out.competing
    if held_out.distribution is None:
        return []
    if held_out.predicts_incidence and competing is None:
        text = (
            "The model predicts a cumulative incidence, but these patients have no competing events marked, so their "
            f"observed risks may be too high, and the calibration off. Mark them with {option('competing_value')}."
        )
    elif not held_out.predicts_incidence and competing is not None and competing.any():
        text = (
            "These patients have competing events, but the model was fitted without any, so its predicted risks may be "
            f"too high. Fit it with {option('competing_value')}."
        )
    else:
        return []
    return [Notice("competing-causes-differ", text)]


def _unit(held_out: HeldOut) -> str:
    return held_out.time_unit if held_out.time_unit in DAYS_PER else "time units"


def group_contrast(held_out: HeldOut) -> dict[str, float]:
    """The high-risk group against the low: in the hazard and, where causes compete, in the cumulative incidence."""
    high, strata = (held_out.samples["risk_group"] == "high").to_numpy(), held_out.cohorts
    log_ratio, *log_bounds = np.log(metrics.hazard_ratio(*held_out.outcome, high, strata=strata))
    lower, upper = np.exp(held_out.intervals.stretch(log_ratio, np.array(log_bounds)))
    result = {
        "hazard_ratio": float(np.exp(log_ratio)),
        "hazard_ratio_lower": float(lower),
        "hazard_ratio_upper": float(upper),
    }
    plain = {"logrank_p": metrics.logrank_p(*held_out.outcome, high, strata=strata)}
    if (competing := held_out.competing) is not None:
        plain["gray_p"] = metrics.gray_p(*held_out.outcome, competing, high, strata)
        result |= _first_ratio(held_out, fit_fine_gray(*held_out.outcome, competing, high, strata), _FINE_GRAY)
    if held_out.intervals.variance_factor > 1:
        result |= {f"plain_{name}": value for name, value in plain.items()}
    return result | {name: held_out.intervals.widened_p(value) for name, value in plain.items()}


def plain_p(result: Mapping[str, Any], name: str = "logrank_p") -> float:
    """The p-value that a reader gets from the same risk groups, without the allowance for cross-validation."""
    return Intervals(CROSS_VALIDATION_VARIANCE).plain_p(result[name]) if is_widened(result) else result[name]


def is_widened(result: Mapping[str, Any]) -> bool:
    return "fold" in result["samples"]


def per_sd(held_out: HeldOut, score: Floats, name: str, adjusted_for: Floats | None = None) -> dict[str, float]:
    """Cox's hazard ratio for one standard deviation of a score within each fold, with its interval."""
    columns = [within_folds(held_out, each) for each in (score, adjusted_for) if each is not None]
    return _first_ratio(held_out, fit_cox(*held_out.outcome, np.column_stack(columns), held_out.folds), name)


def _first_ratio(held_out: HeldOut, fit: CoxFit, name: str) -> dict[str, float]:
    margin = Z_95 * np.sqrt(held_out.intervals.variance_factor * fit.covariance[0, 0])
    with np.errstate(over="ignore"):
        estimate, lower, upper = np.exp(fit.coef[0] + np.array([0, -margin, margin])).tolist()
    return {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}


def within_folds(held_out: HeldOut, score: Floats) -> Floats:
    folds, standardised = as_strata(held_out.folds, len(score)), np.zeros(len(score))
    for rows in (folds == fold for fold in range(folds.max() + 1)):
        if rows.sum() > 1 and (spread := score[rows].std(ddof=1)) > 1e-12:
            standardised[rows] = (score[rows] - score[rows].mean()) / spread
    return standardised


def _roc_curves(held_out: HeldOut, horizons: list[float]) -> dict[str, Any]:
    risk, named = held_out.samples["risk"].to_numpy(), held_out.intervals.named
    groups: dict[str, Any] = {"strata": held_out.folds, "cohorts": held_out.cohorts, "competing": held_out.competing}
    auc, replicates = held_out.measure(metrics.cumulative_auc, risk, horizons, **groups)
    rows = [{"horizon": at} | named("auc", auc[index], replicates[:, index]) for index, at in enumerate(horizons)]
    curves = [metrics.roc_curve(*held_out.outcome, risk, at, **groups).assign(horizon=at) for at in horizons]
    return {"roc": pd.concat(curves, ignore_index=True), "auc_at": pd.DataFrame(rows)}


def _over_time(held_out: HeldOut, times: Floats) -> dict[str, Any]:
    risk, named, weights = held_out.samples["risk"].to_numpy(), held_out.intervals.named, held_out.weights
    time, event = held_out.outcome
    result: dict[str, Any] = {}
    competing = held_out.competing
    censoring = {"cohorts": held_out.cohorts, "competing": competing}
    groups = censoring | {"strata": held_out.folds}
    result |= named("uno_c", *held_out.measure(metrics.uno_c, risk, horizon=times[-1], **groups))

    auc, auc_replicates = held_out.measure(metrics.cumulative_auc, risk, times, **groups)
    result |= named(
        "integrated_auc",
        metrics.integrated_auc(time, event, times, auc, competing=competing),
        metrics.integrated_auc(time, event, times, auc_replicates, competing=competing, weights=weights),
    )
    rows = [{"time": at} | named("auc", auc[index], auc_replicates[:, index]) for index, at in enumerate(times)]
    table = pd.DataFrame(rows)

    if held_out.distribution is not None:
        table["brier"], replicates = held_out.measure(
            metrics.brier_scores, held_out.survival(times), times, **censoring
        )
        result |= named(
            "integrated_brier",
            metrics.integrated_brier(times, table["brier"]),
            metrics.integrated_brier(times, replicates, weights=weights),
        )
        curve = metrics.event_free(time, event, competing)
        same_for_all = curve["survival"].to_numpy()[np.searchsorted(curve["time"], times, side="right") - 1]
        table["brier_reference"] = metrics.brier_scores(
            time, event, np.tile(same_for_all, (len(time), 1)), times, **censoring
        )
        result["integrated_brier_reference"] = metrics.integrated_brier(times, table["brier_reference"])
    return result | {"over_time": table}


def _calibration(held_out: HeldOut, survival: Floats, horizons: list[float]) -> pd.DataFrame:
    n_groups = int(np.clip(len(held_out.samples) // _PATIENTS_PER_CALIBRATION_GROUP, 2, 5))
    tables = [
        metrics.calibration_table(*held_out.outcome, predicted, at, n_groups, held_out.competing).assign(horizon=at)
        for at, predicted in zip(horizons, survival.T, strict=True)
    ]
    return pd.concat(tables, ignore_index=True)


def checked_horizons(horizons: Sequence[float]) -> list[float]:
    times = np.atleast_1d(np.asarray(horizons, dtype=float))
    if not (times > 0).all():
        raise InputError(f"Horizons must be positive times, in the cohort's unit, not {times.tolist()}.")
    return times.tolist()
