"""Ranking a signature: the genes at its protective end and at its risk end, whose pathways are then tested."""

import math

import numpy as np

from data_adapters import InputError


def extreme_genes(coefficients: np.ndarray, fraction: float = 0.2) -> tuple[np.ndarray, np.ndarray]:
    """Mark the top and the bottom `fraction` of the non-zero coefficients, rounding up.

    The top holds only positive coefficients and the bottom only negative ones. Of tied genes the earlier is taken.
    """
    if not 0 < fraction <= 1:
        raise InputError(f"fraction must be above 0 and at most 1, not {fraction}.")
    coefficients = np.asarray(coefficients, dtype=np.float64)
    if not np.isfinite(coefficients).all():
        raise InputError("A coefficient is missing or infinite. Give 0 to genes that were not selected.")
    # In floating point 0.2 * 15 is just above 3.
    count = math.ceil(round(fraction * np.count_nonzero(coefficients), 9))
    return _largest_positive(coefficients, count), _largest_positive(-coefficients, count)


def _largest_positive(values: np.ndarray, count: int) -> np.ndarray:
    mask = values > 0
    if np.count_nonzero(mask) > count:
        cut = np.partition(values, -count)[-count]
        mask = values > cut
        mask[np.flatnonzero(values == cut)[: count - np.count_nonzero(mask)]] = True
    return mask
