"""Whether a sample could come from a model's platform, judged by its genes together."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from aftnet_bio._model.scaling import Floats, GeneScaling, learn_scaling, usual_range

MAX_GENES = 100  # of a larger score, the heaviest
SHRINKAGE = 0.3  # of the correlations towards 0, as they rest on few patients
# In standard deviations: the most that one gene adds to a distance, and where a value is more likely a slip.
CAP, ODD = 4, 5
# Of the root mean square deviation, which is about 0.9 in a platform's own patients.
FAINT, TOO_FEW_TO_BE_FAINT, _FILLED_IN = 0.45, 4, 1e-6
_N_FOLDS = 10
_SHARE_PASSING, _SHARE_PASSING_IF_NORMAL = 0.96, 0.999


@dataclass(frozen=True, eq=False)
class Profile:
    """How genes move together on one platform, and the distance that its own patients seldom pass."""

    genes: tuple[str, ...]
    correlations: Floats
    limit: float

    def distances(self, deviations: Floats) -> Floats:
        """Each sample's distance as a multiple of the limit, from its `deviations` in these genes."""
        return _distances(deviations, self.correlations) / self.limit


def heaviest(genes: tuple[str, ...], coefficients: Floats, most: int = MAX_GENES) -> NDArray[np.intp]:
    return np.lexsort((np.array(genes, dtype=str), -np.abs(coefficients)))[:most]


def deviations(values: Floats, scaling: GeneScaling, outliers: str) -> Floats:
    """Standard deviations from the mean, measured more leniently on the long side of a skewed gene."""
    usual, shifts = usual_range(scaling, outliers), values - scaling.center
    reach = np.where(shifts > 0, usual.upper - scaling.center, scaling.center - usual.lower)
    return shifts / np.where(scaling.varies, np.maximum(scaling.scale, reach / 2), np.nan)


def are_faint(deviations: Floats) -> NDArray[np.bool_]:
    """The samples whose genes all lie far closer to their means than real patients' do, as on a narrower scale.

    A value that is exactly the mean was filled in, and says nothing. Few genes are often close by chance.
    """
    known = np.abs(deviations) > _FILLED_IN
    counts = np.maximum(known.sum(axis=1), 1)
    spread = np.sqrt(np.square(np.where(known, deviations, 0)).sum(axis=1) / counts)
    return spread < FAINT * (1 - TOO_FEW_TO_BE_FAINT / counts)


def learn_profile(genes: tuple[str, ...], values: Floats, outliers: str) -> Profile:
    """The limit comes from the distances of patients who were left out, as a new patient is."""
    values = values[np.lexsort(values.T)]  # so that their order does not matter
    folds, left_out = np.arange(len(values)) % _N_FOLDS, []
    for fold in np.unique(folds):
        scaling, correlations = _moments(values[folds != fold], outliers)
        left_out.append(_distances(deviations(values[folds == fold], scaling, outliers), correlations))
    found = np.concatenate(left_out)
    # A few patients show too little of the tail, which is at least as long as a normal distribution's.
    if_normal = (
        np.median(found)
        * scipy.special.chdtri(len(genes), 1 - _SHARE_PASSING_IF_NORMAL)
        / scipy.special.chdtri(len(genes), 0.5)
    )
    limit = max(np.quantile(found, _SHARE_PASSING, method="weibull"), if_normal)
    return Profile(genes, _moments(values, outliers)[1].round(3), float(f"{limit:.4g}") or 1.0)


def assumed_profile(genes: tuple[str, ...], n_samples: int) -> Profile:
    """For a file without correlations. The limit is wider: genes that move together stray together."""
    n_genes = max(len(genes), 1)
    limit = (1.7 * n_genes + 2 * np.sqrt(n_genes) + 2) * (1 + 10 / max(n_samples, 1)) / _usual_most(n_genes)
    return Profile(genes, np.eye(len(genes)), float(limit))


def shrunk(correlations: Floats) -> Floats:
    return (1 - SHRINKAGE) * correlations + SHRINKAGE * np.eye(len(correlations))


def _moments(values: Floats, outliers: str) -> tuple[GeneScaling, Floats]:
    scaling = learn_scaling(values, outliers)
    standardised = scaling.apply(values)
    correlations = standardised.T @ standardised / len(values)
    np.fill_diagonal(correlations, 1)
    return scaling, correlations


def _distances(deviations: Floats, correlations: Floats) -> Floats:
    """Squared Mahalanobis distances over the genes that each sample has. One odd value alone does not count."""
    known, is_odd = ~np.isnan(deviations), np.abs(deviations) > ODD
    known &= ~(is_odd & (is_odd.sum(axis=1) == 1)[:, None] & (known.sum(axis=1) > 1)[:, None])
    capped, covariance, found = deviations.clip(-CAP, CAP), shrunk(correlations), np.zeros(len(deviations))
    alike: dict[bytes, list[int]] = {}
    for row, genes in enumerate(known):
        alike.setdefault(genes.tobytes(), []).append(row)
    for rows in alike.values():
        if (genes := known[rows[0]]).any():
            own = capped[np.ix_(rows, genes)].T
            squares = (own * np.linalg.solve(covariance[np.ix_(genes, genes)], own)).sum(axis=0)
            found[rows] = squares / _usual_most(genes.sum())
    return found


def _usual_most(n_genes: int) -> float:
    """About the 96th percentile of χ², which makes distances over different numbers of genes comparable."""
    return n_genes + 3 * np.sqrt(n_genes)
