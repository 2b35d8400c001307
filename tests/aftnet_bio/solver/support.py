"""Small problems, and optimality conditions written from scipy's densities without any of the solver's code."""

from types import SimpleNamespace

import numpy as np
from scipy import sparse, stats

from aftnet_bio._estimators.outcome import make_outcome

LAWS = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}


def make_case(seed=0, n=60, p=90, event_rate=0.65):
    """Correlated, uncentred genes on a weighted network that leaves some of them isolated."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p)) + 0.7 * rng.normal(size=(n, 1)) + rng.normal(size=p)
    time = np.exp(3 + X[:, :4] @ [0.6, 0.5, -0.5, -0.6] + 0.6 * np.log(rng.exponential(size=n)))
    event = rng.permutation(n) < round(event_rate * n)
    weights = np.triu(rng.uniform(0.5, 2, (p, p)) * (rng.random((p, p)) < 2 / p), 1)
    weights += weights.T
    laplacian = sparse.csr_array(np.diag(weights.sum(axis=1)) - weights)
    return SimpleNamespace(X=X, time=time, event=event, y=make_outcome(time, event), L=laplacian)


def loss(e, event, distribution):
    return -np.where(event, LAWS[distribution].logpdf(e), LAWS[distribution].logsf(e))


def loss_slope(e, event, distribution):
    law = LAWS[distribution]
    of_density = {"weibull": np.expm1(e), "lognormal": e, "loglogistic": np.tanh(e / 2)}[distribution]
    return np.where(event, of_density, np.exp(law.logpdf(e) - law.logsf(e)))


def kkt_residual(
    path, X, y, *, laplacian, l1_ratio=0.5, distribution="weibull", penalty="lasso", gamma=None, penalty_weights=1.0,
    fit_intercept=True,
):  # fmt: skip
    """The largest absolute violation along a path, the intercept's included."""
    coefs, lams = path.coefs, path.lams[:, None]
    e = (np.log(y["time"]) - path.intercepts[:, None] - coefs @ X.T) / path.sigma
    slopes = -loss_slope(e, y["event"], distribution) / (len(X) * path.sigma)
    gradient = slopes @ X + 2 * lams * (1 - l1_ratio) * (coefs @ laplacian)
    level = lams * l1_ratio * penalty_weights
    if penalty == "mcp":
        level = np.maximum(level - np.abs(coefs) / (gamma or 3), 0)
    if penalty == "scad":
        gamma = gamma or 3.7
        level = np.minimum(level, np.maximum(gamma * level - np.abs(coefs), 0) / (gamma - 1))
    violations = np.where(coefs == 0, np.abs(gradient) - level, np.abs(gradient + level * np.sign(coefs)))
    return max(violations.max(), np.abs(slopes.sum(axis=1)).max() * fit_intercept)
