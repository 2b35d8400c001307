"""Minimise Newton's quadratic model plus the penalties, over the working set.

The Hessian is never formed: it is applied through the single-precision columns. Its rounding only bends the search
direction, since every Newton step starts from a double-precision gradient. Centring each column on its weighted mean
eliminates the intercept.

`ridge` is 2λ(1−α), and `unit` turns products with the rows of `State.light` into gradients.
"""

import numpy as np

from aftnet_bio._solver import _state as at
from aftnet_bio._solver._compile import kernel
from aftnet_bio._solver._state import State
from aftnet_bio._solver._vectors import add_weighted, dot, larger, network_dot, violation

_MAX_SWEEPS = 60
_MAX_CONJUGATE_STEPS = 100
_SLOW_RATE = 0.6
_WEIGHT_FLOOR = 1e-12


@kernel
def build_model(state: State, size: int, ridge: float) -> float:
    """Set the sample weights and each working column's centre and curvature. Return `unit`."""
    genes, weight, second = state.genes, state.light[at.SAMPLE_WEIGHT], state.samples[at.SECOND]
    largest, total = _WEIGHT_FLOOR, 0.0
    for i in range(state.n_samples):
        largest = larger(largest, second[i])
    for i in range(state.n_samples):
        weight[i] = larger(second[i] / largest, _WEIGHT_FLOOR)
        total += weight[i]
        state.light[at.WEIGHTED_MOVE, i] = 0.0
    unit = largest / (state.n_samples * state.sigma * state.sigma)
    for position in range(size):
        j = state.lists[at.WORKING, position]
        column = state.single[j]
        linear = square = np.float32(0.0)
        for i in range(column.size):
            linear += weight[i] * column[i]
            square += weight[i] * column[i] * column[i]
        centre = linear / total if state.fit_intercept else 0.0
        variance = larger(square - centre * linear, 1e-5 * square)  # the difference may have lost all its digits
        genes[at.CENTRE, j] = centre
        genes[at.CURVATURE, j] = unit * variance + ridge * genes[at.DIAGONAL, j]
    return unit


@kernel
def sweep(state: State, size: int, ridge: float, unit: float, seed: int) -> float:
    """Minimise along each working coordinate once, and return the largest violation met.

    The order is shuffled: on correlated genes a fixed cycle is slower by orders of magnitude.
    """
    genes, working, trial = state.genes, state.lists[at.WORKING], state.genes[at.TRIAL]
    weight, move = state.light[at.SAMPLE_WEIGHT], state.light[at.WEIGHTED_MOVE]
    for position in range(1, size):
        seed = (seed * 1664525 + 1013904223) & 0xFFFFFFFF
        other = (seed * (position + 1)) >> 32
        working[position], working[other] = working[other], working[position]
    worst = 0.0
    for position in range(size):
        j = working[position]
        curvature, slope = genes[at.CURVATURE, j], genes[at.SLOPE, j]
        gradient = genes[at.GRADIENT, j] + ridge * network_dot(state.starts, state.neighbours, state.values, j, trial)
        gradient += unit * dot(state.single[j], move)
        distance = violation(gradient, trial[j], slope)
        if distance > 0.0 and curvature > 0.0:
            worst = larger(worst, distance)
            pull = curvature * trial[j] - gradient
            updated = (pull - slope if pull > slope else pull + slope if pull < -slope else 0.0) / curvature
            add_weighted(move, updated - trial[j], weight, state.single[j], genes[at.CENTRE, j])
            trial[j] = updated
    return worst


@kernel
def conjugate_gradients(state: State, size: int, ridge: float, unit: float, target: float) -> None:
    """Minimise over the non-zero coefficients with their signs held. One that reaches zero stays there."""
    genes, face = state.genes, state.lists[at.FACE]
    trial, direction, descent = genes[at.TRIAL], genes[at.DIRECTION], genes[at.DESCENT]
    weight, move, image = (
        state.light[at.SAMPLE_WEIGHT],
        state.light[at.WEIGHTED_MOVE],
        state.light[at.WEIGHTED_DIRECTION],
    )
    count = 0
    for position in range(size):
        j = state.lists[at.WORKING, position]
        if trial[j] != 0.0 and genes[at.CURVATURE, j] > 0.0:
            face[count] = j
            count += 1
    previous = np.inf
    for _ in range(_MAX_CONJUGATE_STEPS):
        worst = norm = overlap = 0.0
        for position in range(count):
            j = face[position]
            if trial[j] != 0.0:
                gradient = genes[at.GRADIENT, j] + unit * dot(state.single[j], move)
                gradient += ridge * network_dot(state.starts, state.neighbours, state.values, j, trial)
                gradient += genes[at.SLOPE, j] if trial[j] > 0.0 else -genes[at.SLOPE, j]
                scaled = gradient / genes[at.CURVATURE, j]
                norm += gradient * scaled
                overlap -= descent[j] * scaled
                descent[j] = -gradient
                worst = larger(worst, abs(gradient))
        if not worst > target:
            break
        momentum = larger((norm - overlap) / previous, 0.0)
        previous = norm
        for i in range(image.size):
            image[i] = 0.0
        for position in range(count):
            j = face[position]
            if trial[j] != 0.0:
                direction[j] = descent[j] / genes[at.CURVATURE, j] + momentum * direction[j]
                add_weighted(image, direction[j], weight, state.single[j], genes[at.CENTRE, j])
        if not _follow_direction(state, count, ridge, unit):
            break
    for position in range(count):
        direction[face[position]] = 0.0


@kernel
def _follow_direction(state: State, count: int, ridge: float, unit: float) -> bool:
    """Go to the minimum along DIRECTION, dropping from it each coefficient that reaches zero. Say if anything moved."""
    genes, face = state.genes, state.lists[at.FACE]
    trial, direction, descent = genes[at.TRIAL], genes[at.DIRECTION], genes[at.DESCENT]
    weight, move, image = (
        state.light[at.SAMPLE_WEIGHT],
        state.light[at.WEIGHTED_MOVE],
        state.light[at.WEIGHTED_DIRECTION],
    )
    gain = bend = 0.0
    for position in range(count):
        j = face[position]
        gain += descent[j] * direction[j]
        bend += direction[j] * network_dot(state.starts, state.neighbours, state.values, j, direction)
    moved = False
    while gain > 0.0:
        square = np.float32(0.0)
        for i in range(state.n_samples):
            square += image[i] / weight[i] * image[i]
        curvature = unit * square + ridge * bend
        if not curvature > 0.0:
            break
        length, blocking = gain / curvature, -1
        for position in range(count):
            j = face[position]
            if trial[j] * (trial[j] + length * direction[j]) < 0.0 and genes[at.SLOPE, j] > 0.0:
                length, blocking = -trial[j] / direction[j], position
        for position in range(count):
            trial[face[position]] += length * direction[face[position]]
        for i in range(move.size):
            move[i] += np.float32(length) * image[i]
        moved = True
        if blocking < 0:
            break
        j = face[blocking]
        trial[j] = 0.0
        gradient = genes[at.GRADIENT, j] + unit * dot(state.single[j], move)
        gradient += ridge * network_dot(state.starts, state.neighbours, state.values, j, trial)
        gain += gradient * direction[j] - genes[at.SLOPE, j] * abs(direction[j]) - length * curvature
        coupling = network_dot(state.starts, state.neighbours, state.values, j, direction)
        bend += direction[j] * (direction[j] * genes[at.DIAGONAL, j] - 2.0 * coupling)
        add_weighted(image, -direction[j], weight, state.single[j], genes[at.CENTRE, j])
        direction[j] = 0.0
    return moved


@kernel
def minimise_model(state: State, size: int, ridge: float, target: float) -> None:
    """Move TRIAL until the model's KKT residual is about `target`."""
    unit = build_model(state, size, ridge)
    previous = np.inf
    for count in range(_MAX_SWEEPS):
        worst = sweep(state, size, ridge, unit, size + count)
        if not worst > target:
            return
        if worst > _SLOW_RATE * previous and count > 1:
            conjugate_gradients(state, size, ridge, unit, 0.5 * target)
        previous = worst
