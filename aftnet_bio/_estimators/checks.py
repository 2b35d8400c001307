"""Checks of what users hand to `aftnet_path` and the estimators. The solver itself checks nothing."""

from numbers import Real
from typing import Any

import numpy as np
from scipy import linalg, sparse

# Loose enough for a Laplacian that was stored in single precision.
_LAPLACIAN_TOLERANCE = 1e-6
_LANCZOS_STEPS = 200
# The solver's single-precision copy of X must hold its squares.
_LARGEST_VALUE = 1e15


class NotNumericError(ValueError, TypeError):
    """Bad input is a ValueError throughout this package, but scikit-learn expects a TypeError for this case."""


def check_matrix(X: Any) -> np.ndarray:
    """Return `X` as a dense array of finite doubles, without copying one that already is.

    The messages hold the phrases that scikit-learn's estimator checks look for.
    """
    try:
        given = np.asarray(X.toarray() if sparse.issparse(X) else X)
        matrix = given if np.iscomplexobj(given) else given.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise NotNumericError(f"X must hold numbers only; one-hot encode categorical columns first: {error}") from error
    if np.iscomplexobj(matrix):
        raise ValueError("Complex data not supported: X must hold real numbers.")
    if matrix.ndim != 2:
        raise ValueError(
            f"X must be a samples × genes matrix; got shape {matrix.shape}. Reshape your data: a single sample with "
            "X.reshape(1, -1), a single gene with X.reshape(-1, 1)."
        )
    if matrix.size == 0:
        raise ValueError(
            f"X must be a samples × genes matrix; got 0 {'feature' if len(matrix) else 'sample'}(s) "
            f"(shape={matrix.shape}) while a minimum of 1 is required."
        )
    if not (_has_small_norm(matrix) or (matrix.min() >= -_LARGEST_VALUE and matrix.max() <= _LARGEST_VALUE)):
        row, column = np.argwhere(~(np.abs(matrix) <= _LARGEST_VALUE))[0]
        raise ValueError(
            f"X must hold no NaN, infinity or value beyond ±{_LARGEST_VALUE:g}; got {matrix[row, column]} in row "
            f"{row}, column {column}. Impute, rescale or drop such values first."
        )
    return matrix


def _has_small_norm(matrix: np.ndarray) -> bool:
    """One pass that clears nearly every matrix."""
    with np.errstate(all="ignore"):
        return matrix.flags.forc and bool((cells := matrix.ravel("K")) @ cells <= _LARGEST_VALUE**2)


def check_number(name: str, value: Any, low: float, high: float = np.inf, *, strict: bool = False) -> float:
    """Return a finite number between `low` and `high`, which it may equal unless `strict`."""
    if isinstance(value, Real) and np.isfinite(number := float(value)):
        inside = low < number < high if strict else low <= number <= high
        if inside:
            return number
    interval = f"{'(' if strict else '['}{low:g}, {high:g}{')' if strict or high == np.inf else ']'}"
    raise ValueError(f"{name} must be a number in {interval}; got {value!r}.")


def check_non_negative(name: str, values: Any) -> np.ndarray:
    """Return one or more finite, non-negative numbers as a vector."""
    vector = np.array(values, dtype=np.float64, ndmin=1)
    if vector.ndim != 1 or vector.size == 0 or not (np.isfinite(vector) & (vector >= 0)).all():
        raise ValueError(f"{name} must be a non-empty list of finite numbers, none of them negative.")
    return vector


def check_labels(name: str, labelled: Any, column_names: list | None) -> None:
    """Refuse a pandas object whose labels are X's column names in another order, as only positions are used."""
    if column_names is None or not hasattr(labelled, "iloc"):
        return
    labels = list(labelled.index)
    known = set(labels)
    if known & set(column_names) and labels != [column for column in column_names if column in known]:
        raise ValueError(f"The labels of {name} must be the columns of X, in the same order. Reindex it.")


def check_unpenalized(unpenalized: Any, n_columns: int, column_names: list | None) -> np.ndarray:
    """Turn column names, positions or a Boolean mask into a mask."""
    mask = np.zeros(n_columns, dtype=bool)
    columns = np.array([] if unpenalized is None else unpenalized, ndmin=1)
    if columns.dtype == bool:
        if columns.shape != mask.shape:
            raise ValueError(f"unpenalized, as a mask, must have one value for each of the {n_columns} columns of X.")
        return columns
    for column in columns.tolist():
        if isinstance(column, str) and column in (column_names or ()):
            mask |= [name == column for name in column_names or ()]
        elif isinstance(column, int) and -n_columns <= column < n_columns:
            mask[column] = True
        else:
            raise ValueError(f"unpenalized lists {column!r}, which is neither a column name nor a position in X.")
    return mask


def check_laplacian(laplacian: Any, penalised: np.ndarray) -> sparse.csr_array:
    """Return the quadratic penalty over all columns, with empty rows for the unpenalised ones."""
    n_columns, n_penalised = len(penalised), int(penalised.sum())
    matrix = sparse.eye_array(n_columns, format="csr") if laplacian is None else _as_sparse(laplacian)
    if matrix.shape not in ((n_columns, n_columns), (n_penalised, n_penalised)):
        raise ValueError(
            f"laplacian must be {n_penalised} × {n_penalised}, in the order of the penalised columns of X; "
            f"got shape {matrix.shape}. Build it with pathways.laplacian(graph, genes)."
        )
    _check_semi_definite(matrix)
    if n_penalised == n_columns:
        return matrix
    if matrix.shape[0] == n_columns:
        if matrix[~penalised][:, penalised].count_nonzero():
            raise ValueError("laplacian links an unpenalized column to a penalised one. Build it without that column.")
        matrix = matrix[penalised][:, penalised]
    placement = sparse.eye_array(n_columns, format="csr")[penalised]
    return sparse.csr_array(placement.T @ matrix @ placement)


def _as_sparse(laplacian: Any) -> sparse.csr_array:
    if not sparse.issparse(laplacian) and np.ndim(laplacian) != 2:
        raise ValueError(
            f"laplacian must be a matrix; got a {type(laplacian).__name__}. "
            "Build it with pathways.laplacian(graph, genes)."
        )
    matrix = laplacian if isinstance(laplacian, sparse.csr_array) else sparse.csr_array(laplacian, dtype=np.float64)
    if not (matrix.dtype == np.float64 and matrix.has_canonical_format and matrix.data.all()):
        matrix = matrix.astype(np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise ValueError("laplacian must hold no NaN or infinity.")
    return matrix


def _check_semi_definite(matrix: sparse.csr_array) -> None:
    if matrix.nnz == 0:
        return
    sizes = np.abs(matrix.data)
    mirror = matrix.tocsc()  # its arrays are those of the transpose
    is_aligned = np.array_equal(matrix.indices, mirror.indices) and np.array_equal(matrix.indptr, mirror.indptr)
    gaps = matrix.data - mirror.data if is_aligned else (matrix - matrix.T).data
    if np.abs(gaps).max(initial=0) > _LAPLACIAN_TOLERANCE * sizes.max():
        raise ValueError("laplacian must be symmetric. Build it from an undirected network.")
    diagonal = matrix.diagonal()
    row_sums = np.bincount(matrix.indices, sizes, minlength=len(diagonal))  # of the columns, which are the same
    if (row_sums <= (2 + _LAPLACIAN_TOLERANCE) * diagonal).all():  # diagonal dominance proves it
        return
    if (diagonal[row_sums > 0] > 0).all():
        scaling = sparse.diags_array(1 / np.sqrt(np.where(row_sums > 0, diagonal, 1)))
        if _lowest_ritz_value(scaling @ matrix @ scaling) >= -_LAPLACIAN_TOLERANCE:
            return
    raise ValueError(
        "laplacian must be positive semi-definite, or the fit has no minimum. "
        "Pass D − A rather than the adjacency matrix A, with absolute weights in the degrees D."
    )


def _lowest_ritz_value(matrix: sparse.csr_array) -> float:
    """Approach the smallest eigenvalue from above by Lanczos steps.

    ARPACK would do the same, but can fail to converge on the many zero eigenvalues of a valid Laplacian.
    """
    vector = np.random.default_rng(0).standard_normal(matrix.shape[0])
    vector /= np.linalg.norm(vector)
    previous, diagonal, beside = np.zeros_like(vector), [], [0.0]
    for _ in range(min(_LANCZOS_STEPS, 2 * len(vector))):
        image = matrix @ vector - beside[-1] * previous
        diagonal.append(image @ vector)
        image -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(image)))
        if beside[-1] < 1e-8:
            break
        previous, vector = vector, image / beside[-1]
    return float(linalg.eigvalsh_tridiagonal(diagonal, beside[1:-1], select="i", select_range=(0, 0))[0])
