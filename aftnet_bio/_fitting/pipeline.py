"""Tune each candidate by CV-PL, average those that it cannot tell apart, and calibrate the result."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._fitting.calibration import calibrate, risk_cutoff
from aftnet_bio._fitting.cvpl import choose, cross_validate, fold_threads, pool_folds, standard_errors, stratified_folds
from aftnet_bio._fitting.problems import ScreenedProblem
from aftnet_bio._fitting.screening import association_scores
from aftnet_bio._fitting.settings import Candidate
from aftnet_bio._fitting.study import Design, Draw
from aftnet_bio._model.covariates import level_members
from aftnet_bio._model.model import Calibration, Score
from aftnet_bio._model.scaling import Floats
from data_adapters import InputError

# Fits that are only scored or counted need less precision than those whose coefficients are reported.
RESAMPLING_TOL = 1e-3
FINAL_TOL = 1e-6
_MIN_CROSS_VALIDATED_EVENTS = 3


@dataclass(frozen=True)
class Member:
    """A candidate with its tuned λ."""

    candidate: Candidate
    lam: float
    lam_max: float


Recipe = Sequence[Member]


@dataclass(frozen=True, eq=False)
class Tuned:
    """A candidate's cross-validation. `losses` and `risks` are λ by cross-validated samples, all out of fold."""

    candidate: Candidate
    lams: Floats
    losses: Floats
    risks: Floats
    chosen: int
    n_unconverged: int


@dataclass(frozen=True, eq=False)
class Averaged:
    """The mean of a recipe's fits. `screened` marks the genes that entered any of them."""

    genes: Floats
    terms: Floats
    screened: NDArray[np.bool_]
    n_unconverged: int


@dataclass(frozen=True, eq=False)
class Predictor:
    """What any model needs in order to be validated."""

    score: Score
    calibration: Calibration
    cutoff: float
    n_unconverged: int = 0


@dataclass(frozen=True, eq=False)
class Fit:
    """`kept` marks the candidates that were averaged, and `cross_validated` the samples with an out-of-fold risk."""

    tuned: list[Tuned]
    kept: NDArray[np.bool_]
    associations: Floats
    averaged: Averaged
    score: Score
    calibration: Calibration
    cutoff: float
    cross_validated: NDArray[np.bool_]
    out_of_fold_risk: Floats

    @property
    def recipe(self) -> Recipe:
        return _recipe(self.tuned, self.kept)

    @property
    def n_unconverged(self) -> int:
        return self.averaged.n_unconverged + sum(tuned.n_unconverged for tuned in self.tuned)

    @property
    def predictor(self) -> Predictor:
        return Predictor(self.score, self.calibration, self.cutoff, self.n_unconverged)


def fit_pipeline(design: Design, adjacency: sparse.csr_array, n_jobs: int = 1) -> Fit:
    """Fit a design's samples, looking at no others."""
    settings = design.settings
    folds = stratified_folds(design.event, settings.n_folds, settings.seed)
    everyone = Draw.of(folds >= 0)
    draws = [Draw.of(folds != fold) for fold in range(settings.n_folds)]
    associations = association_scores(design, [everyone, *draws])
    cross_validated = _predictable_out_of_fold(design, folds)
    tuned = [
        _tune(design, adjacency, candidate, [everyone, *draws], associations, cross_validated, n_jobs)
        for candidate in settings.candidates
    ]
    kept = _as_good_as_the_best(tuned, settings.defaults.averaging_margin)
    members = [member for member, keep in zip(tuned, kept, strict=True) if keep]
    [averaged] = fit_recipe(design, adjacency, _recipe(tuned, kept), everyone, associations[0], FINAL_TOL)

    selected = np.flatnonzero(averaged.genes)
    score = Score(
        tuple(design.study.genes[selected]),
        averaged.genes[selected],
        design.scaling[selected],
        settings.defaults.outliers,
        design.covariates,
        averaged.terms,
    )
    training_risk = design.study.risk(score, design.rows)
    # The fold fits are centred, so the training mean puts them on the final score's origin.
    out_of_fold = (
        np.mean([member.risks[member.chosen] for member in members], axis=0) + training_risk[cross_validated].mean()
    )
    if np.ptp(training_risk) == 0:
        out_of_fold = training_risk[cross_validated]
    calibration = calibrate(
        out_of_fold, design.log_time[cross_validated], design.event[cross_validated], settings.distribution
    )
    cutoff = risk_cutoff(training_risk, settings.cutoff_quantile)
    return Fit(tuned, kept, associations[0], averaged, score, calibration, cutoff, cross_validated, out_of_fold)


def fit_recipe(
    design: Design,
    adjacency: sparse.csr_array,
    recipe: Recipe,
    draw: Draw,
    associations: Floats,
    tol: float,
    strictness: Sequence[float] = (0.0,),
) -> list[Averaged]:
    """Screen and fit a draw, once for each strictness: 0 is a member's tuned λ, and 1 its λmax."""
    genes, terms = np.zeros((len(strictness), len(associations))), np.zeros((len(strictness), design.terms.shape[1]))
    screened, n_unconverged = np.zeros(len(associations), dtype=bool), np.zeros(len(strictness), dtype=int)
    for member in recipe:
        lams = member.lam * (member.lam_max / member.lam) ** np.array(strictness)
        solution = ScreenedProblem(design, adjacency, member.candidate, draw, associations).solve_at(lams, tol)
        genes[:, solution.screened] += solution.genes / len(recipe)
        terms += solution.terms / len(recipe)
        screened[solution.screened] = True
        n_unconverged += ~solution.converged
    return [Averaged(genes[row], terms[row], screened, int(n_unconverged[row])) for row in range(len(strictness))]


def _predictable_out_of_fold(design: Design, folds: np.ndarray) -> NDArray[np.bool_]:
    """Leave out each covariate level whose events all lie in one fold.

    Without that fold its coefficient is infinite, and a few such predictions would set everyone's calibration.
    """
    cross_validated = np.ones(len(folds), dtype=bool)
    for covariate in design.covariates:
        for members in level_members(covariate, design.study.clinical.iloc[design.rows]).values():
            if len(set(folds[members & design.event])) < 2:
                cross_validated &= ~members
    if design.event[cross_validated].sum() < _MIN_CROSS_VALIDATED_EVENTS:
        raise InputError(
            "Nearly all events lie in covariate levels too small to cross-validate. Merge levels, or drop covariates."
        )
    return cross_validated


def _tune(
    design: Design,
    adjacency: sparse.csr_array,
    candidate: Candidate,
    draws: list[Draw],
    associations: Floats,
    cross_validated: NDArray[np.bool_],
    n_jobs: int,
) -> Tuned:
    """The first draw is all samples, and sets the grid. The others are the folds' training sets."""
    whole = ScreenedProblem(design, adjacency, candidate, draws[0], associations[0])
    lams = whole.grid(design.settings.defaults.n_lambdas)
    held_out = [np.setdiff1d(draws[0].outcomes, draw.outcomes) for draw in draws[1:]]
    mean_terms = design.terms[cross_validated].mean(axis=0)

    def predict_fold(fold: int) -> tuple[Floats, tuple[Floats, int]]:
        problem = ScreenedProblem(design, adjacency, candidate, draws[fold + 1], associations[fold + 1])
        solution = problem.solve(lams, RESAMPLING_TOL)
        linear = solution.genes @ design.standardised[np.ix_(solution.screened, held_out[fold])]
        linear += solution.terms @ design.terms[held_out[fold]].T
        risks = (solution.terms @ mean_terms)[:, None] - linear
        return linear + solution.intercepts[:, None], (risks, int(np.count_nonzero(~solution.converged)))

    with fold_threads(n_jobs) as threads:
        losses, folds = cross_validate(predict_fold, held_out, design.losses, threads)
    risks, n_unconverged = pool_folds([risks for risks, _ in folds], held_out), sum(count for _, count in folds)
    losses, risks = losses[:, cross_validated], risks[:, cross_validated]
    return Tuned(candidate, lams, losses, risks, choose(losses, design.settings.rule), n_unconverged)


def _recipe(tuned: list[Tuned], kept: NDArray[np.bool_]) -> Recipe:
    return [Member(each.candidate, each.lams[each.chosen], each.lams[0]) for each in compress(tuned, kept)]


def _as_good_as_the_best(tuned: list[Tuned], margin: float) -> NDArray[np.bool_]:
    losses = np.array([member.losses[member.chosen] for member in tuned])
    excess = losses - losses[losses.mean(axis=1).argmin()]
    return excess.mean(axis=1) <= margin * standard_errors(excess)
