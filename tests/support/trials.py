"""Simulated trials of a treatment, with a score whose effects are known."""

import numpy as np
import pandas as pd

from aftnet_bio._validation.performance import HeldOut
from aftnet_bio._validation.treatment import treatment_evidence

# In all of these the score is prognostic, and the treatment's hazard ratio does not depend on it.
PROGNOSTIC_ONLY = {
    "randomised": {},
    "skewed score": {"skewed": True},
    "curved effect, sicker patients treated": {"curved": True, "confounded": True},
    "treatment effect that wanes": {"waning": True},
}


def trial(seed, n=600, interaction=0.0, skewed=False, curved=False, confounded=False, waning=False):
    rng = np.random.default_rng(seed)
    normal = rng.normal(size=n)
    stage = np.digitize(0.5 * normal + rng.normal(size=n), [-0.5, 0.7]) + 1
    treated = rng.random(n) < (1 / (1 + np.exp(2 - normal - stage)) if confounded else 0.5)
    own = 1.2 * np.maximum(normal, 0) if curved else 0.7 * normal
    hazard = 0.06 * np.exp(own + 0.4 * (stage == 3) + interaction * treated * normal)
    clock = rng.exponential(size=n) / hazard
    # A waning effect has a hazard ratio of 0.2 for three years, and then none.
    on_treatment = np.where(clock < 0.6, clock / 0.2, clock + 2.4) if waning else clock / 0.6
    time, censoring = np.where(treated, on_treatment, clock), rng.uniform(3, 14, n)
    columns = {"time": np.minimum(time, censoring), "event": time <= censoring, "arm": treated.astype(int)}
    score = np.exp(normal) if skewed else normal
    return pd.DataFrame(columns | {"stage": stage.astype(float), "score": score}, [f"P{row}" for row in range(n)])


def evidence(patients):
    score = patients["score"]
    groups = np.where(score > score.median(), "high", "low")
    samples = patients[["time", "event"]].assign(risk=score, gene_risk=score, risk_group=groups)
    arms = patients["arm"].astype("category")
    return treatment_evidence(HeldOut(samples, None, "years", 0), arms, patients[["stage"]], np.nan)
