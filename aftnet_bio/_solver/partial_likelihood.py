"""Cox's partial likelihood with Efron's ties, maximised for many rows in turn.

Samples run by stratum, then backwards in time, with events after the censorings of their time. `steps` has a row for
each event time: where its events start, where they end, and whether it opens a stratum. A step's risk set thus runs
from the start of its stratum to its end. Every term must lie between -1/2 and 1/2, which the tolerances assume.
"""

import numpy as np

from aftnet_bio._solver.compile import entry_point, kernel

# Information per event. Below FLAT a coefficient has no finite estimate. RIDGE only keeps such a matrix invertible.
FLAT = 1e-9
RIDGE = 1e-13
# A diverging coefficient meets this gain per event too, but only once its information is far below FLAT.
_NEGLIGIBLE_GAIN = 1e-12
# Halley's method cubes the error, so a step this short leaves none that matters.
_LAST_HALLEY_STEP = 1e-3
# No step is longer than this, or than the distance already covered.
_LONGEST_STEP = 8.0
_MAX_EVALUATIONS = 150


@entry_point
def fit_alone(rows: np.ndarray, steps: np.ndarray, n_events: int, coef: np.ndarray, variance: np.ndarray) -> None:
    """Fit each row as the only term. Rows without a finite estimate leave `coef` and `variance` as they were."""
    for row in range(rows.shape[0]):
        at, lower, upper = 0.0, -np.inf, np.inf
        for _ in range(_MAX_EVALUATIONS):
            score, information, skew = _derivatives(rows, row, steps, at)
            if not information > FLAT * n_events:
                if at == 0 or score * at >= 0:
                    break
                # Too far, perhaps into overflow. The bound on the side of zero is finite by now.
                lower, upper = (lower, at) if at > 0 else (at, upper)
                at = (lower + upper) / 2
                continue
            step = score / information
            bend = step * skew / (2 * information)
            if abs(bend) < 0.5:
                step /= 1 + bend
            if abs(step) < _LAST_HALLEY_STEP:
                coef[row], variance[row] = at + step, 1 / (information + step * skew)
                break
            lower, upper = (at, upper) if score > 0 else (lower, at)
            at += step * min(1.0, max(_LONGEST_STEP, abs(at)) / abs(step))
            if not lower < at < upper:
                at = (lower + upper) / 2


@kernel
def _derivatives(rows: np.ndarray, row: int, steps: np.ndarray, coef: float) -> tuple[float, float, float]:
    """Return the score, the information and the information's own derivative."""
    score = information = skew = 0.0
    sum0 = sum1 = sum2 = sum3 = 0.0
    start = 0
    for step in range(steps.shape[0]):
        first, end = steps[step, 0], steps[step, 1]
        if steps[step, 2]:
            sum0 = sum1 = sum2 = sum3 = 0.0
        tied0 = tied1 = tied2 = tied3 = 0.0
        for i in range(start, end):
            x = rows[row, i]
            w = np.exp(coef * x) if coef != 0 else 1.0
            sum0, sum1, sum2, sum3 = sum0 + w, sum1 + w * x, sum2 + w * x * x, sum3 + w * x * x * x
            if i >= first:
                tied0, tied1, tied2, tied3 = tied0 + w, tied1 + w * x, tied2 + w * x * x, tied3 + w * x * x * x
        for i in range(first, end):
            lost = (i - first) / (end - first)
            inverse = 1 / (sum0 - lost * tied0)
            mean, square = (sum1 - lost * tied1) * inverse, (sum2 - lost * tied2) * inverse
            score += rows[row, i] - mean
            information += square - mean * mean
            skew += (sum3 - lost * tied3) * inverse - mean * (3 * square - 2 * mean * mean)
        start = end
    return score, information, skew


@entry_point
def fit_adjusted(
    rows: np.ndarray,
    design: np.ndarray,
    steps: np.ndarray,
    n_events: int,
    coef: np.ndarray,
    information: np.ndarray,
    log_likelihood: np.ndarray,
    by_sample: np.ndarray,
    by_term: np.ndarray,
) -> None:
    """Fit each row as the last term of `design` (terms x samples), by Newton's method from its row of `coef`.

    A fit that does not converge leaves `log_likelihood` as it was. The last two arguments are scratch space: terms + 2
    rows as long as the samples, and as many as long as the terms.
    """
    n_terms, n = design.shape
    gradient, step = n_terms, n_terms + 1
    for row in range(rows.shape[0]):
        for i in range(n):
            design[n_terms - 1, i] = rows[row, i]
        best, finished = -np.inf, False
        for _ in range(_MAX_EVALUATIONS):
            value = _weigh(design, steps, coef, row, by_sample)
            if not (np.isfinite(value) and value >= best - _NEGLIGIBLE_GAIN * n_events):
                if best == -np.inf:
                    break
                for j in range(n_terms):
                    by_term[step, j] /= 2
                    coef[row, j] -= by_term[step, j]
                continue
            best = value
            _differentiate(design, steps, n_events, by_sample, by_term, information, row)
            if finished:
                log_likelihood[row] = value
                break
            _newton_step(information, row, RIDGE * n_events, by_term)
            gain, length, allowed = 0.0, 0.0, _LONGEST_STEP
            for j in range(n_terms):
                gain += by_term[gradient, j] * by_term[step, j]
                length, allowed = max(length, abs(by_term[step, j])), max(allowed, abs(coef[row, j]))
            finished = gain < _NEGLIGIBLE_GAIN * n_events
            for j in range(n_terms):
                by_term[step, j] *= allowed / max(length, allowed)
                coef[row, j] += by_term[step, j]


@kernel
def _weigh(design: np.ndarray, steps: np.ndarray, coef: np.ndarray, row: int, by_sample: np.ndarray) -> float:
    """Return the log-likelihood. Leave the samples' weights, and the inverse weight of each event's risk set."""
    n_terms, n = design.shape
    weight, inverse = n_terms, n_terms + 1
    for i in range(n):
        by_sample[weight, i] = 0.0
    for j in range(n_terms):
        factor = coef[row, j]
        for i in range(n):
            by_sample[weight, i] += factor * design[j, i]
    largest = -np.inf
    for i in range(n):
        largest = max(largest, by_sample[weight, i])
    value = total = 0.0
    start = event = 0
    for step in range(steps.shape[0]):
        first, end = steps[step, 0], steps[step, 1]
        if steps[step, 2]:
            total = 0.0
        tied = 0.0
        for i in range(start, end):
            log_weight = by_sample[weight, i] - largest
            by_sample[weight, i] = np.exp(log_weight)
            total += by_sample[weight, i]
            if i >= first:
                tied += by_sample[weight, i]
                value += log_weight
        for k in range(end - first):
            by_sample[inverse, event] = 1 / (total - tied * k / (end - first))
            value += np.log(by_sample[inverse, event])
            event += 1
        start = end
    return value


@kernel
def _differentiate(
    design: np.ndarray,
    steps: np.ndarray,
    n_events: int,
    by_sample: np.ndarray,
    by_term: np.ndarray,
    information: np.ndarray,
    row: int,
) -> None:
    """Write the gradient and the information, from what `_weigh` left."""
    n_terms, n = design.shape
    weight, inverse, gradient = n_terms, n_terms + 1, n_terms
    # Each term's mean in each event's risk set.
    for j in range(n_terms):
        score = total = 0.0
        start = event = 0
        for step in range(steps.shape[0]):
            first, end = steps[step, 0], steps[step, 1]
            if steps[step, 2]:
                total = 0.0
            for i in range(start, first):
                total += by_sample[weight, i] * design[j, i]
            tied = 0.0
            for i in range(first, end):
                tied += by_sample[weight, i] * design[j, i]
            for i in range(first, end):
                by_sample[j, event] = (total + tied * (end - i) / (end - first)) * by_sample[inverse, event]
                score += design[j, i] - by_sample[j, event]
                event += 1
            total += tied
            start = end
        by_term[gradient, j] = score

    # Forwards in time, each weight becomes the sample's expected number of events.
    hazard, event = 0.0, n_events
    for step in range(steps.shape[0] - 1, -1, -1):
        first, end = steps[step, 0], steps[step, 1]
        event -= end - first
        of_tied = hazard
        for k in range(end - first):
            hazard += by_sample[inverse, event + k]
            of_tied += by_sample[inverse, event + k] * (1 - k / (end - first))
        for i in range(steps[step - 1, 1] if step else 0, end):
            by_sample[weight, i] *= hazard if i < first else of_tied
        if steps[step, 2]:
            hazard = 0.0

    for j in range(n_terms):
        for k in range(j + 1):
            total = 0.0
            for i in range(n):
                total += by_sample[weight, i] * design[j, i] * design[k, i]
            for i in range(n_events):
                total -= by_sample[j, i] * by_sample[k, i]
            information[row, j, k] = information[row, k, j] = total


@kernel
def _newton_step(information: np.ndarray, row: int, ridge: float, by_term: np.ndarray) -> None:
    """Solve for the step by Cholesky's factor, which takes the first rows of `by_term`."""
    n_terms = by_term.shape[1]
    gradient, step = n_terms, n_terms + 1
    for j in range(n_terms):
        solved = by_term[gradient, j]
        for k in range(j + 1):
            rest = information[row, j, k]
            for i in range(k):
                rest -= by_term[j, i] * by_term[k, i]
            if k < j:
                by_term[j, k] = rest / by_term[k, k]
                solved -= by_term[j, k] * by_term[step, k]
            else:
                by_term[j, j] = np.sqrt(max(rest, 0.0) + ridge)
        by_term[step, j] = solved / by_term[j, j]
    for j in range(n_terms - 1, -1, -1):
        for k in range(j + 1, n_terms):
            by_term[step, j] -= by_term[k, j] * by_term[step, k]
        by_term[step, j] /= by_term[j, j]
