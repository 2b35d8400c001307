"""The one pipeline: tune and fit each group of cohorts, average the fits by events, and calibrate the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._fitting.calibration import between_neighbours, calibrate, risk_cutoff
from aftnet_bio._fitting.design import Design, Draw, design_of
from aftnet_bio._fitting.refit import Member, Recipe, fit_recipe
from aftnet_bio._fitting.study import Group, Study
from aftnet_bio._fitting.tuning import Tuned, Tuner
from aftnet_bio._model.covariates import independent_columns
from aftnet_bio._model.model import Calibration
from aftnet_bio._model.scaling import Floats
from aftnet_bio._parallel.workers import Workers

FINAL_TOL = 1e-6


@dataclass(frozen=True, eq=False)
class Part:
    """The fit of one design. `kept` marks the candidates that were averaged."""

    tuned: list[Tuned]
    kept: NDArray[np.bool_]
    recipe: Recipe
    genes: Floats
    terms: Floats
    screened: NDArray[np.bool_]
    cross_validated: NDArray[np.bool_]
    n_unconverged: int

    @property
    def out_of_fold(self) -> Floats:
        """The genes' and the covariates' part of each sample's risk, from fits that did not see the sample."""
        kept = compress(self.tuned, self.kept)
        return np.mean([(each.gene_risks[each.chosen], each.term_risks[each.chosen]) for each in kept], axis=0)


@dataclass(frozen=True, eq=False)
class Predictor:
    """What any model needs in order to be validated. Each training cohort has its own baseline survival."""

    genes: Floats
    terms: Floats
    calibrations: dict[int, Calibration]
    cutoff: float
    n_unconverged: int = 0

    @property
    def baseline_cohort(self) -> int:
        """The cohort with most events, whose baseline serves for patients from elsewhere."""
        return min(self.calibrations)

    def risk(self, design: Design) -> Floats:
        return 0.0 - design.score(self.genes) - design.terms @ self.terms


@dataclass(frozen=True, eq=False)
class Fit:
    """The lists have one entry for each group of cohorts. `out_of_fold` is the risk, and `gene_risks` its gene part."""

    designs: Sequence[Design]
    parts: Sequence[Part]
    predictor: Predictor
    out_of_fold: list[Floats]
    gene_risks: list[Floats]

    @property
    def screened(self) -> NDArray[np.bool_]:
        return np.logical_or.reduce([part.screened for part in self.parts])


def fit_study(study: Study, n_jobs: int = 1) -> Fit:
    """Fit all cohorts, once."""
    if "fit" not in study.memo:
        groups = study.groups()
        if len(groups) == 1:
            parts = [fit_part(Tuner(design_of(study, groups[0]), n_jobs), study.adjacency)]
        else:
            parts = Workers(n_jobs).map(_fit_group, study, groups, "Fitting each cohort")
        study.memo["fit"] = assemble([design_of(study, group) for group in groups], parts)
    return study.memo["fit"]


def _fit_group(study: Study, group: Group) -> Part:
    return fit_part(Tuner(design_of(study, group)), study.adjacency)


def fit_part(tuner: Tuner, adjacency: sparse.csr_array) -> Part:
    """Fit a design's samples, looking at no others."""
    design = tuner.design
    tuned, kept = tuner.select(adjacency)
    recipe = [Member(each.candidate, each.lams[each.chosen]) for each in compress(tuned, kept)]
    fit = fit_recipe(design, adjacency, recipe, [Draw.everyone(design)], FINAL_TOL)
    n_unconverged = fit.n_unconverged + sum(each.n_unconverged for each in tuned)
    return Part(tuned, kept, recipe, fit.genes[0], fit.terms[0], fit.screened[0], tuner.cross_validated, n_unconverged)


def averaging_weights(designs: Sequence[Design]) -> Floats:
    """Each design's share of the events, with the factor that brings its coefficients to the first one's σ."""
    events, sigmas = np.array([(design.event.sum(), design.sigma) for design in designs]).T
    return events / events.sum() * (sigmas[0] / sigmas)


def average_terms(designs: Sequence[Design], terms: Sequence[Floats]) -> Floats:
    """A covariate's coefficient is averaged over the designs that can estimate it."""
    events = np.array([design.event.sum() for design in designs])
    share = events @ np.array([independent_columns(design.terms) for design in designs]) / events.sum()
    return averaging_weights(designs) @ np.array(terms) / np.where(share > 0, share, 1)


def assemble(designs: Sequence[Design], parts: Sequence[Part]) -> Fit:
    weights, settings = averaging_weights(designs), designs[0].settings
    genes = weights @ np.array([part.genes for part in parts])
    terms = average_terms(designs, [part.terms for part in parts])
    calibrations: dict[int, Calibration] = {}
    fitted, out_of_fold, gene_risks = [], [], []
    for design, part, weight in zip(designs, parts, weights, strict=True):
        # The other parts never saw these patients, so only their own is replaced by its out-of-fold scores.
        own_genes, own_terms = -design.score(part.genes), -design.terms @ part.terms
        unseen_genes, unseen_terms = part.out_of_fold
        unseen_terms = unseen_terms + own_terms[part.cross_validated].mean()
        is_replaced = part.cross_validated & bool(np.ptp(own_genes + own_terms))
        gene_part = 0.0 - design.score(genes)
        fitted.append(gene_part - design.terms @ terms)
        gene_risks.append(gene_part + weight * np.where(is_replaced, unseen_genes - own_genes, 0))
        change = unseen_genes + unseen_terms - own_genes - own_terms
        out_of_fold.append(fitted[-1] + weight * np.where(is_replaced, change, 0))
        calibrations |= calibrate(design, out_of_fold[-1], part.cross_validated, designs[0].sigma, len(parts))
    basis = np.concatenate(out_of_fold if settings.defaults.cutoff_risks == "out_of_fold" else fitted)
    cutoff = between_neighbours(np.concatenate(fitted), risk_cutoff(basis, settings.cutoff_quantile))
    predictor = Predictor(genes, terms, calibrations, cutoff, sum(part.n_unconverged for part in parts))
    return Fit(designs, parts, predictor, out_of_fold, gene_risks)
