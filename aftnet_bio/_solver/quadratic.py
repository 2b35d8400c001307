"""Minimise Newton's quadratic model plus the penalties, over the working set.

One pass of coordinate descent decides which zero coefficients enter, and with which sign. Conjugate gradients then
minimise over the *face*: the non-zero coefficients with their signs held, where the problem is smooth.

The Hessian is never formed: it is applied through the single-precision columns. Their rounding only bends the search
direction, since every Newton step starts from a double-precision gradient. Centring on weighted means eliminates the
intercept. `ridge` is 2λ(1−α), and `unit` turns a product with WEIGHTED_MOVE into a gradient.
"""

import math

import numpy as np

from aftnet_bio._solver import state as at
from aftnet_bio._solver.compile import ZERO, kernel
from aftnet_bio._solver.state import State
from aftnet_bio._solver.vectors import combine, larger, network_dot, project

_MAX_STEPS = 100
_WEIGHT_FLOOR = 1e-12
_DAMPING = 1e-3  # the least curvature per unit of slope, which bounds the step where a loss is linear

_Links = tuple[np.ndarray, np.ndarray, np.ndarray]  # the edges within the face, as the arrays of a CSR matrix


@kernel
def weigh_samples(state: State) -> float:
    """Start a model at COEF, and return its `unit`."""
    first, second = state.samples[at.FIRST], state.samples[at.SECOND]
    total = _WEIGHT_FLOOR
    for i in range(state.n_samples):
        second[i] = larger(second[i], _DAMPING * abs(first[i]))
        total += second[i]
    for i in range(state.n_samples):
        state.light[at.SAMPLE_WEIGHT, i] = second[i] / total + _WEIGHT_FLOOR
        state.light[at.WEIGHTED_MOVE, i] = 0.0
    return total / (state.n_samples * state.sigma * state.sigma)


@kernel
def enter_coordinates(state: State, size: int, ridge: float, unit: float, refresh: bool) -> None:
    """Minimise the model along each zero coefficient that violates its optimality condition.

    Their VARIANCE is measured on the way, and with `refresh` that of the non-zero ones too.
    """
    genes, trial = state.genes, state.genes[at.TRIAL]
    weight, move = state.light[at.SAMPLE_WEIGHT], state.light[at.WEIGHTED_MOVE]
    for position in range(size):
        j = state.lists[at.WORKING, position]
        entering = trial[j] == 0.0 and abs(genes[at.GRADIENT, j] + ridge * genes[at.PULL, j]) > genes[at.SLOPE, j]
        if not (entering or (refresh and trial[j] != 0.0)):
            continue
        column = state.single[j]
        product = centre = square = np.float32(0.0)
        for i in range(column.size):
            product += move[i] * column[i]
            centre += weight[i] * column[i]
            square += weight[i] * column[i] * column[i]
        centre *= np.float32(state.fit_intercept)
        variance = larger(np.float64(square - centre * centre), 1e-5 * square)  # the difference may have no digits left
        genes[at.VARIANCE, j] = variance
        curvature = unit * variance + ridge * genes[at.DIAGONAL, j]
        gradient = genes[at.GRADIENT, j] + unit * product
        gradient += ridge * network_dot(state.starts, state.neighbours, state.values, j, trial)
        excess = abs(gradient) - genes[at.SLOPE, j]
        if entering and excess > 0.0 and curvature > 0.0:
            trial[j] = math.copysign(excess / curvature, -gradient)
            change = np.float32(trial[j])
            for i in range(column.size):
                move[i] += change * weight[i] * (column[i] - centre)


@kernel
def gather_face(state: State, size: int, ridge: float, unit: float) -> tuple[int, int]:
    """Copy the face and the edges within it into compact arrays.

    Return its size, and `linked`: the first position that has an edge to an earlier one.
    """
    genes, face, lists, trial = state.genes, state.face, state.lists, state.genes[at.TRIAL]
    count = n_edges = linked = ZERO
    for position in range(size):
        j = lists[at.WORKING, position]
        if trial[j] == 0.0:
            continue
        pull = 0.0
        for entry in range(state.starts[j], state.starts[j + 1]):
            neighbour = state.neighbours[entry]
            pull += state.values[entry] * trial[neighbour]
            earlier = lists[at.POSITION, neighbour]
            edge = np.uint64(n_edges)
            state.edges[edge], state.edge_values[edge] = earlier - 1, ridge * state.values[entry]
            n_edges += earlier > 0
        linked = count + 1 if n_edges == 0 else linked
        slope = math.copysign(genes[at.SLOPE, j], trial[j])
        face[at.VALUE, count], face[at.SIGN, count] = trial[j], slope
        face[at.LINEAR, count] = genes[at.GRADIENT, j] + ridge * pull + slope
        face[at.RIDGE, count] = ridge * genes[at.DIAGONAL, j]
        # Half the diagonal: with correlated columns, most eigenvalues lie below it.
        face[at.CURVATURE, count] = 0.5 * unit * genes[at.VARIANCE, j]
        face[at.CURVATURE, count] += 1e-9 * face[at.RIDGE, count]  # positive for a constant column too
        face[at.DESCENT, count] = face[at.DIRECTION, count] = 0.0
        lists[at.FACE, count], lists[at.EDGES_BEFORE, count + 1] = j, n_edges
        count += 1
        lists[at.POSITION, j] = count
    return count, linked


@kernel
def conjugate_gradients(state: State, count: int, linked: int, ridge: float, unit: float, target: float) -> None:
    """Move TRIAL on the face until the model's gradient there is within `target`."""
    face, chosen = state.face, state.lists[at.FACE]
    descent, scaled, direction = face[at.DESCENT], face[at.SCALED], face[at.DIRECTION]
    links = state.lists[at.EDGES_BEFORE], state.edges, state.edge_values
    previous, shrunk, factor_linked = np.inf, True, linked
    for _ in range(_MAX_STEPS):
        project(state.single, chosen, count, state.light[at.WEIGHTED_MOVE], face[at.SCRATCH])
        n_large, overlap = 0, 0.0
        for k in range(count):
            gradient = face[at.LINEAR, k] + unit * face[at.SCRATCH, k]
            descent[k] = -gradient if face[at.CURVATURE, k] > 0.0 else 0.0
            overlap += descent[k] * scaled[k]
            n_large += abs(descent[k]) > target
        if n_large == 0:
            break
        while shrunk and not _factorise(face, links, count, factor_linked):
            factor_linked = count  # the diagonal alone always serves
        norm = _precondition(face, links, count, factor_linked)
        # Polak and Ribière's rule, which tolerates the changes of face.
        momentum = (norm - overlap) / previous if norm > overlap else 0.0
        previous = norm
        for k in range(count):
            direction[k] = scaled[k] + momentum * direction[k]
        combine(state.single, chosen, count, direction, state.light[at.IMAGE])
        _fill_bend(face, links, count, linked)
        moved, shrunk = _follow_direction(state, count, ridge, unit)
        if not moved:
            if momentum == 0.0:
                break
            previous = np.inf  # the momentum pointed uphill: restart without it
    for k in range(count):
        state.genes[at.TRIAL, chosen[k]] = face[at.VALUE, k]
        state.lists[at.POSITION, chosen[k]] = 0


@kernel
def _factorise(face: np.ndarray, links: _Links, count: int, linked: int) -> bool:
    """Find the pivots of an incomplete Cholesky factor of the quadratic penalty plus CURVATURE.

    Only the diagonal is updated. Leaves come before their hubs, so the factor is exact for a star. Return whether it
    exists, as it does for every graph's Laplacian but not for every semi-definite matrix.
    """
    before, edges, edge_values = links
    for k in range(count):
        remainder = face[at.RIDGE, k]
        if k >= linked:
            for edge in range(before[k], before[k + 1]):
                remainder -= edge_values[edge] * edge_values[edge] * face[at.PIVOT, edges[edge]]
        if remainder < -1e-12 * abs(face[at.RIDGE, k]) and linked < count:
            return False
        face[at.PIVOT, k] = 1.0 / (remainder + face[at.CURVATURE, k]) if face[at.CURVATURE, k] > 0.0 else 0.0
    return True


@kernel
def _precondition(face: np.ndarray, links: _Links, count: int, linked: int) -> float:
    """Solve for SCALED by forward and back substitution, and return its product with DESCENT."""
    before, edges, edge_values = links
    scaled, pivot = face[at.SCALED], face[at.PIVOT]
    for k in range(count):
        scaled[k] = face[at.DESCENT, k] * pivot[k]
    for k in range(linked, count):
        scaled[k] -= pivot[k] * network_dot(before, edges, edge_values, k, scaled)
    for k in range(count - 1, linked - 1, -1):
        own = scaled[k]
        for edge in range(before[k], before[k + 1]):
            scaled[edges[edge]] -= edge_values[edge] * pivot[edges[edge]] * own
    norm = 0.0
    for k in range(count):
        norm += face[at.DESCENT, k] * scaled[k]
    return norm


@kernel
def _fill_bend(face: np.ndarray, links: _Links, count: int, linked: int) -> None:
    before, edges, edge_values = links
    bend, direction = face[at.BEND], face[at.DIRECTION]
    for k in range(count):
        bend[k] = face[at.RIDGE, k] * direction[k]
    for k in range(linked, count):
        bend[k] += network_dot(before, edges, edge_values, k, direction)
        own = direction[k]
        for edge in range(before[k], before[k + 1]):
            bend[edges[edge]] += edge_values[edge] * own


@kernel
def _follow_direction(state: State, count: int, ridge: float, unit: float) -> tuple[bool, bool]:
    """Go to the minimum along DIRECTION, dropping each coefficient that reaches zero on the way.

    Return whether anything moved, and whether anything was dropped.
    """
    face = state.face
    value, direction, bend, linear = face[at.VALUE], face[at.DIRECTION], face[at.BEND], face[at.LINEAR]
    weight, move, image = state.light[at.SAMPLE_WEIGHT], state.light[at.WEIGHTED_MOVE], state.light[at.IMAGE]
    shrunk = False
    while True:
        centre = product = square = np.float32(0.0)
        for i in range(image.size):
            centre += weight[i] * image[i]
        centre *= np.float32(state.fit_intercept)
        for i in range(image.size):
            image[i] -= centre
            product += move[i] * image[i]
            square += weight[i] * image[i] * image[i]
        slope, curvature = unit * product, unit * square
        for k in range(count):
            slope += linear[k] * direction[k]
            curvature += bend[k] * direction[k]
        if not (slope < 0.0 and curvature > 0.0):
            return shrunk, shrunk
        length, blocking = _first_crossing(face, state.lists[at.CROSSING], count, -slope / curvature)
        for k in range(count):
            value[k] += length * direction[k]
            linear[k] += length * bend[k]
        for i in range(image.size):
            move[i] += np.float32(length) * weight[i] * image[i]
        if blocking < 0:
            return True, shrunk
        shrunk = True
        _drop(state, blocking, ridge)


@kernel
def _first_crossing(face: np.ndarray, crossing: np.ndarray, count: int, length: float) -> tuple[float, int]:
    """Shorten a step to where a coefficient first reaches zero. Return its length, and that position or -1."""
    sign, value, direction = face[at.SIGN], face[at.VALUE], face[at.DIRECTION]
    # Counted and listed first, or every coefficient would wait for a division that few of them need.
    blocking, n_crossing, n_listed = ZERO - 1, ZERO, ZERO
    for k in range(count):
        n_crossing += sign[k] * (value[k] + length * direction[k]) < 0.0
    for k in range(count if n_crossing else 0):
        crossing[n_listed] = k
        n_listed += sign[k] * (value[k] + length * direction[k]) < 0.0
    for position in range(n_listed):
        k = ZERO + crossing[position]
        if sign[k] * (value[k] + length * direction[k]) < 0.0:
            length, blocking = -value[k] / direction[k], k
    return length, blocking


@kernel
def _drop(state: State, position: int, ridge: float) -> None:
    """Fix a coefficient at zero, and take its share out of DIRECTION, IMAGE and BEND."""
    face, image, j = state.face, state.light[at.IMAGE], state.lists[at.FACE, position]
    share, column = face[at.DIRECTION, position], state.single[j]
    for i in range(image.size):
        image[i] -= np.float32(share) * column[i]
    for entry in range(state.starts[j], state.starts[j + 1]):
        place = state.lists[at.POSITION, state.neighbours[entry]]
        if place > 0:
            face[at.BEND, np.int64(place) - 1] -= ridge * state.values[entry] * share
    face[at.VALUE, position] = face[at.DIRECTION, position] = 0.0
    face[at.SIGN, position] = face[at.CURVATURE, position] = 0.0
