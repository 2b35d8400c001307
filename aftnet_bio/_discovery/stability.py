"""The core signature: genes that keep one sign across half-samples more often than permuted data can explain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._discovery.refits import SIGNIFICANCE, half_samples, permutation_p, permutations, refit
from aftnet_bio._fitting.pipeline import Recipe
from aftnet_bio._fitting.study import Draw, Study
from aftnet_bio._model.scaling import Floats
from aftnet_bio._parallel.seeds import Stream
from aftnet_bio._parallel.workers import Workers
from data_adapters import InputError

MAX_FALSE_SHARE = 0.2
LOWEST_THRESHOLD = 0.8
# The tuned λ spreads an effect thinly over correlated genes, so that none stands out; a stricter one misses weak
# effects. Both are tried: the number is how far λ moves towards λmax, on a log scale.
PENALTY_LEVELS = {"strict": 0.5, "tuned": 0.0}


@dataclass(frozen=True, eq=False)
class Stability:
    shares: Floats
    core: NDArray[np.bool_]
    summary: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Votes:
    """Data sets by genes. The first data set is the real one, and the rest are permutations."""

    sign: Floats  # the commoner one
    count: NDArray[np.intp]  # of half-samples with that sign
    steadiness: Floats  # mean² / mean square of the coefficient, from 0 to 1

    @classmethod
    def of(cls, coefficients: np.ndarray) -> "Votes":
        """`coefficients` is half-samples by data sets by genes."""
        positive, negative = (coefficients > 0).sum(axis=0), (coefficients < 0).sum(axis=0)
        mean, power = coefficients.mean(axis=0, dtype=float), np.square(coefficients).mean(axis=0, dtype=float)
        steadiness = np.divide(mean**2, power, out=np.zeros_like(power), where=power > 0)
        return cls(np.sign(positive - negative), np.maximum(positive, negative), steadiness)

    @property
    def rank(self) -> Floats:
        """Many genes win every vote, so ties go to the steadier coefficient."""
        return self.count + self.steadiness / 2

    @property
    def evidence(self) -> Floats:
        """How steady each data set's genes are as a whole, relative to the average data set."""
        total = (self.steadiness / np.maximum(1 - self.steadiness, 1e-6)).sum(axis=1)
        return total / (total.mean() or 1)


def sign_stability(
    study: Study,
    workers: Workers,
    recipe: Recipe,
    coefficients: Floats,
    *,
    n_half_samples: int,
    n_permutations: int,
    max_false_share: float,
) -> Stability:
    """Each permutation goes through all the same half-samples, because noise too is stable within one data set."""
    if not 0 < max_false_share < 1:
        raise InputError(f"max_false_share must lie strictly between 0 and 1, not {max_false_share}.")
    orders = [np.arange(len(study.event)), *permutations(study, Stream.GENE_PERMUTATIONS, n_permutations)]
    tasks = [(recipe, [Draw(half, order[half]) for order in orders]) for half in half_samples(study, n_half_samples)]
    results = workers.map(_refit_half, study, tasks, "Stability of the genes")
    votes = {
        level: Votes.of(np.array([fits[:, number] for fits, _ in results]))
        for number, level in enumerate(PENALTY_LEVELS)
    }

    # Correlated genes are stable together, so one lucky permutation can hold hundreds. An average false share does
    # not guard against that: the data must first stand out from the permutations as a whole.
    evidence = np.sum([each.evidence for each in votes.values()], axis=0)
    p_value = float(permutation_p(evidence[1:] >= evidence[0]))
    allowed = (coefficients != 0) & (p_value <= SIGNIFICANCE)
    cores = {
        level: _core(each, np.sign(coefficients) * allowed, LOWEST_THRESHOLD * n_half_samples, max_false_share)
        for level, each in votes.items()
    }
    level = max(cores, key=lambda level: (cores[level][0].sum(), level == "tuned"))
    (core, false_share), shares = cores[level], votes[level].count / n_half_samples
    summary = {
        "n_half_samples": n_half_samples,
        "n_permutations": n_permutations,
        "max_false_share": max_false_share,
        "penalty_level": level,
        "p_value": p_value,
        "n_core": int(core.sum()),
        "threshold": float(shares[0][core].min()) if core.any() else np.nan,
        "false_share": false_share,
        "thresholds": _counts_by_threshold(shares, votes[level].sign[0] * coefficients > 0),
        "n_unconverged": sum(n_unconverged for _, n_unconverged in results),
    }
    return Stability(shares[0], core, summary)


def _core(votes: Votes, signs: Floats, min_count: float, max_false_share: float) -> tuple[NDArray[np.bool_], float]:
    """The longest list of top-ranked genes whose estimated false share is small enough, and that share."""
    rank = votes.rank
    eligible = (votes.sign[0] * signs > 0) & (votes.count[0] >= min_count - 1e-9)
    real, null = np.sort(rank[0][eligible]), np.sort(rank[1:], axis=None)
    expected_false = (len(null) - np.searchsorted(null, real)) / (len(rank) - 1)
    false_share = expected_false / (len(real) - np.searchsorted(real, real))
    passing = np.flatnonzero(false_share <= max_false_share)
    if not len(passing):
        return np.zeros(len(signs), dtype=bool), np.nan
    return eligible & (rank[0] >= real[passing[0]]), float(false_share[passing[0]])


def _counts_by_threshold(shares: Floats, agrees: NDArray[np.bool_]) -> pd.DataFrame:
    rows = [
        (threshold, np.count_nonzero(shares[0][agrees] >= threshold), (shares[1:] >= threshold).sum(axis=1).mean())
        for threshold in (0.6, 0.7, 0.8, 0.9, 1.0)
    ]
    return pd.DataFrame(rows, columns=["threshold", "n_genes", "expected_false"])


def _refit_half(study: Study, task: tuple[Recipe, list[Draw]]) -> tuple[NDArray[np.float32], int]:
    """Data sets by penalty levels by genes, and the number of fits that did not converge."""
    fits = list(refit(study, *task, tuple(PENALTY_LEVELS.values())))
    coefficients = np.array([[fit.genes for fit in levels] for levels in fits], dtype=np.float32)
    return coefficients, sum(fit.n_unconverged for levels in fits for fit in levels)
