"""Recognise the scale of expression values, and bring them to a log-like one."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from data_adapters._cohort.depth import are_named_counts, depth_spread, log_base_of_counts
from data_adapters._errors import InputError
from data_adapters._files.names import listing
from data_adapters._files.record import Record
from data_adapters._formats.expression import LOG_CEILING, count_where
from data_adapters._options import SCALES, check_choice
from data_adapters._spelling import option

if TYPE_CHECKING:
    from anndata import AnnData

_TRANSFORMS = {"counts": "log2(CPM + 1)", "linear": "log2(x + 1)", "log": "none", "zscore": "none"}
_CELLS_INSPECTED = 200_000
_SAMPLES_FOR_DEPTH = 50
_FEW_GENES = 5000
_MOST_READS = 200_000  # of a typical gene. Mass spectrometry gives whole numbers far above this.
_CYCLES = (5, 50)
_MISSING_CODES = (-9999, -999, -99, 999, 9999)
_MIN_GENES_TO_COMPARE = 5


def _excerpt(matrix: Any) -> np.ndarray:
    """A dense grid of evenly spaced samples and genes."""
    rows = slice(None, None, matrix.shape[0] // 200 + 1)
    columns = slice(None, None, min(matrix.shape[0], 200) * matrix.shape[1] // _CELLS_INSPECTED + 1)
    part = matrix[rows][:, columns] if sparse.issparse(matrix) else matrix[rows, columns]
    return np.array(part.toarray() if sparse.issparse(part) else part, dtype=float)


def _is_standardised(excerpt: np.ndarray) -> bool:
    complete = excerpt[:, np.isfinite(excerpt).all(axis=0)]
    if len(complete) < 5 or not complete.size:
        return False
    complete = complete.clip(-1e6, 1e6)
    return bool(np.median(np.abs(complete.mean(axis=0))) < 0.3 and 0.85 < np.median(complete.std(axis=0, ddof=1)) < 1.3)


def _strays(excerpt: np.ndarray) -> np.ndarray:
    """Mark the codes and slips, such as 999 or 723 for 7.23, that stand far beyond what are otherwise logarithms."""
    sizes = np.abs(np.nan_to_num(excerpt, posinf=0, neginf=0))
    large, small = sizes > LOG_CEILING, sizes[(sizes > 0) & (sizes <= LOG_CEILING)]
    if not large.any() or not (small % 1).any() or sizes[large].min() < 2 * small.max():
        return np.zeros_like(large)
    are_slips = large.mean(axis=0).max() < 0.2 and small.max() < 4 * np.median(small)
    return large & (are_slips or np.isin(excerpt[large], _MISSING_CODES).all())


def _detect(excerpt: np.ndarray) -> str:
    """Quantiles decide, not the maximum: z-scores of TCGA reach the thousands."""
    values = excerpt[np.isfinite(excerpt) & ~_strays(excerpt)]
    median, upper, top, extreme = np.quantile(values, [0.5, 0.9, 0.99, 0.999], method="higher")
    if np.mean(values < 0) > 0.1:
        # Intensities with the background subtracted are negative too, but large.
        return "linear" if upper > LOG_CEILING else "zscore" if _is_standardised(excerpt) else "log"
    if top <= LOG_CEILING and not (extreme > LOG_CEILING and top / 8 > median):
        return "log"
    # Estimated counts are whole numbers for most genes. Large values may be whole only through rounding.
    positive = values[values > 0]
    telling = small if len(small := positive[positive < 100]) >= 10 else positive
    are_counts = values.min() >= 0 and np.mean(telling == np.round(telling)) > 0.6 and median < _MOST_READS
    return "counts" if are_counts else "linear"


def looks_raw(matrix: np.ndarray) -> bool:
    """Whether the values still need a logarithm."""
    excerpt = _excerpt(matrix)
    return bool(np.isfinite(excerpt).any()) and _TRANSFORMS[_detect(excerpt)] != "none"


def _doubts(excerpt: np.ndarray, scale: str) -> list[str]:
    """Signs that the values are not what their scale assumes."""
    strays = _strays(excerpt) | (np.isin(excerpt, _MISSING_CODES) & (excerpt < 0) & (scale in ("log", "zscore")))
    values = np.where(np.isfinite(excerpt) & ~strays, excerpt, 0).clip(-1e100, 1e100)
    positive, doubts = values[values > 0], []
    if scale == "log" and len(positive) >= 100 and values.min() >= 0:
        if np.array_equal(positive, np.round(positive)):
            doubts.append(
                "The values are small whole numbers and were left as they are. "
                f"For counts, give {option('scale', 'counts')}."
            )
        elif positive.max() > 25 or positive.max() > 50 * np.median(positive):
            doubts.append(
                "The values were taken as logarithms but are unusually skewed. "
                f"If not, give {option('scale', 'linear')}."
            )
    if scale == "linear" and positive.size and _CYCLES[0] < positive.min() and positive.max() <= _CYCLES[1]:
        doubts.append(
            "The values look like qPCR cycles (Ct), but were taken as linear. More cycles mean less expression, so "
            f"give −ΔCt with {option('scale', 'log')}."
        )
    if strays.any():
        doubts.append(
            f"The value {listing(f'{value:g}' for value in np.unique(excerpt[strays]))} was read as a number, far from "
            f"the others, which are logarithms. If it means missing, leave its cells empty."
        )
    if scale == "linear" and values.shape[1] >= 100:
        highest = values.max(axis=1)
        if np.any((highest > 0) & (highest < 20)) and np.median(highest) > 1000:
            doubts.append("Some samples seem to be on a log scale and others not. Bring them to one scale.")
    return doubts


def _depth_doubts(matrix: Any, excerpt: np.ndarray, scale: str) -> list[str]:
    """Signs that values which were not taken as counts still depend on how deeply each sample was sequenced."""
    if scale == "log" and log_base_of_counts(excerpt) and np.any(np.nan_to_num(excerpt, posinf=0) % 1):
        return [
            "The values look like log(count + 1), so they are not corrected for library size (sequencing depth). "
            f"If they are logged raw counts, give {option('scale', 'counts')}."
        ]
    if scale not in ("log", "linear"):
        return []
    rows = matrix[:: matrix.shape[0] // _SAMPLES_FOR_DEPTH + 1]
    if not (spread := depth_spread(rows.toarray() if sparse.issparse(rows) else rows, is_logged=scale == "log")):
        return []
    kind = "log2(count + 1)" if scale == "log" else "estimated or scaled counts"
    return [
        f"Whole samples differ about {spread:.1f}-fold, as they do when values are not corrected for library size "
        f"(sequencing depth). If these are {kind}, give {option('scale', 'counts')}. Otherwise normalise them first."
    ]


def empty_samples(values: np.ndarray) -> np.ndarray:
    """Mark the failed libraries, on any scale: unlike in the others, hardly a gene rises above their lowest value."""
    genes = values[:, :: values.shape[1] // _FEW_GENES + 1]
    lowest, n_present = np.fmin.reduce(genes, axis=1, initial=np.inf), np.sum(~np.isnan(genes), axis=1)
    detected = np.sum(genes > lowest[:, None], axis=1) / np.maximum(n_present, 1)
    usual, highest = np.quantile(detected, 0.75), np.fmax.reduce(values, axis=1)
    # In a few genes, only zeros among counts or intensities show it.
    is_telling = (usual * n_present >= _MIN_GENES_TO_COMPARE) | (
        (highest == 0) & (np.fmax.reduce(highest) > LOG_CEILING)
    )
    return np.isnan(highest) | (is_telling & (detected <= usual / 10))


def _zeros_are_gaps(excerpt: np.ndarray, *, is_logged: bool) -> bool:
    """A real zero has small values beside it. A few genes may be truly absent among others that are well expressed."""
    excerpt = excerpt[~empty_samples(excerpt)]
    has_zero, others = (excerpt == 0).any(axis=0), excerpt[np.isfinite(excerpt) & (excerpt != 0)]
    floor = 5 if len(excerpt) >= 10 and has_zero.mean() > 0.25 else 10
    return bool(has_zero.any() and len(others) >= 5 and others.min() > (floor if is_logged else 2**floor))


def _to_cpm(matrix: Any) -> None:
    """Each sample is scaled by itself, so that one new sample gets what it would have got within the cohort."""
    if sparse.issparse(matrix):
        values, rows = matrix.data, matrix.tocoo(copy=False).row
        totals = np.bincount(rows, np.nan_to_num(values), matrix.shape[0])
    else:
        values, rows = matrix, np.s_[:, None]
        totals = np.sum(values, axis=1, where=~np.isnan(values) if count_where(values, np.isnan) else True)
    values *= np.divide(1e6, totals, out=np.full(len(totals), np.nan), where=totals > 0)[rows]


def _choose_scale(
    matrix: Any, given: str | None, name: str, record: Record, *, is_array: bool = False, label: str = ""
) -> str:
    excerpt = _excerpt(matrix)
    if not np.isfinite(excerpt).any():
        raise InputError(f"{name} holds no expression values, only missing ones. Check that it is the right file.")
    detected = _detect(excerpt)
    scale = given or ("linear" if is_array and detected == "counts" else detected)
    if not (given or is_array) and are_named_counts(label, excerpt, detected):
        scale = "counts"
        record.note(f"The values of {name} were taken as counts, as it calls them, and corrected for library size.")
    if scale in ("counts", "linear") and detected in ("log", "zscore") and np.mean(excerpt < 0) > 0.1:
        raise InputError(
            f"{name} has many negative values and no large ones, so it is not on the {scale} scale. "
            f"Drop {option('scale')}."
        )
    may_be_cycles = _CYCLES[0] < np.nanmin(excerpt) and np.nanmax(excerpt) <= _CYCLES[1]
    if scale in ("log", "zscore") and detected in ("counts", "linear") and not may_be_cycles:
        record.warn(f"The values of {name} look like {detected} values, but were left as they are.")
    doubts = [] if given else _doubts(excerpt, scale)
    for doubt in doubts or ([] if given or is_array else _depth_doubts(matrix, excerpt, scale)):
        record.warn(doubt)
    if scale == "counts" and matrix.shape[1] < _FEW_GENES:
        record.warn(
            f"Library sizes rest on only {matrix.shape[1]:,} genes. A new sample needs the same genes to compare."
        )
    return scale


def _unlog_counts(values: np.ndarray, excerpt: np.ndarray, record: Record) -> None:
    """Counts that are all small, and not whole, have been logged."""
    positive = excerpt[excerpt > 0]
    if not positive.size or np.mean(positive % 1 > 0) < 0.5 or count_where(values, lambda block: block > LOG_CEILING):
        return
    base = log_base_of_counts(excerpt)
    # With no known base the values are log2(count + 1), and the counts need not be whole.
    np.power(base or 2.0, values, out=values)
    values -= 1
    if base:
        np.round(values, out=values)
        record.note(f"The counts were stored as logarithms to the base {base:.3g}, which was undone.")
    else:
        record.warn("The counts are small and not whole, so they were taken as log2(count + 1), which was undone.")


def _apply(matrix: Any, scale: str, record: Record) -> None:
    values = matrix.data if sparse.issparse(matrix) else matrix
    if infinite := count_where(values, np.isinf):
        values[np.isinf(values)] = np.nan
        record.warn(f"Infinite values, taken as missing: {infinite:,}.")
    if _TRANSFORMS[scale] == "none":
        return
    if scale == "counts":
        _unlog_counts(values, _excerpt(matrix), record)
    if negative := count_where(values, lambda block: block < 0):
        record.note(f"Negative values, set to zero before the logarithm: {negative:,}.")
    np.maximum(values, 0, out=values)
    if scale == "counts":
        _to_cpm(matrix)
    values += 1
    np.log2(values, out=values)


def rescale(values: np.ndarray, scale: str | None, name: str, record: Record, *, is_array: bool, label: str) -> None:
    """Bring a matrix of samples by genes to a log-like scale, in place. `label` is what its file calls the values."""
    record.scale = _choose_scale(values, scale, name, record, is_array=is_array, label=label)
    if _zeros_are_gaps(_excerpt(values), is_logged=_TRANSFORMS[record.scale] == "none"):
        record.warn(
            f"The {np.sum(values == 0):,} zeros of {name} lie far below its other values, so they were taken to mean "
            "'not quantified', and are missing. If they mean 'absent', write the detection limit in their place."
        )
        values[values == 0] = np.nan
    record.transform = _TRANSFORMS[record.scale]
    _apply(values, record.scale, record)


def check_same_scale(done: str, asked: str | None) -> None:
    """Refuse to treat values as raw again."""
    if asked not in (None, done):
        raise InputError(
            f"The values were already normalised as {done}. To use {option('scale', asked)}, read the original file."
        )


def layer_matrix(adata: "AnnData", layer: str | None) -> Any:
    """A layer, or `X`, as it is stored: dense, sparse or on disk."""
    if layer is not None and layer not in adata.layers:
        raise InputError(
            f"There is no layer {layer!r}. The layers are: {listing(filter(None, adata.layers), 20) or 'none'}."
        )
    matrix = adata.X if layer is None else adata.layers[layer]
    if matrix is None or not adata.n_obs * adata.n_vars:
        raise InputError("The AnnData holds no expression values.")
    return matrix


def _detach(view: "AnnData") -> None:
    """Make a view an object of its own, so that its parent stays as it is."""
    if not view.isbacked:
        view.uns = dict(view.uns)  # anndata copies a view when this is set
    elif take_over := getattr(view, "_init_as_actual", None):  # it has no public way for a view of a file
        take_over(view.to_memory(copy=True))
    if view.is_view:
        raise InputError("The AnnData is a view of another one. Call to_memory(copy=True) first.")


def normalize(adata: "AnnData", *, scale: str | None = None, layer: str | None = None) -> None:
    """Bring expression to a log-like scale, in place and at most once.

    Counts become log2(CPM + 1) and linear values log2(x + 1). Logarithms, log ratios and z-scores stay as they are.
    A sparse matrix stays sparse. A cohort from `read` is already normalised.

    Parameters
    ----------
    adata
        Samples by genes.
    scale
        "counts", "linear", "log" or "zscore". By default it is detected. "counts" also undoes log2(count + 1).
    layer
        Transform this layer instead of `X`.

    Returns
    -------
    Nothing. Sets `X`, `uns["cohort"]["scale"]` and `uns["cohort"]["transform"]`. With `layer`, sets that layer and
    `uns["cohort"]["layers"][layer]`.

    Examples
    --------
    >>> import numpy as np
    >>> from anndata import AnnData
    >>> adata = AnnData(np.array([[0.0, 1023.0], [3.0, 255.0]]))
    >>> data_adapters.normalize(adata, scale="linear")
    >>> adata.X.round(3).tolist()
    [[0.0, 10.0], [2.0, 8.0]]
    """
    check_choice(option("scale"), scale, SCALES)
    record = Record.from_uns(adata.uns) or Record(n_samples_read=adata.n_obs, n_genes_read=adata.n_vars)
    stored = adata.uns.get("cohort", {})
    if not isinstance(stored, dict):
        raise InputError('uns["cohort"] holds something else, which would be overwritten. Rename it first.')
    layers = dict(stored.get("layers", {}))
    done = record.scale if layer is None else layers.get(layer, "unknown")
    if done != "unknown":
        check_same_scale(done, scale)
        return
    matrix = layer_matrix(adata, layer)
    on_disk = adata.isbacked and layer is None
    matrix = matrix[:] if on_disk else matrix
    stated = scale or ("log" if layer is None and "log1p" in adata.uns else None)
    found = _choose_scale(matrix, stated, "The AnnData", record)
    if adata.is_view:
        _detach(adata)
    if _TRANSFORMS[found] != "none":
        if adata.isbacked and on_disk:
            raise InputError(f"The values are {found} and need a transform, but are on disk. Call to_memory() first.")
        # A copy, since layers and `raw` often share the memory of X.
        matrix = matrix.astype(np.float64) if sparse.issparse(matrix) else np.array(matrix, dtype=np.float64)
        _apply(matrix, found, record)
        if layer is None:
            adata.X = matrix
        else:
            adata.layers[layer] = matrix
    if layer is None:
        record.scale, record.transform = found, _TRANSFORMS[found]
    adata.uns["cohort"] = stored | record.to_uns() | ({} if layer is None else {"layers": layers | {layer: found}})
