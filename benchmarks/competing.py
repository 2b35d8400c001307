"""Competing risks in simulation: are predicted incidences calibrated, and do the tests keep their level?

python benchmarks/competing.py
"""

import logging

import numpy as np
import pandas as pd
from anndata import AnnData

import aftnet_bio as aft
from aftnet_bio._validation import metrics
from aftnet_bio._validation.fine_gray import fit_fine_gray

HORIZON, N_FITS, N_NULL = 60, 20, 2000
# The log hazard ratio of the competing cause per SD of the true score, and the Weibull shape of its hazard.
SCENARIOS = {"unrelated": (0.0, 1.3), "hastened": (0.6, 1.3), "delayed": (-0.6, 1.3), "late": (0.0, 2.5)}


def outcomes(
    rng: np.random.Generator, score: np.ndarray, effect: float, shape: float
) -> tuple[pd.DataFrame, np.ndarray]:
    """What is observed, and who has the event by the horizon whether or not that is seen."""
    own = 70 * (rng.exponential(size=len(score)) / np.exp(0.8 * score)) ** (1 / 1.3)
    other = 55 * (rng.exponential(size=len(score)) / np.exp(effect * score)) ** (1 / shape)
    time = np.min([own, other, rng.uniform(10, 220, len(score))], axis=0)
    table = pd.DataFrame({"time": time, "event": time == own, "competing": time == other})
    return table, own <= np.minimum(other, HORIZON)


def cohort(rng: np.random.Generator, n: int, scenario: str, prefix: str) -> tuple[AnnData, np.ndarray]:
    score, values = rng.normal(size=n), 8 + rng.normal(size=(n, 60))
    values[:, :12] += 1.2 * score[:, None]
    obs, happens = outcomes(rng, score, *SCENARIOS[scenario])
    genes = pd.DataFrame(index=[f"G{number}" for number in range(60)])
    return AnnData(values, obs=obs.rename(index=lambda row: f"{prefix}{row}"), var=genes), happens


def calibration(rng: np.random.Generator, scenario: str) -> dict[str, float]:
    """Predicted less true incidence, in fifths of the score."""
    errors = np.empty((2, N_FITS, 5))
    for repeat in range(N_FITS):
        training, (new, happens) = cohort(rng, 400, scenario, "P")[0], cohort(rng, 10_000, scenario, "T")
        censoring = training.copy()
        del censoring.obs["competing"]
        for adata, own in zip((training, censoring), errors, strict=True):
            aft.pp.network(adata, None)
            aft.tl.fit(adata)
            aft.tl.predict(new, aft.get.model(adata), scaling="training")
            gaps = aft.get.incidence(new, [HORIZON]).to_numpy()[:, 0] - happens
            own[repeat] = [
                gaps[rows].mean() for rows in np.array_split(np.argsort(new.obs["aftnet_risk"].to_numpy()), 5)
            ]
    return {
        "bias": errors[0].mean(),
        "bias in the worst fifth": np.abs(errors[0].mean(axis=0)).max(),
        "mean absolute error": np.abs(errors[0]).mean(),
        "bias if censored": errors[1].mean(),
    }


def levels(rng: np.random.Generator) -> dict[str, float]:
    """How often groups that do not differ are said to, among 200 patients with times in whole months."""
    rejected = np.empty((N_NULL, 2))
    for row in rejected:
        table, high = outcomes(rng, np.zeros(200), 0.0, 1.3)[0], rng.random(200) < 0.5
        outcome = np.ceil(table["time"]), table["event"], table["competing"]
        fit = fit_fine_gray(*outcome, high)
        row[:] = metrics.gray_p(*outcome, high) < 0.05, abs(fit.coef[0]) > 1.96 * fit.standard_error[0]
    return dict(zip(("Gray", "Fine-Gray"), rejected.mean(axis=0).tolist(), strict=True))


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    generator = np.random.default_rng(0)
    print(pd.DataFrame({name: calibration(generator, name) for name in SCENARIOS}).T.round(3).to_string())
    print(levels(generator))
