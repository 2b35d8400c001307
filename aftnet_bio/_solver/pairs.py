"""Weighted counts of pairs that a risk score orders rightly, without visiting every pair.

Weights are samples x replicates, so that the innermost loops run over replicates. `ranks` number the distinct risks
from 0, and a tie counts as half.
"""

import numpy as np

from aftnet_bio._solver.compile import entry_point


@entry_point
def count_concordant(
    rows: np.ndarray,
    ranks: np.ndarray,
    steps: np.ndarray,
    case_weights: np.ndarray,
    weights: np.ndarray,
    tree: np.ndarray,
    at_rank: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Add to the rows of `totals` the pairs of an event and a later sample that are concordant, and all such pairs.

    `rows`, `ranks` and `steps` are laid out as for the partial likelihood. Going back in time, the later samples
    gather in a Fenwick tree over the ranks. It and `at_rank` are scratch space, with a row more than there are ranks.
    """
    n_ranks, width = tree.shape[0] - 1, tree.shape[1]
    n_added = 0
    for step in range(steps.shape[0]):
        first, end = steps[step, 0], steps[step, 1]
        if steps[step, 2]:
            n_added = steps[step - 1, 1] if step else 0
            for node in range(n_ranks + 1):
                for b in range(width):
                    tree[node, b] = at_rank[node, b] = 0.0
        for i in range(n_added, first):
            row, rank = rows[i], ranks[i]
            for b in range(width):
                at_rank[rank, b] += weights[row, b]
            for b in range(width):
                tree[0, b] += weights[row, b]  # the tree has no node 0, so that row keeps the total
            node = rank + 1
            while node <= n_ranks:
                for b in range(width):
                    tree[node, b] += weights[row, b]
                node += node & -node
        n_added = first
        for i in range(first, end):
            row, node = rows[i], ranks[i]
            for b in range(width):
                totals[0, b] += case_weights[row, b] * at_rank[node, b] / 2
            for b in range(width):
                totals[1, b] += case_weights[row, b] * tree[0, b]
            while node > 0:
                for b in range(width):
                    totals[0, b] += case_weights[row, b] * tree[node, b]
                node -= node & -node


@entry_point
def count_over_time(
    rows: np.ndarray,
    tie_bounds: np.ndarray,
    leaves_at: np.ndarray,
    is_event: np.ndarray,
    case_weights: np.ndarray,
    weights: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Add to `totals` (3 x times x replicates) the rightly ordered pairs, the cases and the controls at each time.

    `rows` run by rising risk, and `tie_bounds` divide them into runs of equal risk. A sample is a control at the times
    before index `leaves_at`, and from there on a case if it is an event.
    """
    _, n_times, width = totals.shape
    for tie in range(tie_bounds.size - 1):
        start, end = tie_bounds[tie], tie_bounds[tie + 1]
        # Cases meet the controls once before and once after those of equal risk have joined, at half weight each.
        for turn in range(2):
            for i in range(start, end):
                row = rows[i]
                for time in range(leaves_at[row] if is_event[row] else n_times, n_times):
                    for b in range(width):
                        totals[0, time, b] += case_weights[row, b] * totals[2, time, b] / 2
                    for b in range(width):
                        totals[1, time, b] += case_weights[row, b] / 2
            for i in range(end if turn else start, end):
                row = rows[i]
                for time in range(leaves_at[row]):
                    for b in range(width):
                        totals[2, time, b] += weights[row, b]
