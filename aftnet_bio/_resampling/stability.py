"""The core signature: genes that keep one sign across half-samples more often than permuted data can explain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._model.scaling import Floats
from aftnet_bio._pipeline.fitting import Recipe
from aftnet_bio._pipeline.study import Draw, Study
from aftnet_bio._resampling.refits import SIGNIFICANCE, half_samples, permutation_p, permutations, refit
from aftnet_bio._resampling.seeds import Stream
from aftnet_bio._resampling.workers import Workers
from data_adapters._errors import InputError

MAX_FALSE_SHARE = 0.2
_LOWEST_THRESHOLD = 0.6


@dataclass(frozen=True, eq=False)
class Stability:
    shares: Floats
    core: NDArray[np.bool_]
    summary: dict[str, Any]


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
    results = workers.map(_signs, study, tasks, "Stability of the genes")
    positive, negative = (np.sum([signs == sign for signs, _ in results], axis=0) for sign in (1, -1))
    votes = np.maximum(positive, negative)

    thresholds = np.arange(int(np.ceil(_LOWEST_THRESHOLD * n_half_samples)), n_half_samples + 1)
    counts = (votes[:, :, None] >= thresholds).sum(axis=1)
    agrees = np.sign(positive[0] - negative[0]) * coefficients > 0
    n_core = (votes[0][agrees, None] >= thresholds).sum(axis=0)
    expected_false = counts[1:].mean(axis=0)
    false_share = np.minimum(expected_false / np.maximum(n_core, 1), 1)
    # Correlated genes are stable together, so one lucky permutation can hold hundreds. An average share does not
    # guard against that: the data must first stand out from the permutations as a whole.
    excess = (counts / np.maximum(counts.mean(axis=0), 1)).sum(axis=1)
    p_value = float(permutation_p(excess[1:] >= excess[0]))

    passing = np.flatnonzero((false_share <= max_false_share) & (n_core > 0) & (p_value <= SIGNIFICANCE))
    core = agrees & (votes[0] >= thresholds[passing[0]]) if len(passing) else np.zeros(len(agrees), dtype=bool)
    summary = {
        "n_half_samples": n_half_samples,
        "n_permutations": n_permutations,
        "max_false_share": max_false_share,
        "p_value": p_value,
        "n_core": int(core.sum()),
        "threshold": float(thresholds[passing[0]] / n_half_samples) if len(passing) else np.nan,
        "false_share": float(false_share[passing[0]]) if len(passing) else np.nan,
        "thresholds": pd.DataFrame(
            {"threshold": thresholds / n_half_samples, "n_genes": n_core, "expected_false": expected_false}
        ),
        "n_unconverged": sum(n_unconverged for _, n_unconverged in results),
    }
    return Stability(votes[0] / n_half_samples, core, summary)


def _signs(study: Study, task: tuple[Recipe, list[Draw]]) -> tuple[NDArray[np.int8], int]:
    fits = list(refit(study, *task))
    return np.sign([fit.genes for fit in fits]).astype(np.int8), sum(fit.n_unconverged for fit in fits)
