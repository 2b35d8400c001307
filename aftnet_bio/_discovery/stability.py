"""The core signature: the score's genes that chance does not explain, and how steady their signs are.

The core rests on tests that need no resampling, so it does not change with the seed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtr

from aftnet_bio._discovery.effects import SIGNIFICANCE, adjustable, pooled_z
from aftnet_bio._discovery.refits import Resample, check_permutations, half_samples, in_tasks, permutation_p, refit
from aftnet_bio._fitting.design import Design, Draw, cohort_designs, design_of, weighted_sum
from aftnet_bio._fitting.refit import Recipe
from aftnet_bio._fitting.ridge import NETWORK_TRIAL, Ridge, gram_matrix
from aftnet_bio._fitting.study import Study
from aftnet_bio._fitting.tuning import MAX_SAMPLES_FOR_LEAVE_ONE_OUT
from aftnet_bio._model.scaling import Floats
from aftnet_bio._parallel.seeds import Stream, generator
from aftnet_bio._parallel.workers import Workers
from aftnet_bio._solver.ridge import coefficient_errors, leave_one_out_path
from aftnet_bio._validation.score_test import NullResiduals
from data_adapters import InputError
from pathways._shared.gene_sets import benjamini_hochberg

MAX_FALSE_SHARE = 0.2
# A permutation costs one product with an n × n matrix. Up to this many are drawn, within this many multiplications.
_AMPLE_PERMUTATIONS, _PERMUTATION_BUDGET = 4999, 5e9
_PERMUTATIONS_AT_ONCE = 250


@dataclass(frozen=True, eq=False)
class Core:
    shares: Floats
    core: NDArray[np.bool_]
    summary: dict[str, Any]


def core_signature(
    study: Study,
    workers: Workers,
    recipes: list[Recipe],
    coefficients: Floats,
    genes: pd.DataFrame,
    *,
    n_half_samples: int,
    n_permutations: int,
    max_false_share: float,
) -> Core:
    """`genes` is the `gene_table`."""
    if not 0 < max_false_share < 1:
        raise InputError(f"max_false_share must lie strictly between 0 and 1, not {max_false_share}.")
    check_permutations(n_permutations)
    tasks = [(recipes, batch) for batch in in_tasks(half_samples(study, n_half_samples))]
    votes, unconverged = zip(*workers.map(_count_signs, study, tasks, "Stability of the genes"), strict=True)
    shares = np.sum(votes, axis=0).max(axis=0) / n_half_samples

    uses_network = all(any(member.candidate.role == "network" for member in recipe) for recipe in recipes)
    tests = [genes.set_index("gene").reindex(study.genes)[["z", "q"]].to_numpy().T]
    if uses_network:
        z = _z_with_neighbours(study)
        tests.append((z, benjamini_hochberg(2 * ndtr(-np.abs(z)))))
    # Noise gives a list at a false discovery rate of 20% one time in five, so the genes must first stand out as a
    # whole, by their best or by their sum. Simes' rule joins those tests.
    p_of_sum, n_drawn = _global_test(study, n_permutations)
    p_value = float(benjamini_hochberg(np.array([p_of_sum, *(np.fmin.reduce(q, initial=1) for _, q in tests)])).min())
    q = np.fmin.reduce([np.where(z * coefficients < 0, q, np.nan) for z, q in tests])
    core = (q <= max_false_share) & (p_value <= SIGNIFICANCE)
    summary = {
        "evidence": "network" if uses_network else "gene",
        "n_half_samples": n_half_samples,
        "n_permutations": n_drawn,
        "max_false_share": max_false_share,
        "p_value": p_value,
        "n_core": int(core.sum()),
        "threshold": float(shares[core].min()) if core.any() else np.nan,
        "false_share": float(q[core].max()) if core.any() else np.nan,
        "n_unconverged": sum(unconverged),
    }
    return Core(shares, core, summary)


def _count_signs(study: Study, task: tuple[list[Recipe], list[Resample]]) -> tuple[np.ndarray, int]:
    fits = refit(study, *task)
    return np.array([(fits.genes > 0).sum(axis=0), (fits.genes < 0).sum(axis=0)]), fits.n_unconverged


def _z_with_neighbours(study: Study) -> Floats:
    """Where the network clearly predicts better, its neighbours count for a gene."""
    designs = [design_of(study, group).on_hazard_clock() for group in study.groups()]
    return pooled_z([_smoothed_z(design) for design in designs], [design.event.sum() for design in designs])


def _smoothed_z(design: Design) -> Floats:
    """Each coefficient of the network's ridge model over its standard error, which is what half-samples estimate."""
    ridge, z = Ridge(design, design.study.adjacency, NETWORK_TRIAL), np.full(len(design.varies), np.nan)
    smoothed = ridge.smooth(design.standardised[ridge.genes], ridge.precision)
    if len(design.rows) > MAX_SAMPLES_FOR_LEAVE_ONE_OUT:
        # So many patients give power enough without the other genes.
        z[ridge.genes] = NullResiduals(design.time, design.event, design.terms).z(smoothed)
        return z
    problems, kernel = [ridge.batch([Draw.everyone(design)], [lam]) for lam in ridge.grid], ridge.kernel.astype(float)
    path = list(leave_one_out_path(kernel, problems, 1e-2))
    best = int(np.argmin([design.losses(design.sigma * predictor).mean() for _, predictor, _ in path]))
    fit = path[best][0]
    errors = coefficient_errors(kernel, problems[best], fit, smoothed)
    z[ridge.genes] = -(smoothed @ fit.dual[0]) / np.where(errors > 0, errors, np.inf)
    return z


def _global_test(study: Study, least: int) -> tuple[float, int]:
    """The permutation p-value of the genes' summed squared scores (Goeman's global test), and how many were drawn."""
    designs, rng = cohort_designs(study), generator(study.settings.seed, Stream.GENE_PERMUTATIONS)
    affordable = _PERMUTATION_BUDGET / sum(len(design.rows) ** 2 for design in designs)
    count = max(least, int(min(_AMPLE_PERMUTATIONS, affordable)))
    totals = np.zeros(1 + count)
    for design in designs:
        kept = adjustable(study.clinical.iloc[design.rows], design.event)
        null = NullResiduals(design.time[kept], design.event[kept], design.terms[kept])
        gram = null.adjusted(null.adjusted(gram_matrix(design)[np.ix_(kept, kept)]).T)
        sums = [weighted_sum(null.values, gram) @ null.values[:, None]]
        for start in range(0, count, _PERMUTATIONS_AT_ONCE):
            drawn = rng.permuted(np.tile(null.values, (min(_PERMUTATIONS_AT_ONCE, count - start), 1)), axis=1)
            sums.append((weighted_sum(drawn, gram) * drawn).sum(axis=1))
        own = np.concatenate(sums)
        totals += np.sqrt(design.event.sum()) * (own - own.mean()) / (own.std() or 1)
    return float(permutation_p(totals[1:] >= totals[0])), count
