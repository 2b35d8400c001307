"""A treatment's effect by the held-out score.

That it is significant in one risk group and not in the other shows nothing: only the interaction does.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._fitting.study import outcome_order
from aftnet_bio._model.scaling import Floats
from aftnet_bio._validation.adjustment import adjustment
from aftnet_bio._validation.clinical.hazard_ratios import WALD_COLUMNS, wald
from aftnet_bio._validation.clinical.patients import MIN_EVENTS
from aftnet_bio._validation.cox import fit_cox
from aftnet_bio._validation.intervals import Z_95
from aftnet_bio._validation.metrics import event_free_at
from aftnet_bio._validation.performance import HeldOut, within_folds
from aftnet_bio._wording import listed
from data_adapters._shared.text import find_column

SCORE, RISK_GROUP = "score", "risk group"
SIGNIFICANCE = 0.05
_PERCENTILES = np.arange(2, 99, 4)
_N_BANDS = 4
Rows = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class _Trial:
    """The patients whose arm is known. `score` is in standard deviations."""

    samples: pd.DataFrame
    treated: Floats
    score: Floats
    cohorts: np.ndarray
    factors: pd.DataFrame

    @property
    def event(self) -> Rows:
        return self.samples["event"].to_numpy()

    def adjusting(self, rows: Rows) -> Floats:
        coded = adjustment(self.factors[rows], self.event[rows]).columns
        columns = np.full((len(rows), coded.shape[1]), np.nan)
        columns[rows] = coded
        return columns

    def fit(self, rows: Rows, terms: list[Any], others: list[Any], *, by_arm: bool = False) -> tuple[Floats, Floats]:
        """The coefficients of the `terms` and their covariance, in those of the `rows` who have every value."""
        design, n = np.column_stack([*terms, *others]).astype(float), len(terms)
        rows = rows & ~np.isnan(design).any(axis=1)
        if not self.event[rows].any():
            return np.full(n, np.nan), np.full((n, n), np.nan)
        strata = 2 * self.cohorts + by_arm * self.treated.astype(int)
        found = fit_cox(self.samples["time"].to_numpy()[rows], self.event[rows], design[rows], strata[rows])
        return found.coef[:n], found.covariance[:n, :n]

    def ratio(self, rows: Rows, term: Floats, others: list[Any], *, by_arm: bool = False) -> dict[str, float]:
        coef, covariance = self.fit(rows, [term], others, by_arm=by_arm)
        return wald(coef[0], np.sqrt(covariance[0, 0]))


def treatment_evidence(held_out: HeldOut, arms: pd.Series, factors: pd.DataFrame, horizon: float) -> dict[str, Any]:
    """`arms` has the control as its first category. Risks are compared at `horizon`, unless that is NaN.

    Cross-validation needs no wider intervals here: no score was fitted to the treatment's effect.
    """
    samples = held_out.samples.assign(
        score=within_folds(held_out, held_out.samples["gene_risk"].to_numpy()),
        cohort=0 if held_out.cohorts is None else held_out.cohorts,
        arm=arms.reindex(held_out.samples.index),
    ).dropna(subset="arm")
    samples = samples.iloc[outcome_order(samples["time"].to_numpy(), samples["event"].to_numpy(), samples.index)]
    factors = factors.loc[samples.index, [name for name in factors if not find_column([name], str(arms.name))]]
    treated = samples["arm"].cat.codes.to_numpy(dtype=float)
    trial = _Trial(samples, treated, samples["score"].to_numpy(), samples["cohort"].to_numpy(), factors)
    everyone, high = np.ones(len(samples), dtype=bool), (samples["risk_group"] == "high").to_numpy()
    adjusted_for = [str(name) for name in factors if factors[name].nunique() > 1]

    groups = {"all": everyone, "low": ~high, "high": high}
    effects = [
        {"risk_group": name} | _effect(trial, rows, horizon, adjust=bool(adjusted_for)) for name, rows in groups.items()
    ]
    # What a straight line misses of the score's own effect would pass for an interaction where arms differ in score.
    curve = adjustment(pd.DataFrame({SCORE: trial.score}), trial.event).columns
    clinical = trial.adjusting(everyone)
    interactions = _interactions(trial, high, curve, clinical)
    complete = ~np.isnan(clinical).any(axis=1)
    enough = all(trial.event[complete & (treated == arm)].sum() >= MIN_EVENTS for arm in (0, 1))
    test = {name: float(interactions.loc[0, f"adjusted_{name}"]) if enough else np.nan for name in WALD_COLUMNS}
    return {
        "column": str(arms.name),
        "samples": samples.filter(["time", "event", "competing", "risk_group", "score", "arm"]),
        "effects": pd.DataFrame(effects),
        "interactions": interactions,
        "along_score": _along_score(trial, [curve, clinical]),
        "bands": _bands(trial, [curve, clinical]),
        "adjusted_for": listed(adjusted_for),
        "n_complete": int(complete.sum()),
        **_judged(test),
    }


def pooled_interaction(evidence: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """One test over sets that share no patient, so that each further set is not one more chance of a false claim."""
    tested = [each for each in evidence if each["verdict"] != "untested"]
    if not tested:
        return _judged(wald(np.nan, np.nan))
    estimates, upper = (np.log([each[f"interaction{part}"] for each in tested]) for part in ("", "_upper"))
    weights = np.square(Z_95 / (upper - estimates))
    return _judged(wald(np.average(estimates, weights=weights), weights.sum() ** -0.5))


def _judged(test: Mapping[str, float]) -> dict[str, Any]:
    """`interaction` is the factor by which the treatment's hazard ratio changes with one SD of the score."""
    estimate, lower, upper, p_value = (test[name] for name in WALD_COLUMNS)
    is_tested = np.isfinite(upper) and np.isfinite(p_value)
    verdict = "untested" if not is_tested else "predictive" if p_value < SIGNIFICANCE else "unproven"
    figures = {"interaction": estimate, "interaction_lower": lower, "interaction_upper": upper}
    return figures | {"interaction_p": p_value, "verdict": verdict}


def _effect(trial: _Trial, rows: Rows, horizon: float, *, adjust: bool) -> dict[str, float]:
    row: dict[str, float] = {"n": int(rows.sum()), "n_events": int(trial.event[rows].sum())}
    risks = {"horizon": horizon}
    for code, arm in enumerate(("control", "treated")):
        own = trial.samples[rows & (trial.treated == code)]
        row |= {f"n_{arm}": len(own), f"n_events_{arm}": int(own["event"].sum())}
        risks[f"risk_{arm}"] = np.nan
        if len(own) and np.isfinite(horizon):
            outcome = own["time"].to_numpy(), own["event"].to_numpy()
            risks[f"risk_{arm}"] = 1 - event_free_at(*outcome, horizon, own.get("competing"))[0]
    adjusted = trial.ratio(rows, trial.treated, [trial.adjusting(rows)]) if adjust else wald(np.nan, np.nan)
    return row | trial.ratio(rows, trial.treated, []) | _as_adjusted(adjusted) | risks


def _interactions(trial: _Trial, high: Rows, curve: Floats, clinical: Floats) -> pd.DataFrame:
    """The plain Cox model's, and an adjusted one in which each arm has a baseline hazard of its own.

    An effect that wanes would otherwise seem larger at high scores, whose events come early.
    """
    everyone, rows = np.ones(len(high), dtype=bool), []
    for name, marker, own_effect in ((SCORE, trial.score, curve), (RISK_GROUP, high, high)):
        product = trial.treated * marker
        adjusted = trial.ratio(everyone, product, [own_effect, clinical], by_arm=True)
        rows.append({"with": name} | trial.ratio(everyone, product, [trial.treated, marker]) | _as_adjusted(adjusted))
    return pd.DataFrame(rows)


def _along_score(trial: _Trial, others: list[Floats]) -> pd.DataFrame:
    everyone = np.ones(len(trial.score), dtype=bool)
    coef, covariance = trial.fit(everyone, [trial.treated, trial.treated * trial.score], others)
    scores = np.percentile(trial.score, _PERCENTILES)
    ratios = [wald(coef @ at, np.sqrt(at @ covariance @ at)) for at in np.column_stack([np.ones(len(scores)), scores])]
    return pd.DataFrame(ratios).drop(columns="p_value").assign(percentile=_PERCENTILES, score=scores)


def _bands(trial: _Trial, others: list[Floats]) -> pd.DataFrame:
    """The effect in each quarter of the patients, which does not assume a straight line."""
    percentiles = pd.Series(trial.score).rank(pct=True).to_numpy() - 0.5 / len(trial.score)
    band = (_N_BANDS * percentiles).astype(int)
    members = [band == each for each in np.unique(band)]
    everyone = np.ones(len(band), dtype=bool)
    coef, covariance = trial.fit(everyone, [trial.treated * rows for rows in members], others)
    ratios = [wald(*estimate) for estimate in zip(coef, np.sqrt(np.diag(covariance)), strict=True)]
    return pd.DataFrame(ratios).assign(percentile=[100 * percentiles[rows].mean() for rows in members])


def _as_adjusted(figures: Mapping[str, float]) -> dict[str, float]:
    return {f"adjusted_{name}": value for name, value in figures.items()}
