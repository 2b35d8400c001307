"""Distilling the whole score into a panel: a few genes that together give nearly the same risks."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._fitting.calibration import risk_cutoff
from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.pipeline import Fit, Predictor
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.scaling import Floats
from aftnet_bio._validation.assessment import PANEL, panel_of
from aftnet_bio._validation.contenders import Contender
from aftnet_bio._validation.folds import Fold

PANEL_SIZE = 30
_SIZES_ON_THE_CURVE = (5, 10, 20, 30, 50, 100)
# How many genes a panel is chosen among, by the preset's `panel_pool`. A large coefficient takes both evidence and a
# well-measured gene. A wider pool mimics the training scores better, but with genes that carry less well.
POOL_SIZES = {"largest": 100, "following": 500}
# The availability of a gene that the lab's assay cannot measure.
_OFF_THE_ASSAY = -1
_CANDIDATES_PER_GENE = 3


def curve_sizes(size: int) -> list[int]:
    return sorted({size, *_SIZES_ON_THE_CURVE})


def availability(study: Study, in_tests: NDArray[np.bool_], on_assay: NDArray[np.bool_] | None = None) -> np.ndarray:
    """How widely each gene was measured: the number of training cohorts, and one more if every test cohort has it."""
    counts = np.sum([design.varies for design in cohort_designs(study)], axis=0) + in_tests
    return counts if on_assay is None else np.where(on_assay, counts, _OFF_THE_ASSAY)


def distil(fit: Fit, sizes: Collection[int], available: np.ndarray) -> dict[int, Predictor]:
    """Panels of several sizes, each holding the genes of the smaller ones.

    They mimic the out-of-fold score: the fitted one also holds each training patient's own luck, which a panel would
    spend its few genes on. Every gene keeps the sign that it has in the whole score.
    """
    whole, target = fit.predictor, -np.concatenate(fit.gene_risks)
    target = target - target.mean()
    genes, signs, priority = _candidates(fit, available, max(sizes))
    rows = np.hstack([design.standardised[genes] for design in fit.designs]) * signs[:, None]
    steps = _forward_selection(rows, target, priority, max(sizes))
    panels = {}
    for size in sizes:
        coefficients = np.zeros(len(whole.genes))
        if steps:
            chosen, weights = steps[min(size, len(steps)) - 1]
            score = weights @ rows[chosen]
            # Undo the shrinkage, so that the whole score's calibration holds for the panel too.
            coefficients[genes[chosen]] = signs[chosen] * weights * (score @ target) / (score @ score)
        panel = replace(whole, genes=coefficients, n_unconverged=0)
        risks = np.concatenate([panel.risk(design) for design in fit.designs])
        panels[size] = replace(panel, cutoff=risk_cutoff(risks, fit.designs[0].settings.cutoff_quantile))
    return panels


def _candidates(fit: Fit, available: np.ndarray, size: int) -> tuple[np.ndarray, Floats, np.ndarray]:
    """The genes to choose among, their signs, and their priority: one is taken only if none of a higher one adds."""
    coefficients, pool = fit.predictor.genes, fit.designs[0].settings.defaults.panel_pool
    covariance: Any = sum(
        design.standardised @ design.score(coefficients).astype(design.standardised.dtype) for design in fit.designs
    )
    signs = np.sign(coefficients)
    if (available == _OFF_THE_ASSAY).any():
        # An assay may hold no gene of a sparse score, but others that follow it.
        signs = np.where(signs, signs, np.sign(covariance) * fit.designs[0].study.eligible) * (
            available != _OFF_THE_ASSAY
        )
    genes, sizes = np.flatnonzero(signs), np.abs(coefficients) * (pool == "largest")
    genes = genes[np.lexsort((-(signs * covariance)[genes], -sizes[genes], -available[genes]))]
    n_widest = np.count_nonzero(available[genes] == available[genes].max(initial=0))
    genes = genes[: max(min(n_widest, POOL_SIZES[pool]), _CANDIDATES_PER_GENE * size)]
    in_pool = (np.arange(len(genes)) < POOL_SIZES[pool]) & (pool == "largest")
    return genes, signs[genes], 2 * available[genes] + in_pool


def _forward_selection(rows: Floats, target: Floats, priority: np.ndarray, most: int) -> list[tuple[list[int], Floats]]:
    """The genes and weights after each step. The ridge penalty, of one for each patient, spreads the weight evenly."""
    gram, reach = rows @ rows.T / len(target) + np.eye(len(rows)), rows @ target / len(target)
    steps: list[Any] = []
    chosen: list[int] = []
    gains, untried = reach, np.ones(len(rows), dtype=bool)
    while len(chosen) < most and (useful := untried & (gains > 0)).any():
        useful &= priority == priority[useful].max()
        gene = int(np.argmax(np.where(useful, gains, 0)))
        untried[gene], trial = False, [*chosen, gene]
        weights = np.linalg.solve(gram[np.ix_(trial, trial)], reach[trial])
        if (weights > 0).all():
            chosen, gains = trial, reach - gram[:, trial] @ weights
            steps.append((chosen, weights))
    return steps


@dataclass(frozen=True, eq=False)
class PanelPlan:
    """What a fold needs in order to choose its own panels."""

    size: int
    available: np.ndarray

    @property
    def sizes(self) -> list[int]:
        return [size for size in curve_sizes(self.size) if size <= len(self.available)]

    def contenders(self) -> list[Contender]:
        sized = [Contender(panel_of(size), partial(self._fit, size)) for size in self.sizes]
        return [Contender(PANEL, partial(self._fit, self.size)), *sized]

    def _fit(self, size: int, fold: Fold) -> Predictor:
        if PANEL not in fold.memo:
            fold.memo[PANEL] = distil(fold.fit(), self.sizes, self.available)
        return fold.memo[PANEL][size]


def panel_table(study: Study, fit: Fit, panel: Predictor, available: np.ndarray) -> pd.DataFrame:
    """The genes by falling weight, each with the gene outside the panel that could best take its place."""
    genes = np.flatnonzero(panel.genes)
    genes = genes[np.argsort(-np.abs(panel.genes[genes]), kind="stable")]
    correlations: Any = sum(design.standardised[genes] @ design.standardised.T for design in fit.designs) / len(
        study.time
    )
    open_to = study.candidates & (panel.genes == 0) & (available >= available[genes, None]) & (correlations > 0)
    best, has_one = np.where(open_to, correlations, 0).argmax(axis=1), open_to.any(axis=1)
    stand_ins = np.where(has_one, study.genes[best], "").astype(object)
    closeness = np.where(has_one, correlations[np.arange(len(genes)), best], np.nan)
    columns = {"gene": study.genes[genes], "weight": -panel.genes[genes]}
    return pd.DataFrame(columns | {"stand_in": stand_ins, "stand_in_correlation": closeness})
