"""A random network with the same degrees: the control for whether the real wiring helps."""

import numpy as np
from scipy import sparse

# An edge that has moved k times on average is still in place with probability about exp(-k).
_MOVES_PER_EDGE = 5
# Dense graphs refuse most swaps, and a star or a clique refuses all.
_MAX_ROUNDS = 50


def rewire(adjacency: sparse.csr_array, rng: np.random.Generator) -> sparse.csr_array:
    """Shuffle a symmetric adjacency matrix by double-edge swaps.

    Each gene keeps its number of neighbours, and each edge keeps its weight and sign. No loop or double edge arises.
    """
    upper = sparse.triu(adjacency, k=1, format="coo")
    heads, tails = upper.row.astype(np.int32), upper.col.astype(np.int32)
    moves = 0
    for _ in range(_MAX_ROUNDS):
        if moves >= _MOVES_PER_EDGE * upper.nnz:
            break
        moves += _swap_round(heads, tails, adjacency.shape[0], rng)
    ends = heads.astype(adjacency.indices.dtype), tails.astype(adjacency.indices.dtype)
    half = sparse.csr_array((upper.data, ends), shape=adjacency.shape)
    return (half + half.T).tocsr()


def _swap_round(heads: np.ndarray, tails: np.ndarray, size: int, rng: np.random.Generator) -> int:
    """Pair up all edges at random and, in place, turn a-b and c-d into a-d and c-b. Return how many edges moved."""
    # Choices are made by XOR, because selecting by a random mask is several times slower.
    flip = (heads ^ tails) * (rng.random(len(heads)) < 0.5)
    heads ^= flip
    tails ^= flip
    pairs = rng.permutation(len(heads))[: len(heads) // 2 * 2].reshape(2, -1)
    new_heads, old_tails = heads.take(pairs), tails.take(pairs)
    new_tails = old_tails[::-1]

    keys = np.concatenate([_keys(new_heads, new_tails, size).ravel(), _keys(heads, tails, size)])
    clashes = _is_repeated(keys)[: pairs.size].reshape(pairs.shape) | (new_heads == new_tails)
    allowed = ~(clashes[0] | clashes[1])
    tails[pairs] = old_tails ^ (old_tails[0] ^ old_tails[1]) * allowed
    return 2 * int(np.count_nonzero(allowed))


def _keys(heads: np.ndarray, tails: np.ndarray, size: int) -> np.ndarray:
    return np.minimum(heads, tails) * np.int64(size) + np.maximum(heads, tails)


def _is_repeated(keys: np.ndarray) -> np.ndarray:
    # Sorting keys with their positions in the low bits is several times faster than argsort.
    # If a key ever lost its high bits, that could only refuse a swap, never allow a bad one.
    bits = len(keys).bit_length()
    packed = keys << bits
    packed |= np.arange(len(keys))
    packed.sort()
    ordered = packed >> bits
    twins = np.flatnonzero(ordered[1:] == ordered[:-1])
    repeated = np.zeros(len(keys), dtype=bool)
    repeated[packed[np.concatenate([twins, twins + 1])] & (2**bits - 1)] = True
    return repeated
