"""Each gene's own evidence, judged against permutations: the normal law understates the tails of its score test."""

import numpy as np
from scipy.stats import false_discovery_control

from aftnet_bio._discovery.refits import permutations
from aftnet_bio._fitting.screening import association_scores
from aftnet_bio._fitting.study import Draw, Study
from aftnet_bio._model.scaling import Floats
from aftnet_bio._parallel.seeds import Stream

N_PERMUTATIONS = 200
_DRAWS_AT_ONCE = 50


def marginal_q(study: Study, associations: Floats) -> Floats:
    """Benjamini-Hochberg's adjustment of the share of permuted |z|, pooled over genes, that reach each gene's."""
    design = study.design
    varies = design.scaling.varies
    draws = [Draw(design.rows, order) for order in permutations(study, Stream.MARGINAL_PERMUTATIONS, N_PERMUTATIONS)]
    # Rounding must not decide whether a tie counts.
    observed = np.abs(associations[varies]) * (1 - 1e-9)
    n_reaching = np.zeros(len(observed))
    for start in range(0, len(draws), _DRAWS_AT_ONCE):
        null = np.sort(np.abs(association_scores(design, draws[start : start + _DRAWS_AT_ONCE])[:, varies]), axis=None)
        n_reaching += len(null) - np.searchsorted(null, observed)
    q = np.ones(len(associations))
    q[varies] = false_discovery_control((1 + n_reaching) / (1 + len(draws) * len(observed)))
    return q
