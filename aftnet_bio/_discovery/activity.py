"""Testing each gene set's activity against survival, and grouping the sets that pass into themes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import ndtr

from aftnet_bio._discovery.effects import Effects, Patients, effect_table, pooled_z
from aftnet_bio._fitting.design import weighted_sum
from aftnet_bio._model.scaling import Floats
from aftnet_bio._validation.intervals import Z_95
from pathways._shared.gene_sets import benjamini_hochberg

N_RANDOM_SETS = 199
# Two sets are one theme if their activities correlate this well, or if this share of the smaller lies in the other.
THEME_CORRELATION, THEME_OVERLAP = 0.5, 0.5
# In a cohort that measured fewer of its genes, a set is not tested.
_MIN_MEASURED = 5
_N_LEADING_GENES = 10
# In median absolute deviations. A wider kernel lets weakly prognostic genes pull the mode towards them.
_MODE_BANDWIDTH, _N_MEAN_SHIFTS = 0.9, 50


def activities(patients: Patients, membership: sparse.csr_array) -> tuple[Floats, Floats, np.ndarray]:
    """Sets by samples, standardised: the mean of the set's genes less that of all genes, and the plain mean.

    The third result marks the sets that the cohort measured.
    """
    sizes = membership @ patients.varies.astype(float)
    means = (membership.astype(patients.standardised.dtype) @ patients.standardised) / np.maximum(sizes, 1)[:, None]
    relative = means - patients.standardised.sum(axis=0, dtype=float) / max(patients.varies.sum(), 1)
    measured = (sizes >= np.minimum(_MIN_MEASURED, membership.sum(axis=1))) & (relative.std(axis=1) > 1e-6)
    return _standardised(relative), _standardised(means), measured


def _standardised(rows: Floats) -> Floats:
    spread = rows.std(axis=1, keepdims=True)
    return (rows - rows.mean(axis=1, keepdims=True)) / np.where(spread > 1e-6, spread, np.inf)


def activity_effects(
    cohorts: Sequence[Patients], membership: sparse.csr_array, collections: np.ndarray
) -> pd.DataFrame:
    """The `effect_table` of the sets' relative activity.

    Subtracting the mean of all genes removes what shifts a whole sample. But a strong signal moves that mean, and
    would so reach every set. So a set must also differ from the typical gene, or else pass by its plain mean. Where
    the mean of all genes follows survival the other way, only the plain mean will do.
    """
    effects, plain_z, beyond_z, overall_z = [], [], [], []
    for patients in cohorts:
        (relative, plain, measured), null = activities(patients, membership), patients.null()
        effects.append(Effects.of(patients, relative, measured))
        plain_z.append(np.where(measured, null.z(plain), np.nan))
        beyond_z.append(effects[-1].z * _share_beyond_typical(patients, membership, null.values))
        overall_z.append(null.z(patients.standardised.sum(axis=0, dtype=float)[None]))
    table, events = effect_table(effects), [each.n_events for each in effects]
    signs, size = np.sign(table["z"].to_numpy()), table["z"].abs().to_numpy()
    is_in_doubt = -signs * pooled_z(overall_z, events) > Z_95
    plain_size, beyond_size = (signs * pooled_z(z, events) for z in (plain_z, beyond_z))
    size = np.clip(np.where(is_in_doubt, plain_size, np.maximum(plain_size, beyond_size)), 0, size)
    p_values = np.maximum(table["p_value"].to_numpy(), 2 * ndtr(-size))
    return table.assign(z=signs * size, p_value=p_values, q=_adjusted(p_values, collections))


def _share_beyond_typical(patients: Patients, membership: sparse.csr_array, residuals: Floats) -> Floats:
    """How much of each set's score statistic is left if the genes' commonest one replaces their mean."""
    scores = weighted_sum(residuals, patients.standardised.T)
    of_sets = membership @ scores / np.maximum(membership @ patients.varies.astype(float), 1)
    scores = scores[patients.varies] if patients.varies.any() else scores
    mode = np.median(scores)
    bandwidth = _MODE_BANDWIDTH * np.median(np.abs(scores - mode))
    for _ in range(_N_MEAN_SHIFTS if bandwidth else 0):
        mode = np.average(scores, weights=np.exp(-0.5 * np.square((scores - mode) / bandwidth)))
    relative = of_sets - scores.mean()
    return np.divide(of_sets - mode, relative, out=np.ones_like(relative), where=relative != 0)


def _adjusted(p_values: Floats, collections: np.ndarray) -> Floats:
    """Weighted Benjamini-Hochberg: each collection gets an equal share of the errors, so none drowns another."""
    tested = pd.Series(~np.isnan(p_values)).groupby(collections)
    sizes, n_collections = tested.transform("sum").to_numpy(), np.count_nonzero(tested.sum())
    weighted = p_values * sizes * n_collections / max(tested.sum().sum(), 1)
    return np.maximum(benjamini_hochberg(weighted), p_values)


def against_random_sets(cohorts: Sequence[Patients], membership: sparse.csr_array, rng: np.random.Generator) -> Floats:
    """For each set, the share of random sets of its size whose activity follows survival as closely."""
    sizes, events = membership.sum(axis=1).astype(int), [int(each.event.sum()) for each in cohorts]
    nulls = [each.null() for each in cohorts]
    observed = [null.plain_z(activities(each, membership)[0]) for each, null in zip(cohorts, nulls, strict=True)]
    size = np.abs(pooled_z(observed, events))
    distinct, size_of_set = np.unique(sizes, return_inverse=True)
    pool = np.flatnonzero(np.any([each.varies for each in cohorts], axis=0))
    # Row k sums the genes that a random set gains from one size to the next, so nested sets serve all sizes at once.
    gained = np.repeat(np.arange(len(distinct)), np.diff(distinct, prepend=0))
    centres = [each.standardised.sum(axis=0, dtype=float) / max(each.varies.sum(), 1) for each in cohorts]
    steps = sparse.csr_array(
        (np.ones(len(gained), np.float32), (gained, pool[: len(gained)])), (len(distinct), membership.shape[1])
    )
    n_reaching = np.zeros(len(sizes))
    for _ in range(N_RANDOM_SETS):
        genes = rng.choice(pool, distinct[-1], replace=False)
        steps.indices[:] = genes[np.lexsort((genes, gained))]
        z = []
        for each, null, centre in zip(cohorts, nulls, centres, strict=True):
            sums, counts = (np.cumsum(steps @ values, axis=0) for values in (each.standardised, each.varies))
            z.append(null.plain_z(sums - counts[:, None] * centre))
        n_reaching += np.abs(pooled_z(z, events))[size_of_set] >= size
    return (1 + n_reaching) / (1 + N_RANDOM_SETS)


def theme_leaders(cohorts: Sequence[Patients], membership: sparse.csr_array, signs: Floats) -> np.ndarray:
    """For sets in order of their evidence, the position of the set that leads each one's theme.

    A set joins the closest earlier leader of its own direction, or else leads a new theme.
    """
    scores = np.hstack([activities(each, membership)[0] for each in cohorts])
    scores /= np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-30)
    sizes, leaders, leader_of = membership.sum(axis=1), np.zeros(0, dtype=int), np.arange(len(signs))
    shared = (membership @ membership.T).toarray() / np.minimum.outer(sizes, sizes)
    for row in range(len(signs)):
        closeness = np.maximum(scores[leaders] @ scores[row] / THEME_CORRELATION, shared[row, leaders] / THEME_OVERLAP)
        closeness *= signs[leaders] == signs[row]
        if closeness.max(initial=0) >= 1:
            leader_of[row] = leaders[closeness.argmax()]
        else:
            leaders = np.append(leaders, row)
    return leader_of


def leading_genes(membership: sparse.csr_array, signs: Floats, gene_z: Floats, genes: np.ndarray) -> list[str]:
    """Each set's genes that are most strongly associated with survival in the set's direction."""
    listed = []
    for sign, members in zip(signs, np.split(membership.indices, membership.indptr[1:-1]), strict=False):
        strength = sign * gene_z[members]
        best = np.lexsort((members, -strength))[:_N_LEADING_GENES]
        listed.append(", ".join(genes[members[best[strength[best] > 0]]]))
    return listed


def own_evidence(cohorts: Sequence[Patients], membership: sparse.csr_array, gene_p: Floats) -> Floats:
    """The adjusted p-value that none of a set's own genes is associated with survival.

    Their mean finds many weak effects in one direction, and Simes' test of their p-values a few in either.
    """
    z = []
    for patients in cohorts:
        _, plain, _ = activities(patients, membership)
        z.append(np.where(plain.any(axis=1), patients.null().z(plain), np.nan))
    of_mean = 2 * ndtr(-np.abs(pooled_z(z, [int(each.event.sum()) for each in cohorts])))
    members = np.split(membership.indices, membership.indptr[1:-1])[: membership.shape[0]]
    of_genes = np.array([np.fmin.reduce(benjamini_hochberg(gene_p[genes]), initial=1) for genes in members])
    return benjamini_hochberg(np.where(np.isnan(of_mean), np.nan, np.minimum(2 * np.fmin(of_mean, of_genes), 1)))
