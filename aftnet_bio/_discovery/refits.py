"""Refitting the tuned models on half-samples and permutations, with screening repeated in each."""

from collections.abc import Sequence

import numpy as np

from aftnet_bio._fitting.cvpl import stratified_folds
from aftnet_bio._fitting.design import Design, Draw, design_of
from aftnet_bio._fitting.pipeline import averaging_weights
from aftnet_bio._fitting.refit import Coefficients, Recipe, fit_recipe
from aftnet_bio._fitting.study import Study
from aftnet_bio._fitting.tuning import RESAMPLING_TOL
from aftnet_bio._parallel.seeds import Stream, generator
from data_adapters import InputError

N_HALF_SAMPLES = 30
# With fewer, no permutation p-value can reach 0.05.
MIN_PERMUTATIONS = 19
RESAMPLES_PER_TASK = 16

Resample = Sequence[Draw]  # one draw for each group of cohorts


def half_samples(study: Study, count: int) -> list[Resample]:
    """Complementary pairs of halves with equal numbers of events, so that every patient is used equally often."""
    if count < 2 or count % 2:
        raise InputError(f"Half-samples come in pairs, so their number must be even and at least 2, not {count}.")
    rng, designs = generator(study.settings.seed, Stream.HALF_SAMPLES), _designs(study)
    splits = [[stratified_folds(design.event, 2, rng) for design in designs] for _ in range(count // 2)]
    return [[Draw.of(each == half) for each in split] for split in splits for half in (0, 1)]


def check_permutations(count: int) -> None:
    if count < MIN_PERMUTATIONS:
        raise InputError(f"{count} permutations can show nothing at the 5% level. Use at least {MIN_PERMUTATIONS}.")


def permutations(study: Study, stream: Stream, count: int) -> list[Resample]:
    """Reorderings of the profiles within each cohort. Outcomes keep their covariates, and genes their correlations."""
    check_permutations(count)
    rng = generator(study.settings.seed, stream)

    def permuted(design: Design) -> Draw:
        order = np.concatenate([rng.permutation(members) for members in design.members.values()])
        return Draw(np.arange(len(order)), order)

    return [[permuted(design) for design in _designs(study)] for _ in range(count)]


def in_tasks(resamples: list[Resample]) -> list[list[Resample]]:
    """Batches of a fixed size, as the last digits of a batch's fits depend on which others it holds."""
    return [resamples[start : start + RESAMPLES_PER_TASK] for start in range(0, len(resamples), RESAMPLES_PER_TASK)]


def refit(study: Study, recipes: Sequence[Recipe], resamples: Sequence[Resample]) -> Coefficients:
    """The genes' coefficients in each resample, averaged over the cohorts as the model's are."""
    designs = _designs(study)
    fits = [
        fit_recipe(design, study.adjacency, recipe, draws, RESAMPLING_TOL)
        for design, recipe, draws in zip(designs, recipes, zip(*resamples, strict=True), strict=True)
    ]
    genes = np.tensordot(averaging_weights(designs), [fit.genes for fit in fits], axes=1)
    screened = np.logical_or.reduce([fit.screened for fit in fits])
    return Coefficients(genes, np.empty((len(genes), 0)), screened, sum(fit.n_unconverged for fit in fits))


def permutation_p(null_at_least_as_extreme: np.ndarray) -> np.ndarray:
    """Permutations run along the first axis. The observed data count as one of them, so p is never 0."""
    return (1 + null_at_least_as_extreme.sum(axis=0)) / (1 + len(null_at_least_as_extreme))


def _designs(study: Study) -> list[Design]:
    return [design_of(study, group) for group in study.groups()]
