"""Independent random streams from one seed, so that no step's draws depend on which others ran."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    OUTER_FOLDS = 1
    SHUFFLED_NETWORK = 2
    HALF_SAMPLES = 3
    GENE_PERMUTATIONS = 4
    PATHWAY_PERMUTATIONS = 5
    TEST_SPLIT = 6
    RANDOM_GENE_SETS = 8
    RANDOM_GENE_LISTS = 9


def generator(seed: int, stream: Stream, number: int = 0) -> np.random.Generator:
    return np.random.default_rng([seed, stream, number])
