"""The ridge end of AFTNet (α = 0), solved on the n × n kernel K = X M⁻¹ Xᵀ, where M is the quadratic penalty.

Everything is in units of σ. A fit minimises Σ loss(y − Zγ − Ka) + ρ/2 · aᵀKa, and its coefficients are M⁻¹Xᵀa. The
columns of Z, among them the intercept, have no penalty.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, lapack

from aftnet_bio._solver.distributions import Distribution

_MAX_NEWTON_STEPS = 60
_MAX_HALVINGS = 30
_MAX_CG_STEPS = 300
_CG_REDUCTION = 0.03
_N_FACTORS = 64
# A flat loss would make the working response infinite.
_MIN_CURVATURE = 1e-8

Kernel = Callable[[np.ndarray], np.ndarray]  # multiplies each row of its argument by K


@dataclass(frozen=True, eq=False)
class RidgeFits:
    """One row for each fit: the weights `dual` (a), the unpenalised `free` (γ), and `genes` (Ka) for every sample."""

    dual: np.ndarray
    free: np.ndarray
    genes: np.ndarray
    converged: np.ndarray


@dataclass(frozen=True, eq=False)
class RidgeBatch:
    """Problems that share a kernel. `y`, `event` and `used` are fits × samples, and `Z` is fits × samples × columns."""

    y: np.ndarray
    event: np.ndarray
    used: np.ndarray
    Z: np.ndarray
    rho: np.ndarray
    law: Distribution

    def predictor(self, free: np.ndarray, genes: np.ndarray) -> np.ndarray:
        return (self.Z @ free[:, :, None])[:, :, 0] + genes

    def objective(self, dual: np.ndarray, free: np.ndarray, genes: np.ndarray) -> np.ndarray:
        losses = self.law.loss(self.y - self.predictor(free, genes), self.event)
        return np.where(self.used, losses, 0).sum(axis=1) + self.rho / 2 * (dual * genes).sum(axis=1)

    def start(self) -> RidgeFits:
        """No genes, and an intercept near that of the null model."""
        free = np.zeros((len(self.y), self.Z.shape[2]))
        n_events = np.maximum((self.event * self.used).sum(axis=1), 0.5)
        free[:, 0] = np.logaddexp.reduce(np.where(self.used, self.y, -np.inf), axis=1) - np.log(n_events)
        return RidgeFits(np.zeros(self.y.shape), free, np.zeros(self.y.shape), np.zeros(len(free), dtype=bool))


class _NewtonSystem:
    """The weighted least-squares problem at a point: (P S K S P + ρ) u = target, and then a = S u.

    S holds the roots of the curvatures, and P projects out the unpenalised columns.
    """

    def __init__(self, batch: RidgeBatch, at: RidgeFits) -> None:
        self.predictor = batch.predictor(at.free, at.genes)
        slope, curvature = batch.law.derivatives(batch.y - self.predictor, batch.event)
        curvature = np.maximum(curvature, _MIN_CURVATURE)
        self.root, self.shift = np.sqrt(curvature) * batch.used, slope / curvature * batch.used
        self.columns = batch.Z * self.root[:, :, None]
        transposed = self.columns.transpose(0, 2, 1)
        self.regress = _pseudo_inverses(transposed @ self.columns) @ transposed
        self.target = self.project(self.root * (self.predictor + self.shift))

    def project(self, rows: np.ndarray) -> np.ndarray:
        return rows - (self.columns @ (self.regress @ rows[:, :, None]))[:, :, 0]

    def free(self, genes: np.ndarray, current: np.ndarray) -> np.ndarray:
        explained = (self.columns @ current[:, :, None])[:, :, 0]
        residual = self.root * (self.predictor + self.shift - genes) - explained
        return current + (self.regress @ residual[:, :, None])[:, :, 0]


def _pseudo_inverses(grams: np.ndarray) -> np.ndarray:
    if grams.shape[1] == 1 and grams.all():  # the intercept alone, as in most fits
        return 1 / grams
    return np.linalg.pinv(grams, rcond=1e-12, hermitian=True)


def leading_factors(kernel: np.ndarray) -> np.ndarray:
    """Rows F for which FᵀF is near the kernel's largest eigenvalues (Nyström's approximation, after a power step)."""
    probes = np.random.default_rng(0).standard_normal((min(_N_FACTORS, len(kernel) // 4 + 1), len(kernel)))
    basis = np.linalg.qr((probes.astype(kernel.dtype) @ kernel).T)[0].T
    images = (basis @ kernel).astype(np.float64)
    sizes, axes = np.linalg.eigh(images @ basis.T)
    kept = sizes > 1e-5 * sizes.max()
    return (axes[:, kept] / np.sqrt(sizes[kept])).T @ images


def solve_ridge(kernel: Kernel, batch: RidgeBatch, tol: float, factors: np.ndarray | None = None) -> RidgeFits:
    """Solve all problems together by Newton steps with conjugate gradients, which only ever multiply by the kernel.

    Co-expression gives the kernel a few huge eigenvalues, which slow that method. Its `leading_factors` take them out.
    """
    leading = np.empty((0, batch.y.shape[1])) if factors is None else factors

    def direction(system: _NewtonSystem, at: RidgeFits) -> np.ndarray:
        def apply(rows: np.ndarray) -> np.ndarray:
            return system.project(system.root * kernel(system.root * rows)) + batch.rho[:, None] * rows

        def precondition(rows: np.ndarray) -> np.ndarray:
            along = inverses @ ((system.root * rows) @ leading.T)[:, :, None]
            return system.project(rows - system.root * (along[:, :, 0] @ leading))

        grams = np.array([(weighted := leading * root) @ weighted.T for root in system.root])
        inverses = np.linalg.inv(grams + batch.rho[:, None, None] * np.eye(len(leading)))
        start = system.project(np.divide(at.dual, system.root, out=np.zeros_like(at.dual), where=system.root > 0))
        return _conjugate_gradients(apply, precondition, system.target, start)

    return _newton(kernel, batch, batch.start(), direction, tol)


def leave_one_out_path(
    kernel: np.ndarray, problems: Iterable[RidgeBatch], tol: float
) -> Iterator[tuple[RidgeFits, np.ndarray, np.ndarray]]:
    """Fit single problems in turn, each from the last one's solution, with approximate leave-one-out predictors.

    Leaving a sample out is one Newton step away from the fit, and that step follows from the sample's leverage (Rad and
    Maleki 2020). Yields the fit, those predictors, and the genes' part of them.
    """
    fit = None
    for batch in problems:
        steps = _CholeskySteps(kernel, float(batch.rho[0]))
        fit = _newton(lambda rows: rows @ kernel, batch, fit or batch.start(), steps, tol)
        system, (of_free, remainder) = _NewtonSystem(batch, fit), steps.leverages()
        predictor, step = system.predictor[0], system.shift[0] / remainder
        yield fit, predictor - step * (1 - remainder), fit.genes[0] - step * (1 - remainder - of_free)


def coefficient_errors(kernel: np.ndarray, batch: RidgeBatch, fit: RidgeFits, smoothed: np.ndarray) -> np.ndarray:
    """The standard errors of one fit's coefficients over new outcomes. `smoothed` is M⁻¹Xᵀ."""
    system = _NewtonSystem(batch, fit)
    weighted = smoothed * system.root
    weighted -= (weighted @ system.regress[0].T) @ system.columns[0].T
    factor = _CholeskySteps(kernel, float(batch.rho[0])).factor(system)
    return np.linalg.norm(cho_solve((factor, True), weighted.T, check_finite=False), axis=0)


class _CholeskySteps:
    """Exact Newton steps for one problem."""

    def __init__(self, kernel: np.ndarray, rho: float) -> None:
        self.kernel, self.rho = kernel, rho

    def __call__(self, system: _NewtonSystem, _: RidgeFits) -> np.ndarray:
        self._last = system, self.factor(system)
        return lapack.dpotrs(self._last[1], system.target[0], lower=True)[0][None]

    def leverages(self) -> tuple[np.ndarray, np.ndarray]:
        """Each sample's leverage through the unpenalised columns, and 1 less its whole leverage, at the last step."""
        system, factor = self._last
        of_free = (system.columns[0] * system.regress[0].T).sum(axis=1)
        inverse = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        return of_free, np.maximum(self.rho * np.einsum("ij,ij->j", inverse, inverse) - of_free, 1e-10)

    def factor(self, system: _NewtonSystem) -> np.ndarray:
        root, columns, regress = system.root[0], system.columns[0], system.regress[0]
        matrix = self.kernel * root
        matrix *= root[:, None]
        overlap = regress @ matrix
        overlap -= (overlap @ regress.T) @ columns.T / 2
        matrix -= np.hstack([columns, overlap.T]) @ np.vstack([overlap, columns.T])
        matrix.flat[:: len(matrix) + 1] += self.rho
        factor, failure = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failure:
            raise np.linalg.LinAlgError("The kernel of the ridge fit is not positive semi-definite.")
        return factor


def _newton(
    kernel: Kernel,
    batch: RidgeBatch,
    fit: RidgeFits,
    direction: Callable[[_NewtonSystem, RidgeFits], np.ndarray],
    tol: float,
) -> RidgeFits:
    """Stop once a step moves the predictors by under `tol`, as a root mean square weighted by curvature."""
    value = batch.objective(fit.dual, fit.free, fit.genes)
    for _ in range(_MAX_NEWTON_STEPS):
        system = _NewtonSystem(batch, fit)
        dual = system.root * direction(system, fit)
        genes = kernel(dual)
        free = system.free(genes, fit.free)
        change = system.root * (batch.predictor(free, genes) - system.predictor)
        is_short = np.square(change).sum(axis=1) <= tol**2 * np.square(system.root).sum(axis=1)
        length = np.ones((len(value), 1))
        for _ in range(_MAX_HALVINGS):
            trial = [
                old + length * (new - old) for old, new in ((fit.dual, dual), (fit.free, free), (fit.genes, genes))
            ]
            trial_value = batch.objective(*trial)
            is_worse = ~is_short & ~(trial_value <= value + 1e-7 * np.abs(value))
            if not is_worse.any():
                break
            length[is_worse] /= 2
        fit, value = RidgeFits(trial[0], trial[1], trial[2], is_short), trial_value
        if is_short.all():
            break
    return fit


def _conjugate_gradients(apply: Kernel, precondition: Kernel, target: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Each row is a system of its own. A rough solution will do, as the next Newton step starts from it."""
    solution, residual = start, target - apply(start)
    search = precondition(residual)
    size = (residual * search).sum(axis=1)
    enough = np.maximum(_CG_REDUCTION**2 * size, 1e-24 * np.square(target).sum(axis=1))
    for _ in range(_MAX_CG_STEPS):
        active = size > enough
        if not active.any():
            break
        image = apply(search)
        length = np.divide(size, (search * image).sum(axis=1), out=np.zeros_like(size), where=active)[:, None]
        solution, residual = solution + length * search, residual - length * image
        easier = precondition(residual)
        size, earlier = (residual * easier).sum(axis=1), size
        search = easier + np.divide(size, earlier, out=np.zeros_like(size), where=active)[:, None] * search
    return solution
