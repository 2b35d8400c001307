"""Other solvers on our grid. `slack` multiplies a peer's default tolerance."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from _speed_cases import L1_RATIO, TOL, Case, Run, best_time, kkt_residual, weibull_residual
from glum import GeneralizedLinearRegressor
from scipy import sparse
from sksurv.linear_model import CoxnetSurvivalAnalysis

from aftnet_bio._solver import AFTNetPath

Peer = Callable[[Case, AFTNetPath, float], Run]


def fairest(peer: Peer, case: Case, ours: AFTNetPath) -> Run:
    """Run a peer at its default tolerance, and at looser ones while it still meets ours. Never make it stricter."""
    best = peer(case, ours, 1.0)
    for slack in (10.0, 100.0):
        if best.residual > TOL or (run := peer(case, ours, slack)).residual > TOL:
            break
        best = min(best, run)
    return best


def has_glmnet() -> bool:
    command = ["Rscript", "-e", "library(glmnet)"]
    return bool(shutil.which("Rscript")) and subprocess.run(command, capture_output=True, check=False).returncode == 0


def glmnet(case: Case, ours: AFTNetPath, slack: float) -> Run:
    """The same likelihood and L1 term, as a Poisson regression with coefficients −β/σ; a ridge for the network."""
    (n, p), sigma = case.X.shape, ours.sigma
    inputs = {
        "x": case.X.T,
        "event": case.y["event"],
        "offset": np.log(case.y["time"]) / sigma,
        "lambda": ours.lams * sigma,
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, values in inputs.items():
            np.ascontiguousarray(values, dtype=np.float64).tofile(Path(folder, name))
        script = Path(__file__).with_name("_speed_glmnet.R")
        subprocess.run(["Rscript", *map(str, [script, folder, n, p, L1_RATIO, 1e-7 * slack])], check=True)
        result = np.fromfile(Path(folder, "result"))
    estimates = -sigma * result[1:].reshape(-1, p + 1)
    path = replace(ours, coefs=estimates[:, 1:], intercepts=estimates[:, 0])
    return Run(result[0], weibull_residual(case, path, L1_RATIO, sparse.eye_array(p) / (2 * sigma)), len(estimates))


def glum(case: Case, ours: AFTNetPath, slack: float) -> Run:
    """The identical problem."""
    p, sigma = case.X.shape[1], ours.sigma
    model = GeneralizedLinearRegressor(
        family="poisson",
        alpha_search=True,
        alpha=list(ours.lams),
        l1_ratio=L1_RATIO,
        P1=np.full(p, sigma),
        P2=2 * sigma**2 * case.laplacian.toarray() + 1e-10 * np.eye(p),  # it refuses a singular matrix
        gradient_tol=1e-4 * slack,
    )
    seconds, fit = best_time(lambda: model.fit(case.X, case.y["event"], offset=np.log(case.y["time"]) / sigma))
    path = replace(ours, coefs=-sigma * fit.coef_path_, intercepts=-sigma * fit.intercept_path_)
    return Run(seconds, weibull_residual(case, path, L1_RATIO, case.laplacian), len(path.coefs))


def coxnet(case: Case, ours: AFTNetPath, slack: float) -> Run:
    """Cox's elastic net, over the same range of its own λmax."""
    top = np.abs(_cox_gradients(case, np.zeros((1, case.X.shape[1])))).max() / L1_RATIO
    lams = top * ours.lams / ours.lams[0]
    model = CoxnetSurvivalAnalysis(alphas=lams, l1_ratio=L1_RATIO, tol=1e-7 * slack)
    seconds, fit = best_time(lambda: model.fit(case.X, case.y))
    coefs = fit.coef_.T
    gradients = _cox_gradients(case, coefs) + (1 - L1_RATIO) * lams[: len(coefs), None] * coefs
    return Run(seconds, kkt_residual(gradients, coefs, lams * L1_RATIO), len(coefs))


def _cox_gradients(case: Case, coefs: np.ndarray) -> np.ndarray:
    """Return the gradient of Breslow's mean negative partial log-likelihood at each row of `coefs`."""
    time, event = case.y["time"], case.y["event"]
    at_risk = (time[:, None] >= time[event]).astype(np.float64)
    hazards = np.exp(coefs @ case.X.T)
    return (hazards * ((1 / (hazards @ at_risk)) @ at_risk.T) - event) @ case.X / len(time)
