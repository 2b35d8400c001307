"""The synthetic cohorts of the paper: modules of one transcription factor and the genes that it regulates."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from data_adapters._shared.options import check_choice

if TYPE_CHECKING:
    from anndata import AnnData

TOPOLOGIES = ("non-overlapping", "overlapping")
# Modules, training samples and test samples.
SIZES = {"weak": (20, 110, 55), "strong": (100, 275, 138)}

_MODULE_SIZE = 11
_N_ACTIVE = 88
_CORRELATION = 0.7
_CENSORED_SHARE = 0.3
# In the overlapping topology, the targets that the first and the second pair of factors share.
_SHARED_TARGETS = (10, 6)


class Cohort(NamedTuple):
    """Simulated arrays, with the training samples first."""

    X: np.ndarray
    time: np.ndarray
    event: np.ndarray
    coef: np.ndarray
    adjacency: sparse.csr_array


def simulate(*, topology: str = "non-overlapping", size: str = "weak", sigma: float = 0.5, seed: int = 0) -> "AnnData":
    """Simulate a cohort of the paper's study, whose true coefficients and network are known.

    Parameters
    ----------
    topology
        "non-overlapping" for disjoint modules, or "overlapping" for the first four to share genes in pairs.
    size
        "weak" for 220 genes with 110 training and 55 test samples, or "strong" for 1,100 genes with 275 and 138.
    sigma
        Scale of the Weibull errors. The paper uses 0.5, 1 and 1.5.
    seed
        Seed of the random numbers.

    Returns
    -------
    Samples × genes, with `obs["time"]`, `obs["event"]`, `obs["set"]` ("train" or "test"),
    `var["true_coefficient"]`, the adjacency matrix in `varp["network"]` and the settings in `uns["simulation"]`.

    References
    ----------
    Angelini, De Canditiis, De Feis and Iuliano (2024), arXiv:2402.18242.

    Examples
    --------
    >>> aft.datasets.simulate(size="weak", sigma=1.0).shape
    (165, 220)
    """
    import pandas as pd
    from anndata import AnnData

    check_choice("topology", str(topology), TOPOLOGIES)
    check_choice("size", str(size), SIZES)
    if not 0 < sigma <= 20:
        raise ValueError(f"sigma must be above 0 and at most 20; got {sigma!r}.")
    n_modules, n_train, n_test = SIZES[size]
    cohort = draw_cohort(n_train + n_test, n_modules, topology, sigma, np.random.default_rng(seed))
    sets = pd.Categorical(["train"] * n_train + ["test"] * n_test, categories=["train", "test"])
    samples = [f"sample_{i + 1:03d}" for i in range(len(sets))]
    genes = [f"simgene_{j + 1:04d}" for j in range(len(cohort.coef))]
    return AnnData(
        X=cohort.X,
        obs=pd.DataFrame(
            {"time": cohort.time, "event": cohort.event, "set": sets}, index=pd.Index(samples, dtype=object)
        ),
        var=pd.DataFrame({"true_coefficient": cohort.coef}, index=pd.Index(genes, dtype=object)),
        varp={"network": sparse.csr_matrix(cohort.adjacency)},
        uns={"simulation": {"topology": topology, "size": size, "sigma": float(sigma), "seed": int(seed)}},
    )


def draw_cohort(n_samples: int, n_modules: int, topology: str, sigma: float, rng: np.random.Generator) -> Cohort:
    """Draw a cohort of any size, from eight modules up."""
    n_genes = n_modules * _MODULE_SIZE
    X = rng.standard_normal((n_samples, n_genes))
    edges = []
    for factors, targets in _regulons(n_modules, topology):
        # The factors' average, scaled to unit variance so that each target's correlation with it is ±ρ.
        driver = X[:, factors].sum(axis=1, keepdims=True) / np.sqrt(len(factors))
        signs = np.where(rng.permutation(len(targets)) < len(targets) / 2, 1.0, -1.0)
        X[:, targets] = _CORRELATION * signs * driver + np.sqrt(1 - _CORRELATION**2) * X[:, targets]
        edges += [(factor, target) for factor in factors for target in targets]
    regulation = sparse.csr_array((np.ones(len(edges)), tuple(np.transpose(edges))), shape=(n_genes, n_genes))

    coef = np.zeros(n_genes)
    coef[:_N_ACTIVE] = rng.uniform(0.1, 0.5, _N_ACTIVE) * np.repeat([1, -1], _N_ACTIVE // 2)
    log_time = X[:, :_N_ACTIVE] @ coef[:_N_ACTIVE] + sigma * np.log(rng.standard_exponential(n_samples))
    # Censoring times are independent of everything, with the spread of the log times, shifted to censor 30%.
    log_censoring = rng.normal(0, log_time.std(), n_samples)
    log_censoring += np.quantile(log_time - log_censoring, 1 - _CENSORED_SHARE)
    time = np.exp(np.minimum(log_time, log_censoring))
    return Cohort(X, time, log_time <= log_censoring, coef, regulation + regulation.T)


def _regulons(n_modules: int, topology: str) -> list[tuple[list[int], range]]:
    """List each group of target columns with the columns of the factors that regulate it."""
    regulons, start = [], 0
    for n_shared in _SHARED_TARGETS if topology == "overlapping" else ():
        n_own = _MODULE_SIZE - 1 - n_shared // 2
        second = start + 1 + n_own + n_shared
        regulons += [
            ([start], range(start + 1, start + 1 + n_own)),
            ([start, second], range(second - n_shared, second)),
            ([second], range(second + 1, second + 1 + n_own)),
        ]
        start += 2 * _MODULE_SIZE
    factors = range(start, n_modules * _MODULE_SIZE, _MODULE_SIZE)
    return regulons + [([factor], range(factor + 1, factor + _MODULE_SIZE)) for factor in factors]
