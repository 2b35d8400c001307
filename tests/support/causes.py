"""A cohort in which a second cause competes, with each patient's true cumulative incidence."""

import numpy as np
import pandas as pd
from anndata import AnnData

from tests.support import cohorts


def competing_cohort(n, seed, other_effect=0.0, prefix="P"):
    """Both hazards have one Weibull shape, so the incidence has a closed form. `other_effect` is the second's."""
    rng = np.random.default_rng(seed)
    score = rng.normal(size=n)
    X = 8 + rng.normal(size=(n, 3 * cohorts.MODULE))
    X[:, : cohorts.MODULE] += 1.2 * score[:, None]
    rates = np.exp([0.8 * score, other_effect * score]) / np.array([[70], [55]]) ** 1.3
    times = np.vstack([rng.uniform(10, 220, n), (rng.exponential(size=(2, n)) / rates) ** (1 / 1.3)])
    cause, share, total = times.argmin(axis=0), rates[0] / rates.sum(axis=0), rates.sum(axis=0)
    obs = {"time": times.min(axis=0), "event": cause == 1, "competing": cause == 2, "age": rng.normal(60, 9, n).round()}
    samples, genes = [f"{prefix}{number:04}" for number in range(n)], cohorts.genes()[: X.shape[1]]
    adata = AnnData(X.round(4), obs=pd.DataFrame(obs, samples), var=pd.DataFrame(index=genes))
    return adata, lambda at: share * -np.expm1(-total * at**1.3)


def write(adata, folder):
    """With one status of three codes, as such studies have it."""
    coded = adata.copy()
    coded.obs["event"] = coded.obs["event"] + 2 * coded.obs.pop("competing")
    return cohorts.write(coded, folder)
