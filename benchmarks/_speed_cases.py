"""The problems that speed.py times, and how they are timed and checked."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

import pathways
from aftnet_bio._estimators.outcome import make_outcome
from aftnet_bio._estimators.path import aftnet_path
from aftnet_bio._solver import AFTNetPath
from aftnet_bio.datasets._simulation.generator import draw_cohort

TOL = 1e-4
L1_RATIO = 0.5


@dataclass(frozen=True)
class Case:
    name: str
    X: np.ndarray
    y: np.ndarray
    laplacian: sparse.csr_array


class Run(NamedTuple):
    seconds: float
    residual: float  # the worst KKT residual along the path, over λmax·α
    n_lams: int


def simulated(n: int, p: int) -> Case:
    cohort = draw_cohort(n, -(-p // 11), "non-overlapping", 0.5, np.random.default_rng(0))
    adjacency = cohort.adjacency[:p, :p]
    laplacian = sparse.csr_array(sparse.diags_array(adjacency.sum(axis=1)) - adjacency)
    return Case(f"{n:,} × {p:,}", cohort.X[:, :p].copy(), make_outcome(cohort.time, cohort.event), laplacian)


def real(folder: Path, cohort: str, graph: Any, *, n_genes: int | None = None, normalized: bool = False) -> Case:
    """Load a cohort as z-scores clipped at ±4; with `n_genes`, those with the largest null-model score."""
    table = pd.read_csv(folder / "cohorts" / cohort / "expression.tsv.gz", sep="\t", index_col=0).T
    clinical = pd.read_csv(folder / "cohorts" / cohort / "clinical.tsv", sep="\t", index_col=0).query("time > 0")
    table = table.loc[clinical.index]
    table = ((table - table.mean()) / table.std()).fillna(0).clip(-4, 4)
    if n_genes:
        martingale = clinical["event"] - clinical["time"] * clinical["event"].sum() / clinical["time"].sum()
        table = table[(martingale @ table).abs().nlargest(n_genes).index]
    case = Case(
        cohort,
        np.ascontiguousarray(table),
        make_outcome(clinical["time"], clinical["event"]),
        pathways.laplacian(graph, list(table.columns), normalized=normalized),
    )
    return replace(case, name=f"{cohort}, {len(table)} × {table.shape[1]:,}, KEGG{' normalised' * normalized}")


def best_time(task: Callable[[], Any]) -> tuple[float, Any]:
    """Return the best wall time of at least 3 runs, or of fewer once 5 s are spent, and the task's result."""
    seconds: list[float] = []
    while sum(seconds) < 5 and (len(seconds) < 3 or (len(seconds) < 30 and sum(seconds) < 1)):
        start = time.perf_counter()
        result = task()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def kkt_residual(gradients: np.ndarray, coefs: np.ndarray, levels: np.ndarray) -> float:
    """Return the worst violation over the first L1 threshold, given the smooth part's gradient at each λ."""
    thresholds = levels[: len(coefs), None]
    violations = np.where(coefs == 0, np.abs(gradients) - thresholds, np.abs(gradients + thresholds * np.sign(coefs)))
    return float(violations.max() / levels[0])


def weibull_residual(case: Case, path: AFTNetPath, l1_ratio: float, quadratic: sparse.csr_array) -> float:
    """Check a Weibull path with the penalty λ(1−α) βᵀ`quadratic`β, without trusting any solver's own account."""
    e = (np.log(case.y["time"]) - path.intercepts[:, None] - path.coefs @ case.X.T) / path.sigma
    gradients = (case.y["event"] - np.exp(e)) @ case.X / (len(case.X) * path.sigma)
    gradients += 2 * (1 - l1_ratio) * path.lams[: len(e), None] * (path.coefs @ quadratic)
    return kkt_residual(gradients, path.coefs, path.lams * l1_ratio)


def run_ours(case: Case, l1_ratio: float = L1_RATIO) -> tuple[Run, AFTNetPath]:
    """Time the public function, with its input checks and its estimate of σ."""
    seconds, path = best_time(lambda: aftnet_path(case.X, case.y, laplacian=case.laplacian, l1_ratio=l1_ratio, tol=TOL))
    return Run(seconds, weibull_residual(case, path, l1_ratio, case.laplacian), len(path.lams)), path
