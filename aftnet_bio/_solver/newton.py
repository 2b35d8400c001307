"""Proximal Newton along a path, on a working set of columns. `level` is λα and `ridge` is 2λ(1−α)."""

import math

import numpy as np

from aftnet_bio._solver import state as at
from aftnet_bio._solver.compile import ZERO, entry_point, kernel
from aftnet_bio._solver.likelihood import evaluate
from aftnet_bio._solver.penalties import LASSO, fill_slopes
from aftnet_bio._solver.problem import Problem, lambda_max
from aftnet_bio._solver.quadratic import conjugate_gradients, enter_coordinates, gather_face, weigh_samples
from aftnet_bio._solver.state import State, initial_state
from aftnet_bio._solver.vectors import combine, larger, network_dot, project

MAX_ITER = 1000
_MAX_HALVINGS = 40
_FORCING = 0.05  # each Newton step aims to shrink the residual to this share
_STRONG_SHARE = 0.95  # a zero column starts in the working set if its last gradient is this share of its threshold
_WAYPOINT_RATIO = 0.55
_WAYPOINT_TOL = 0.4  # of the waypoint's own threshold
_SINGLE_EPSILON = 2.0**-23


def solve_newton(
    problem: Problem, lams: np.ndarray, tolerance: float, max_iter: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return, for decreasing `lams`, the coefficients of `problem.columns`, mean residuals and KKT residuals."""
    top = lambda_max(problem)
    stops, rows = _add_waypoints(lams, top)
    rough = _WAYPOINT_TOL * problem.null.gradient_scale * stops / top
    tolerances = np.maximum(tolerance, np.where(rows < 0, rough, 0))
    coefs = np.zeros((len(lams), problem.X.shape[1]))
    mean_residuals, residuals = np.empty((2, len(lams)))
    _follow_path(
        initial_state(problem), stops, tolerances, rows, float(problem.l1_ratio), int(max_iter or MAX_ITER),
        coefs, mean_residuals, residuals,
    )  # fmt: skip
    return coefs, mean_residuals, residuals


def _add_waypoints(lams: np.ndarray, top: float) -> tuple[np.ndarray, np.ndarray]:
    """Bridge long jumps in λ with rough fits. Return every stop, and its row in the result or -1."""
    stops, rows, last = [], [], top
    for row, lam in enumerate(lams.tolist()):
        while max(lam, 1e-6 * top) < last * _WAYPOINT_RATIO**1.5:
            last *= _WAYPOINT_RATIO
            stops.append(last)
            rows.append(-1)
        stops.append(lam)
        rows.append(row)
        last = min(lam, top)
    return np.array(stops, dtype=np.float64), np.array(rows, dtype=np.int64)


@entry_point
def _follow_path(
    state: State,
    lams: np.ndarray,
    tolerances: np.ndarray,
    rows: np.ndarray,
    l1_ratio: float,
    max_iter: int,
    coefs: np.ndarray,
    mean_residuals: np.ndarray,
    residuals: np.ndarray,
) -> None:
    genes = state.genes
    loss = np.inf
    for stop in range(lams.size):
        level, ridge, tolerance = lams[stop] * l1_ratio, 2.0 * lams[stop] * (1.0 - l1_ratio), tolerances[stop]
        fill_slopes(state.penalty, state.gamma, level, genes[at.WEIGHT], genes[at.COEF], genes[at.SLOPE])
        reach = 0.0
        if stop > 1 and 0.0 < lams[stop] < lams[stop - 1] < lams[stop - 2]:
            reach = math.log(lams[stop - 1] / lams[stop]) / math.log(lams[stop - 2] / lams[stop - 1])
        size = _choose_working_set(state, ridge, reach if reach < 1.5 else 0.0)
        target = np.inf
        for iteration in range(max_iter + 1):
            loss = _take_step(state, size, ridge, loss)
            if state.penalty != LASSO:
                fill_slopes(state.penalty, state.gamma, level, genes[at.WEIGHT], genes[at.COEF], genes[at.SLOPE])
            residual = _working_residual(state, ZERO, size, ridge)
            if not residual > tolerance or iteration == max_iter:
                checked, size = size, _admit_suspects(state, size, ridge)
                residual = larger(residual, _working_residual(state, checked, size, ridge))
                if not residual > tolerance or iteration == max_iter:
                    break
            unit = weigh_samples(state)
            enter_coordinates(state, size, ridge, unit, iteration > 2)
            count, linked = gather_face(state, size, ridge, unit)
            # The target only ever tightens, or one stiff direction could keep the flat ones from being solved.
            target = _FORCING * residual if _FORCING * residual < target else 0.5 * target
            conjugate_gradients(state, count, linked, ridge, unit, larger(target, 0.85 * tolerance))
        row = rows[stop]
        if row >= 0:
            for position in range(size):
                j = state.lists[at.WORKING, position]
                coefs[row, j] = genes[at.COEF, j]
            total = 0.0
            for i in range(state.n_samples):
                total += state.samples[at.RESIDUAL, i]
            mean_residuals[row], residuals[row] = total / state.n_samples, residual


@kernel
def _choose_working_set(state: State, ridge: float, reach: float) -> int:
    """List the columns that are non-zero or about to be, and extrapolate TRIAL by `reach` times the last move."""
    genes, coef = state.genes, state.genes[at.COEF]
    for j in range(coef.size):  # in the order of memory, so that it vectorises
        gradient = genes[at.GRADIENT, j] + ridge * genes[at.PULL, j]
        state.lists[at.MEMBER, j] = (coef[j] != 0.0) | (abs(gradient) >= _STRONG_SHARE * genes[at.SLOPE, j])
        ahead = coef[j] + reach * (coef[j] - genes[at.PREVIOUS, j])
        genes[at.TRIAL, j] = ahead if ahead * coef[j] > 0.0 else 0.0
        genes[at.PREVIOUS, j] = coef[j]
    size = ZERO
    for rank in range(coef.size):
        j = state.lists[at.ORDER, rank]
        state.lists[at.WORKING, np.uint64(size)] = j
        size += state.lists[at.MEMBER, j]
    return size


@kernel
def _take_step(state: State, size: int, ridge: float, loss: float) -> float:
    """Move COEF towards TRIAL, halving the step until the objective falls. Return the new mean loss."""
    genes, samples, n = state.genes, state.samples, state.n_samples
    coef, trial, move, e = genes[at.COEF], genes[at.TRIAL], samples[at.MOVE], samples[at.TRIAL_RESIDUAL]
    moving, changes = state.lists[at.FACE], state.face[at.SCRATCH]
    count, linear, bend = ZERO, 0.0, 0.0
    for position in range(size):
        j = state.lists[at.WORKING, position]
        change = trial[j] - coef[j]
        genes[at.TRIAL_PULL, j] = network_dot(state.starts, state.neighbours, state.values, j, trial)
        linear += change * genes[at.PULL, j]
        bend += change * (genes[at.TRIAL_PULL, j] - genes[at.PULL, j])
        moving[count], changes[count] = j, change
        count += change != 0.0
    combine(state.double, moving, count, changes, move)
    length = 1.0
    for halving in range(_MAX_HALVINGS + 1):
        for i in range(n):
            e[i] = samples[at.RESIDUAL, i] - length / state.sigma * move[i]
        new_loss = evaluate(
            state.distribution, state.fit_intercept, e[:n], samples[at.EVENT], samples[at.LOSS], samples[at.FIRST],
            samples[at.SECOND],
        )  # fmt: skip
        rise = ridge * length * (linear + 0.5 * length * bend)
        for position in range(count):
            j = moving[position]
            rise += genes[at.SLOPE, j] * (abs(coef[j] + length * changes[position]) - abs(coef[j]))
        if new_loss + rise <= loss + 1e-13 * (1.0 + abs(loss)) or length == 0.0:
            break
        length = 0.5 * length if halving < _MAX_HALVINGS - 1 else 0.0
    for i in range(n):
        samples[at.RESIDUAL, i] = e[i]
    for position in range(size):
        j = state.lists[at.WORKING, position]
        if length < 1.0:
            trial[j] = coef[j] + length * (trial[j] - coef[j])
        coef[j] = trial[j]
        genes[at.PULL, j] += length * (genes[at.TRIAL_PULL, j] - genes[at.PULL, j])
    return new_loss


@kernel
def _working_residual(state: State, start: int, size: int, ridge: float) -> float:
    """Refresh the gradients of the working columns from `start` on, and return their KKT residual."""
    genes, working, products = state.genes, state.lists[at.WORKING, start:], state.face[at.SCRATCH]
    project(state.double, working, size - start, state.samples[at.FIRST], products)
    unit, worst = -1.0 / (state.n_samples * state.sigma), 0.0
    for position in range(size - start):
        j = working[position]
        genes[at.GRADIENT, j] = unit * products[position]
        gradient = genes[at.GRADIENT, j] + ridge * genes[at.PULL, j]
        coef, slope = genes[at.COEF, j], genes[at.SLOPE, j]
        worst = larger(worst, abs(gradient) - slope if coef == 0.0 else abs(gradient + math.copysign(slope, coef)))
    return worst


@kernel
def _may_enter(genes: np.ndarray, j: int, ridge: float) -> bool:
    gradient = genes[at.GRADIENT, j] + ridge * genes[at.PULL, j]
    return not abs(gradient) + genes[at.DOUBT, j] * genes[at.NORM, j] <= genes[at.SLOPE, j]


@kernel
def _admit_suspects(state: State, size: int, ridge: float) -> int:
    """Add to the working set each column that may not be optimal at zero. Return the new size.

    Bytes, and then single precision, clear a column only if it would be cleared under the worst rounding. It is not
    even read while the samples have moved too little to carry its last gradient over the threshold.
    """
    genes, first, light = state.genes, state.samples[at.FIRST], state.light[at.LIGHT_FIRST]
    others, products = state.lists[at.FACE], state.face[at.SCRATCH]
    square, moved, checked = 1e-300, 0.0, state.samples[at.CHECKED_FIRST]
    for i in range(first.size):
        square += first[i] * first[i]
        moved += (first[i] - checked[i]) * (first[i] - checked[i])
        checked[i] = first[i]
    length, drift = math.sqrt(square), math.sqrt(moved) / (state.n_samples * state.sigma)
    for i in range(first.size):
        light[i] = first[i] / length
    for j in range(genes.shape[1]):
        genes[at.PULL, j] = 0.0
    for position in range(size):
        column = state.lists[at.WORKING, position]
        if genes[at.COEF, column] != 0.0:
            for entry in range(state.starts[column], state.starts[column + 1]):
                genes[at.PULL, state.neighbours[entry]] += state.values[entry] * genes[at.COEF, column]
    count = ZERO
    for j in range(genes.shape[1]):
        is_outside = state.lists[at.MEMBER, j] == 0
        genes[at.DOUBT, j] = genes[at.DOUBT, j] + drift if is_outside else 0.0
        others[count] = j
        count += is_outside & _may_enter(genes, np.uint32(j), ridge)
    unit = length / (state.n_samples * state.sigma)
    rounding = (state.n_samples + 2) * _SINGLE_EPSILON * unit
    if len(state.coarse):
        project(state.coarse, others, count, light, products)
        n_screened, count = count, ZERO
        for position in range(n_screened):
            column = others[position]
            genes[at.GRADIENT, column] = -unit * genes[at.COARSE_STEP, column] * products[position]
            genes[at.DOUBT, column] = unit * genes[at.COARSE_ERROR, column] + 2.0 * rounding
            others[count] = column
            count += _may_enter(genes, column, ridge)
    project(state.single, others, count, light, products)
    for position in range(count):
        column = others[position]
        genes[at.GRADIENT, column], genes[at.DOUBT, column] = -unit * products[position], rounding
        if _may_enter(genes, column, ridge):
            state.lists[at.MEMBER, column] = 1
            state.lists[at.WORKING, size] = column
            size += 1
    return size
