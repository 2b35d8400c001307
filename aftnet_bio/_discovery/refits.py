"""Refitting a tuned recipe on half-samples and permutations, with screening repeated in each."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from aftnet_bio._fitting.cvpl import stratified_folds
from aftnet_bio._fitting.pipeline import RESAMPLING_TOL, Averaged, Recipe, fit_recipe
from aftnet_bio._fitting.screening import association_scores
from aftnet_bio._fitting.study import Draw, Study
from aftnet_bio._parallel.seeds import Stream, generator
from data_adapters import InputError

N_HALF_SAMPLES = 30
SIGNIFICANCE = 0.05
# With fewer, no permutation p-value can reach SIGNIFICANCE.
MIN_PERMUTATIONS = 19


def half_samples(study: Study, count: int) -> list[NDArray[np.intp]]:
    """Complementary pairs of halves with equal numbers of events, so that every patient is used equally often."""
    if count < 2 or count % 2:
        raise InputError(f"Half-samples come in pairs, so their number must be even and at least 2, not {count}.")
    rng = generator(study.settings.seed, Stream.HALF_SAMPLES)
    splits = [stratified_folds(study.event, 2, rng) for _ in range(count // 2)]
    return [np.flatnonzero(split == half) for split in splits for half in (0, 1)]


def permutations(study: Study, stream: Stream, count: int) -> list[NDArray[np.intp]]:
    """Reorderings of the expression profiles. Outcomes keep their covariates, and genes their correlations."""
    if count < MIN_PERMUTATIONS:
        raise InputError(f"{count} permutations can show nothing at the 5% level. Use at least {MIN_PERMUTATIONS}.")
    rng = generator(study.settings.seed, stream)
    return [rng.permutation(len(study.event)) for _ in range(count)]


def refit(
    study: Study, recipe: Recipe, draws: Sequence[Draw], strictness: Sequence[float] = (0.0,)
) -> Iterator[list[Averaged]]:
    for draw, associations in zip(draws, association_scores(study.design, draws), strict=True):
        yield fit_recipe(study.design, study.adjacency, recipe, draw, associations, RESAMPLING_TOL, strictness)


def permutation_p(null_at_least_as_extreme: np.ndarray) -> np.ndarray:
    """Permutations run along the first axis. The observed data count as one of them, so p is never 0."""
    return (1 + null_at_least_as_extreme.sum(axis=0)) / (1 + len(null_at_least_as_extreme))
