"""How close an estimate is to the true coefficients."""

import numpy as np
from numpy.typing import ArrayLike


def recovery(estimate: ArrayLike, truth: ArrayLike, X_test: np.ndarray) -> dict[str, float]:
    """Score an estimate by the paper's measures.

    Parameters
    ----------
    estimate, truth
        Coefficients per unit of `X_test`.
    X_test
        Held-out samples × genes.

    Returns
    -------
    `emse`, the Euclidean distance between the coefficients; `pmse`, the mean squared error of xᵀβ; `relative_pmse`,
    that error over the mean square of the true xᵀβ; `fnr`, the share of active genes that are not selected; `fpr`,
    the share of inactive genes that are; and `nsr`, the share of all genes that are.
    """
    estimate, truth = np.asarray(estimate, dtype=np.float64), np.asarray(truth, dtype=np.float64)
    [false_rate], [true_rate] = selection_roc(estimate[None], truth)
    pmse = np.mean((X_test @ (truth - estimate)) ** 2)
    return {
        "emse": float(np.linalg.norm(truth - estimate)),
        "pmse": float(pmse),
        "relative_pmse": float(pmse / np.mean((X_test @ truth) ** 2)),
        "fnr": float(1 - true_rate),
        "fpr": float(false_rate),
        "nsr": float(np.mean(estimate != 0)),
    }


def selection_roc(path_coefs: ArrayLike, truth: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the false and the true positive rate of gene selection for each row of a λ × genes matrix."""
    selected, active = np.asarray(path_coefs) != 0, np.asarray(truth) != 0
    if selected.ndim != 2 or selected.shape[1:] != active.shape:
        raise ValueError(f"Each estimate must have the shape of the truth, {active.shape}; got {selected.shape[1:]}.")
    if active.all() or not active.any():
        raise ValueError("The truth must have both zero and non-zero coefficients.")
    return selected[:, ~active].mean(axis=1), selected[:, active].mean(axis=1)
