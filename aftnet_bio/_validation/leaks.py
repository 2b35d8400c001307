"""Traces of genes, weights or disease scores that were chosen by these same patients' survival.

However real a gene's effect is, its z carries sampling noise. So the weakest of a set of real genes trail off, and no
prior from elsewhere can say exactly how large each z came out. A sharp edge, or such a prior, has seen the noise.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtri

from aftnet_bio._fitting.design import Design, cohort_designs
from aftnet_bio._fitting.settings import DEFAULT_BMD_GENES
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.scaling import GENES_PER_BLOCK, Floats
from aftnet_bio._validation.score_test import NullResiduals
from data_adapters._shared.options import option

_MIN_GENES = 10
_MAX_GENES_FOR_NOISE = 500
# An edge must lie this far from 0, where |z| has an edge of its own.
_LOWEST_EDGE = 1.0
# The spread of the z, as a share of what noise alone gives, below which they are too neat. Few genes need less.
_TOO_NEAT, _SAMPLING_ERRORS = 0.7, 2.8
# The standard deviation of |z| when z is standard normal. Any real effect makes it larger.
_FOLDED_SD = np.sqrt(1 - 2 / np.pi)
_CONSEQUENCE = "Cross-validation cannot undo that, so its verdict is withheld, and the q-values are too small."


def find_leaks(study: Study) -> list[str]:
    designs = cohort_designs(study)
    views = [_View([design]) for design in designs] + [_View(designs)] * (len(designs) > 1)
    found: dict[str, str] = {}
    for view in views:
        for kind, sentence in _traces(study, view):
            found.setdefault(kind, sentence)
    return list(found.values())


class _View:
    """The genes' |z| in one or all cohorts, by the two tests that analysts screen with: Cox, and a median split."""

    def __init__(self, designs: Sequence[Design]) -> None:
        self.designs, self.varies = designs, np.all([design.varies for design in designs], axis=0)
        self.nulls = [NullResiduals(design.time, design.event) for design in designs]
        self.weights = np.sqrt([design.event.sum() for design in designs])
        self.size = self._pooled([null.plain_z(design.standardised) for null, design in self._pairs()])

    def _pairs(self) -> "zip[tuple[NullResiduals, Design]]":
        return zip(self.nulls, self.designs, strict=True)

    def _pooled(self, z: list[Floats]) -> Floats:
        return np.abs(self.weights @ np.array(z)) / np.linalg.norm(self.weights)

    def has_edge(self, genes: np.ndarray) -> bool:
        genes = np.flatnonzero(genes & self.varies)
        if len(genes) < _MIN_GENES or np.median(self.size[genes]) < _LOWEST_EDGE:
            return False
        blocks = np.array_split(genes, -(-len(genes) // GENES_PER_BLOCK))
        split = [
            np.concatenate([null.plain_z(_above_median(design.standardised[block])) for block in blocks])
            for null, design in self._pairs()
        ]
        share = max(0.02, 0.625 / (len(genes) + 0.25))  # or where the smallest of so few is expected
        for size in (self.size[genes], self._pooled(split)):
            edge, middle = np.quantile(size, [0.02 * (share == 0.02), 0.5])
            if edge > _LOWEST_EDGE and self._is_too_neat((middle - edge) / -ndtri(share), genes):
                return True
        return False

    def follows(self, prior: Floats, genes: np.ndarray) -> bool:
        """Whether genes with nearly the same prior have nearly the same |z|."""
        genes = np.flatnonzero(genes & self.varies)
        genes = genes[np.unique(prior[genes], return_index=True)[1]]
        if len(genes) < _MIN_GENES:
            return False
        return self._is_too_neat(np.sqrt(np.square(np.diff(self.size[genes])).mean() / 2) / _FOLDED_SD, genes)

    def _is_too_neat(self, spread: float, genes: np.ndarray) -> bool:
        return spread < min(_TOO_NEAT, 1 - _SAMPLING_ERRORS / np.sqrt(len(genes))) * self._noise(genes)

    def _noise(self, genes: np.ndarray) -> float:
        """How far a gene's z strays by itself. Co-expressed genes stray together, and a huge z strays less."""
        genes = genes[:: -(-len(genes) // _MAX_GENES_FOR_NOISE)]
        rows = np.hstack([design.standardised[genes] for design in self.designs]).astype(float)
        strengths, axes = np.linalg.eigh(rows @ rows.T / rows.shape[1])
        n_shared = int(np.clip(len(genes) // 10, 1, 5))
        own = 1 - np.square(axes[:, -n_shared:]) @ strengths[-n_shared:]
        unexplained = 1 - np.median(self.size[genes]) ** 2 / rows.shape[1]
        return float(np.sqrt(max(np.median(own), 0) * unexplained))


def _above_median(rows: Floats) -> np.ndarray:
    return (rows > np.median(rows, axis=1, keepdims=True)).astype(np.float32)


def _traces(study: Study, view: _View) -> Iterator[tuple[str, str]]:
    everything = np.ones(len(study.genes), dtype=bool)
    if view.has_edge(everything):
        yield (
            "genes",
            (
                "The genes appear to have been chosen for their association with survival in these same patients: "
                f"nearly every one is associated, and the weakest stop at a sharp edge. {_CONSEQUENCE} Give all genes "
                "that were measured, or test the model in another cohort."
            ),
        )
    weights, scores = study.penalty_weights, study.disease_scores
    best_scores = scores >= np.sort(scores)[-min(study.settings.n_genes or DEFAULT_BMD_GENES, len(scores))]
    priors = {
        "penalty_weights": (weights, weights != 1, [weights < np.median(weights), weights < weights.max()]),
        "disease_genes": (scores, scores > 0, [scores > scores.min(), best_scores & (scores > 0)]),
    }
    for name, (prior, given, favoured) in priors.items():
        if np.ptp(prior) and (view.follows(prior, given) or any(map(view.has_edge, favoured))):
            yield (
                name,
                (
                    f"The values of {option(name).removesuffix('=...')} appear to come from these same patients' "
                    "survival: they follow each gene's association with it more closely than outside knowledge "
                    f"could. {_CONSEQUENCE} Use values from other patients, or test the model in another cohort."
                ),
            )
