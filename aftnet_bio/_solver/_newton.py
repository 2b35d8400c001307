"""Proximal Newton along a path, on a working set of columns. `level` is λα and `ridge` is 2λ(1−α)."""

import math

import numpy as np

from aftnet_bio._solver import _state as at
from aftnet_bio._solver._compile import entry_point, kernel
from aftnet_bio._solver._likelihood import evaluate
from aftnet_bio._solver._penalties import fill_slopes
from aftnet_bio._solver._problem import Problem, lambda_max
from aftnet_bio._solver._quadratic import minimise_model
from aftnet_bio._solver._state import State, initial_state
from aftnet_bio._solver._vectors import dot, larger, network_dot, violation

MAX_ITER = 1000
_MAX_HALVINGS = 40
_FORCING = 0.1
_WAYPOINT_RATIO = 0.4
_WAYPOINT_TOL = 0.2
_SINGLE_EPSILON = 2.0**-23


def solve_newton(
    problem: Problem, lams: np.ndarray, tolerance: float, max_iter: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return coefficients, intercepts and absolute KKT residuals for decreasing `lams`."""
    top = lambda_max(problem)
    stops, rows = _add_waypoints(lams, top)
    tolerances = np.where(
        rows < 0, np.maximum(tolerance, _WAYPOINT_TOL * problem.null.gradient_scale * stops / top), tolerance
    )
    coefs, mean_residuals, residuals = (
        np.zeros((len(lams), problem.X.shape[1])),
        np.empty(len(lams)),
        np.empty(len(lams)),
    )
    _follow_path(
        initial_state(problem), stops, tolerances, rows, float(problem.l1_ratio), int(max_iter or MAX_ITER),
        coefs, mean_residuals, residuals,
    )  # fmt: skip
    if not problem.fit_intercept:
        return coefs, np.zeros(len(lams)), residuals
    centred_intercepts = problem.log_time.mean() - problem.sigma * mean_residuals
    return coefs, centred_intercepts - np.einsum("kj,j->k", coefs, problem.columns.means), residuals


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
        for iteration in range(max_iter + 1):
            loss = _take_step(state, size, ridge, loss)
            fill_slopes(state.penalty, state.gamma, level, genes[at.WEIGHT], genes[at.COEF], genes[at.SLOPE])
            residual = _working_residual(state, size, ridge)
            if not residual > tolerance or iteration == max_iter:
                size, outside = _admit_violators(state, size, ridge)
                residual = larger(residual, outside)
                if not residual > tolerance or iteration == max_iter:
                    break
            minimise_model(state, size, ridge, larger(_FORCING * residual, tolerance))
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
    size = 0
    for j in range(coef.size):
        chosen = coef[j] != 0.0 or abs(genes[at.GRADIENT, j]) >= 0.95 * genes[at.SLOPE, j]
        state.lists[at.MEMBER, j] = chosen
        if chosen:
            state.lists[at.WORKING, size] = j
            size += 1
            ahead = coef[j] + reach * (coef[j] - genes[at.PREVIOUS, j])
            genes[at.TRIAL, j] = ahead if ahead * coef[j] > 0.0 else 0.0
        genes[at.PREVIOUS, j] = coef[j]
    return size


@kernel
def _take_step(state: State, size: int, ridge: float, loss: float) -> float:
    """Move COEF towards TRIAL, halving the step until the objective falls. Return the new mean loss."""
    genes, samples, n = state.genes, state.samples, state.n_samples
    coef, trial, move, e = genes[at.COEF], genes[at.TRIAL], samples[at.MOVE], samples[at.TRIAL_RESIDUAL]
    for i in range(move.size):
        move[i] = 0.0
    linear = bend = 0.0
    for position in range(size):
        j = state.lists[at.WORKING, position]
        change = trial[j] - coef[j]
        if change != 0.0:
            column = state.double[j]
            for i in range(move.size):
                move[i] += change * column[i]
            pull = network_dot(state.starts, state.neighbours, state.values, j, coef)
            linear += change * pull
            bend += change * (network_dot(state.starts, state.neighbours, state.values, j, trial) - pull)
    length = 1.0
    for halving in range(_MAX_HALVINGS + 1):
        for i in range(n):
            e[i] = samples[at.RESIDUAL, i] - length / state.sigma * move[i]
        new_loss = evaluate(
            state.distribution, state.fit_intercept, e[:n], samples[at.EVENT], samples[at.LOSS], samples[at.FIRST],
            samples[at.SECOND],
        )  # fmt: skip
        rise = ridge * length * (linear + 0.5 * length * bend)
        for position in range(size):
            j = state.lists[at.WORKING, position]
            rise += genes[at.SLOPE, j] * (abs(coef[j] + length * (trial[j] - coef[j])) - abs(coef[j]))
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
    return new_loss


@kernel
def _working_residual(state: State, size: int, ridge: float) -> float:
    """Refresh the working columns' gradients, and return their KKT residual."""
    genes, coef = state.genes, state.genes[at.COEF]
    unit, worst = -1.0 / (state.n_samples * state.sigma), 0.0
    for position in range(size):
        j = state.lists[at.WORKING, position]
        genes[at.GRADIENT, j] = unit * dot(state.double[j], state.samples[at.FIRST])
        pull = ridge * network_dot(state.starts, state.neighbours, state.values, j, coef)
        worst = larger(worst, violation(genes[at.GRADIENT, j] + pull, coef[j], genes[at.SLOPE, j]))
    return worst


@kernel
def _admit_violators(state: State, size: int, ridge: float) -> tuple[int, float]:
    """Add each other column that should not be zero. Return the new size and those columns' KKT residual.

    Single precision clears a column only if it would be cleared under the worst rounding.
    """
    genes, first, light = state.genes, state.samples[at.FIRST], state.light[at.LIGHT_FIRST]
    length = math.sqrt(dot(first, first)) + 1e-300
    for i in range(first.size):
        light[i] = first[i] / length
    unit, worst = -1.0 / (state.n_samples * state.sigma), 0.0
    rounding = (state.n_samples + 2) * _SINGLE_EPSILON * length * -unit
    for j in range(genes.shape[1]):
        if state.lists[at.MEMBER, j]:
            continue
        pull = ridge * network_dot(state.starts, state.neighbours, state.values, np.uint32(j), genes[at.COEF])
        genes[at.GRADIENT, j] = unit * length * dot(state.single[j], light)
        if abs(genes[at.GRADIENT, j] + pull) + rounding * genes[at.NORM, j] <= genes[at.SLOPE, j]:
            continue
        genes[at.GRADIENT, j] = unit * dot(state.double[j], first)
        worst = larger(worst, abs(genes[at.GRADIENT, j] + pull) - genes[at.SLOPE, j])
        state.lists[at.MEMBER, j] = 1
        state.lists[at.WORKING, size] = j
        size += 1
    return size, worst
