"""Choosing each candidate's λ from out-of-fold predictors, and choosing among the candidates."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aftnet_bio._fitting.cvpl import choose, cross_validate, fold_threads, pool_folds, standard_errors, stratified_folds
from aftnet_bio._fitting.design import Design, Draw
from aftnet_bio._fitting.problems import ScreenedProblem
from aftnet_bio._fitting.ridge import NETWORK_TRIAL, Ridge, uses_kernel
from aftnet_bio._fitting.screening import association_scores
from aftnet_bio._fitting.settings import Candidate
from aftnet_bio._model.covariates import level_members
from aftnet_bio._model.scaling import Floats
from aftnet_bio._solver.ridge import leave_one_out_path
from data_adapters import InputError

# Fits that are only scored or counted need less precision than those whose coefficients are reported.
RESAMPLING_TOL = 1e-3
# Newton's method converges quadratically, so a step of this size leaves an error near its square.
_NEWTON_STEP_TOL = 2e-2
# On real cohorts the ridge model is hard to beat, so a smaller lead, in standard errors, is mostly luck.
CHALLENGE_MARGIN = 1.0
# Two models that have found next to nothing differ with a tiny standard error. So the lead must exceed it by this much
# log-likelihood. The network model needs more: chosen by luck, it carries to other cohorts far worse.
HEAD_STARTS = {"sparse": 1.0, "network": 3.0}
# Leverages cost the cube of the patients. A larger cohort uses the folds, which then hardly depend on the seed.
MAX_SAMPLES_FOR_LEAVE_ONE_OUT = 1000
_STEPS_PAST_THE_BEST = 2
_COARSE_GRID = slice(None, -2, 2)
_MIN_CROSS_VALIDATED_EVENTS = 3


@dataclass(frozen=True, eq=False)
class Tuned:
    """A candidate's out-of-fold results, each λ by samples. `losses` has only the cross-validated samples.

    `gene_risks` and `term_risks` are the two parts of the risk. `duals` holds a kernel model's fits to all samples.
    `best` is the λ that the losses alone would choose, and `chosen` the one that a prior makes of it.
    """

    candidate: Candidate
    lams: Floats
    losses: Floats
    gene_risks: Floats
    term_risks: Floats
    best: int
    chosen: int
    n_unconverged: int
    method: str = "folds"
    duals: Floats | None = None

    @property
    def loss(self) -> Floats:
        """Candidates compete at their best, as only some have a prior."""
        return self.losses[self.best]


def clocked(design: Design, candidate: Candidate) -> Design:
    """The hazard clock predicts better on real cohorts. Log time recovers coefficients better where the model holds."""
    return design.on_hazard_clock() if candidate.role in ("ridge", "sparse") else design


class Tuner:
    """The folds of one design, shared by all candidates and networks."""

    def __init__(self, design: Design, n_jobs: int = 1) -> None:
        self.design, self.settings, self.n_jobs = design, design.settings, n_jobs
        folds = stratified_folds(design.event, self.settings.n_folds, self.settings.seed)
        self.held_out = [np.flatnonzero(folds == fold) for fold in range(self.settings.n_folds)]
        self.draws = [Draw.everyone(design), *(Draw.of(folds != fold) for fold in range(self.settings.n_folds))]
        self.cross_validated = _predictable_out_of_fold(design, folds)
        self.centred_terms = design.terms - design.terms[self.cross_validated].mean(axis=0)
        self._associations: dict[bytes, Floats] = {}

    def associations(self, design: Design) -> Floats:
        """The screening scores on a clock: of all samples, and then of each fold's training samples."""
        clock = design.log_time.tobytes()
        if clock not in self._associations:
            self._associations[clock] = association_scores(design, self.draws)
        return self._associations[clock]

    def select(self, adjacency: sparse.csr_array) -> tuple[list[Tuned], NDArray[np.bool_]]:
        """The tuned candidates, and which of them to average."""
        first, *others = self.settings.candidates
        tuned = [self.tune(first, adjacency)]
        losses, qualified = [tuned[0].loss], [True]
        for candidate in others:
            loss, head_start = None, HEAD_STARTS.get(candidate.role, 0) * self.settings.defaults.tunes_steadily
            if candidate.role == "network":
                # This model is slow, and on another clock, so its own ridge end competes for it.
                trial = replace(first, laplacian=NETWORK_TRIAL)
                if not adjacency.nnz or not _leads(loss := self.tune(trial, adjacency).loss, losses[0], head_start):
                    continue
            tuned.append(self.tune(candidate, adjacency))
            losses.append(tuned[-1].loss if loss is None else loss)
            best_so_far = min(compress(losses, qualified), key=np.mean)
            # At the largest λ no gene is left. Whatever lead the folds show there, the score would rank nobody.
            is_empty = self.settings.defaults.tunes_steadily and tuned[-1].chosen == 0
            qualified.append(
                candidate.role == "lasso" or (not is_empty and _leads(losses[-1], best_so_far, head_start))
            )
        excess = np.array(losses) - losses[np.where(qualified, np.mean(losses, axis=1), np.inf).argmin()]
        is_close = excess.mean(axis=1) <= self.settings.defaults.averaging_margin * standard_errors(excess)
        return tuned, is_close & qualified

    def tune(self, candidate: Candidate, adjacency: sparse.csr_array) -> Tuned:
        design = clocked(self.design, candidate)
        if not uses_kernel(candidate, self.settings, len(design.varies)):
            return self._screening_each_fold(design, candidate, adjacency)
        ridge = Ridge.of(design, adjacency, candidate.laplacian)
        if len(design.rows) > MAX_SAMPLES_FOR_LEAVE_ONE_OUT:
            return self._on_slices_of_the_kernel(ridge, candidate)
        return self._leaving_one_out(ridge, candidate)

    def _screening_each_fold(self, design: Design, candidate: Candidate, adjacency: sparse.csr_array) -> Tuned:
        whole = ScreenedProblem(design, adjacency, candidate, self.draws[0], self.associations(design)[0])
        lams = whole.grid(self.settings.defaults.n_lambdas)
        if candidate.role == "sparse":
            # The lower half of the grid takes most of the time, and only a strong signal gets that far.
            upper = self._on_grid(design, candidate, adjacency, lams[: len(lams) // 2])
            if upper.chosen < len(upper.lams) - _STEPS_PAST_THE_BEST:
                return upper
        return self._on_grid(design, candidate, adjacency, lams)

    def _on_grid(self, design: Design, candidate: Candidate, adjacency: sparse.csr_array, lams: Floats) -> Tuned:
        associations = self.associations(design)

        def predict_fold(fold: int) -> tuple[Floats, tuple[Floats, int]]:
            problem = ScreenedProblem(design, adjacency, candidate, self.draws[fold + 1], associations[fold + 1])
            solution, rows = problem.solve(lams, RESAMPLING_TOL), self.held_out[fold]
            genes = solution.genes @ design.standardised[np.ix_(solution.screened, rows)]
            predictors = genes + solution.terms @ design.terms[rows].T + solution.intercepts[:, None]
            risks = -np.array([genes, solution.terms @ self.centred_terms[rows].T])
            return predictors, (risks, int(np.count_nonzero(~solution.converged)))

        with fold_threads(self.n_jobs) as threads:
            losses, folds = cross_validate(predict_fold, self.held_out, design.losses, threads)
        gene_risks, term_risks = pool_folds([risks for risks, _ in folds], self.held_out)
        return self._choose(candidate, lams, losses, gene_risks, term_risks, sum(count for _, count in folds))

    def _leaving_one_out(self, ridge: Ridge, candidate: Candidate) -> Tuned:
        design, losses, gene_risks, fits = ridge.design, [], [], []
        problems = (ridge.batch(self.draws[:1], [lam]) for lam in ridge.grid)
        kernel = ridge.kernel.astype(np.float64, copy=False)
        for fit, predictor, genes in leave_one_out_path(kernel, problems, _NEWTON_STEP_TOL):
            losses.append(design.losses(design.sigma * predictor))
            gene_risks.append(-design.sigma * genes)
            fits.append(fit)
            totals = np.sum(losses, axis=1, where=self.cross_validated)
            furthest = max(totals.argmin(), (totals + ridge.surprise[: len(fits)]).argmin())
            if len(fits) - 1 - furthest == _STEPS_PAST_THE_BEST:
                break
        term_risks = -ridge.terms(np.vstack([fit.free for fit in fits])) @ self.centred_terms.T
        n_unconverged = sum(not fit.converged[0] for fit in fits)
        lams, surprise = ridge.grid[: len(fits)], ridge.surprise[: len(fits)]
        tuned = self._choose(
            candidate, lams, np.array(losses), np.array(gene_risks), term_risks, n_unconverged, surprise
        )
        return replace(tuned, method="leave-one-out", duals=np.vstack([fit.dual for fit in fits]))

    def _on_slices_of_the_kernel(self, ridge: Ridge, candidate: Candidate) -> Tuned:
        design, lams = ridge.design, ridge.grid[_COARSE_GRID]
        draws = [draw for draw in self.draws for _ in lams]
        fits = ridge.solve(draws, np.tile(lams, len(self.draws)), _NEWTON_STEP_TOL)
        terms, genes = ridge.terms(fits.free), design.sigma * fits.genes
        parts = np.array(
            [genes + terms @ design.terms.T + design.sigma * fits.free[:, :1], -genes, -terms @ self.centred_terms.T]
        )
        by_fold = np.split(parts, len(self.draws), axis=1)[1:]
        pooled = pool_folds([part[..., rows] for part, rows in zip(by_fold, self.held_out, strict=True)], self.held_out)
        losses, n_unconverged = design.losses(pooled[0]), int((~fits.converged).sum())
        tuned = self._choose(candidate, lams, losses, pooled[1], pooled[2], n_unconverged, ridge.surprise[_COARSE_GRID])
        return replace(tuned, duals=fits.dual[: len(lams)])

    def _choose(
        self,
        candidate: Candidate,
        lams: Floats,
        losses: Floats,
        genes: Floats,
        terms: Floats,
        n_unconverged: int,
        surprise: Floats | None = None,
    ) -> Tuned:
        losses = losses[:, self.cross_validated]
        best = chosen = choose(losses, self.settings.rule)
        if surprise is not None:
            chosen = choose(losses + surprise[:, None] / losses.shape[1], self.settings.rule)
        return Tuned(candidate, lams, losses, genes, terms, best, chosen, n_unconverged)


def _leads(losses: Floats, others: Floats, head_start: float) -> bool:
    lead = others - losses
    return bool(lead.mean() - head_start / len(lead) > CHALLENGE_MARGIN * standard_errors(lead))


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
