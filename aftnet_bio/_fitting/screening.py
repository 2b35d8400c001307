"""Screening: which genes enter the fit. DAD ranks them by association with survival, BMD by prior disease scores."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from aftnet_bio._fitting.design import Design, Draw, cohort_designs
from aftnet_bio._fitting.settings import DEFAULT_BMD_GENES
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.scaling import GENES_PER_BLOCK, Floats
from aftnet_bio._solver import fit_unpenalised, get_distribution


def association_scores(design: Design, draws: Sequence[Draw]) -> Floats:
    """Draws by genes: the score-test z of each gene, added alone to the model without genes. Positive is protective.

    Samples outside a draw get zero score and curvature, so all draws share two products with the whole matrix.
    """
    n_genes, n_samples = design.standardised.shape
    n_nuisance = 1 + design.terms.shape[1]
    # For each sample and draw: the score, then curvature times (1, covariates).
    vectors: np.ndarray = np.zeros((n_samples, len(draws), 1 + n_nuisance))
    inverses = np.empty((len(draws), n_nuisance, n_nuisance))
    for number, draw in enumerate(draws):
        # Permutations share their outcomes, and so their model without genes.
        if number == 0 or not np.array_equal(draw.outcomes, draws[number - 1].outcomes):
            null = _null_model(design, draw.outcomes)
        vectors[draw.genes, number], inverses[number] = null

    scores = np.zeros((n_genes, len(draws)))
    vectors = vectors.astype(design.standardised.dtype, copy=False)
    rounding = max(1e-10, 100 * float(np.finfo(vectors.dtype).eps))
    curvatures = np.ascontiguousarray(vectors[:, :, 1])
    for start in range(0, n_genes, GENES_PER_BLOCK):
        genes = design.standardised[start : start + GENES_PER_BLOCK]
        products = (genes @ vectors.reshape(n_samples, -1)).reshape(len(genes), len(draws), -1)
        total, overlap = np.square(genes) @ curvatures, products[:, :, 1:]
        information = total - np.einsum("gdi,dij,gdj->gd", overlap, inverses, overlap)
        # A gene that is constant in a draw has only rounding error left.
        varies = information > rounding * total
        scores[start : start + GENES_PER_BLOCK][varies] = products[:, :, 0][varies] / np.sqrt(information[varies])
    return scores.T


def screening_scores(study: Study) -> Floats:
    """Each gene's z in all patients; over several cohorts, their sum weighted by the root of the events."""
    designs = cohort_designs(study)
    weights = np.sqrt([design.event.sum() for design in designs])
    return (
        weights
        / np.linalg.norm(weights)
        @ np.vstack([association_scores(each, [Draw.everyone(each)]) for each in designs])
    )


def _null_model(design: Design, rows: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """Each sample's score and weighted nuisance columns, and the inverse information of those columns."""
    terms, log_time, event = design.terms[rows], design.log_time[rows], design.event[rows]
    distribution = design.settings.distribution
    null = fit_unpenalised(
        terms if terms.size else None, log_time, event, distribution=distribution, sigma=design.sigma
    )
    residuals = (log_time - null.intercept - terms @ null.coef) / design.sigma
    score, curvature = get_distribution(distribution).derivatives(residuals, event)
    nuisance = np.column_stack([np.ones(len(score)), terms])
    inverse = np.linalg.pinv((nuisance.T * curvature) @ nuisance, rcond=1e-10, hermitian=True)
    return np.column_stack([score, nuisance * curvature[:, None]]), inverse


def screened_genes(design: Design, associations: Floats, n_genes: int) -> NDArray[np.bool_]:
    """Mark the genes that pass. One that the user exempted from the lasso always does."""
    settings, study, varies = design.settings, design.study, design.usable
    passed = (study.penalty_weights == 0) | (settings.screen == "none")
    if "dad" in settings.screen:
        passed |= _highest(np.abs(associations) * varies, n_genes) if n_genes else varies
    if "bmd" in settings.screen:
        passed |= _highest(study.disease_scores * varies, settings.n_genes or DEFAULT_BMD_GENES)
    return passed & varies


def _highest(scores: Floats, n_genes: int) -> NDArray[np.bool_]:
    """Ties at the cut are all kept, so that the order of the genes never matters."""
    cut = np.partition(scores, -n_genes)[-n_genes] if n_genes < len(scores) else 0.0
    return (scores >= cut * (1 - 1e-12)) & (scores > 0)
