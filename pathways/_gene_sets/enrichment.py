"""Over-representation of gene sets among the strongest genes of a signature."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from data_adapters import InputError
from pathways._gene_sets.false_discovery import benjamini_hochberg
from pathways._gene_sets.ranking import extreme_genes
from pathways._networks.laplacian import adjacency, gene_positions

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

_log = logging.getLogger(__name__)

GeneSets = Mapping[str, Iterable[str]]
_Test = Callable[["SetIndex", np.ndarray, np.ndarray], np.ndarray]

_COLUMNS = {
    "term": object,
    "direction": object,
    "overlap": "int64",
    "set_size": "int64",
    "n_query": "int64",
    "n_background": "int64",
    "fold_enrichment": "float64",
    "p_value": "float64",
    "adjusted_p_value": "float64",
    "genes": object,
}


def enrich(
    coefficients: pd.Series,
    gene_sets: GeneSets,
    *,
    graph: nx.Graph | None = None,
    background: Iterable[str] | None = None,
    fraction: float = 0.2,
    min_size: int = 5,
    max_size: int = 500,
) -> pd.DataFrame:
    """Test which gene sets are over-represented among the strongest genes of a signature.

    Parameters
    ----------
    coefficients
        One value per gene, indexed by gene. Positive is protective, and 0 is not selected.
    gene_sets
        The genes of each term, named as in `coefficients`.
    graph
        If given, only genes with a neighbour in the background count, in the query and in the background alike.
    background
        The genes that could have been selected. By default the index of `coefficients`, zeros included.
    fraction
        The share of the non-zero coefficients to take from each end, rounded up.
    min_size, max_size
        A set is tested if its number of background genes lies within these bounds.

    Returns
    -------
    One row per direction (``both``, ``protective``, ``risk``) and tested set that holds a query gene, with the columns
    ``term``, ``direction``, ``overlap``, ``set_size``, ``n_query``, ``n_background``, ``fold_enrichment``, ``p_value``
    (hypergeometric), ``adjusted_p_value`` (Benjamini-Hochberg over all tested sets, per direction) and ``genes``.

    References
    ----------
    Angelini, De Canditiis, De Feis and Iuliano (2024), arXiv:2402.18242.

    Benjamini and Hochberg (1995), Journal of the Royal Statistical Society B 57, 289-300.

    Examples
    --------
    >>> import pandas as pd
    >>> sets = pathways.load_gene_sets("hallmark")
    >>> coefficients = pd.Series(0.0, index=sorted(set().union(*sets.values())))
    >>> coefficients[["CDK1", "CDC20", "PLK1", "AURKA"]] = -0.3
    >>> table = pathways.enrich(coefficients, sets, fraction=1.0)
    """
    genes = list(gene_positions(coefficients.index))
    universe = genes if background is None else list(dict.fromkeys(background))
    try:
        values = coefficients.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The coefficients must be numbers ({error}).") from error
    ends = extreme_genes(values, fraction)
    _require_in_background(coefficients.index[values != 0], universe)
    if graph is not None:
        degrees = np.diff(adjacency(graph, universe).indptr)
        universe = [gene for gene, degree in zip(universe, degrees, strict=True) if degree]
    testable = set(universe)
    top, bottom = ([gene for gene in coefficients.index[end] if gene in testable] for end in ends)
    return enrichment_table(top, bottom, universe, gene_sets, min_size, max_size, p_values_by_gseapy)


class SetIndex:
    """Gene sets as a sparse matrix over fixed genes, for the many tests that resampling needs."""

    def __init__(self, gene_sets: GeneSets, genes: Iterable[str], min_size: int = 5, max_size: int = 500) -> None:
        if not 1 <= min_size <= max_size:
            raise InputError(f"Set sizes need 1 <= min_size <= max_size, not {min_size} and {max_size}.")
        if not isinstance(gene_sets, Mapping):
            raise InputError("gene_sets must map each term to its genes, as pathways.load_gene_sets() returns them.")
        position = gene_positions(genes)
        self.terms = list(gene_sets)
        self._size_bounds = min_size, max_size
        members = [_positions_of(term, gene_sets[term], position) for term in self.terms]
        columns = np.array([index for row in members for index in row], dtype=np.int64)
        row_ends = np.cumsum([0, *map(len, members)])
        self.membership = sparse.csr_array(
            (np.ones_like(columns), columns, row_ends), shape=(len(members), len(position))
        )
        self._log_factorial = gammaln(np.arange(len(position) + 1) + 1.0)

    def is_eligible(self, sizes: np.ndarray) -> np.ndarray:
        """Mark the set sizes that lie within the bounds."""
        return (sizes >= self._size_bounds[0]) & (sizes <= self._size_bounds[1])

    def p_values(self, query_mask: np.ndarray, background_mask: np.ndarray) -> np.ndarray:
        """Return each term's hypergeometric p-value, or NaN if its size in this background is out of bounds."""
        background = np.asarray(background_mask, dtype=bool)
        query = np.asarray(query_mask, dtype=bool) & background
        sizes, overlaps = self.membership @ background, self.membership @ query
        eligible = self.is_eligible(sizes)
        p_values = np.where(eligible, 1.0, np.nan)
        hit = eligible & (overlaps > 0)
        if hit.any():
            p_values[hit] = self._upper_tail(overlaps[hit], sizes[hit], int(query.sum()), int(background.sum()))
        return p_values

    def _upper_tail(self, overlaps: np.ndarray, sizes: np.ndarray, n_query: int, n_background: int) -> np.ndarray:
        """Sum the tails from a table of factorials: scipy's hypergeom.sf is too slow to call in every resample."""
        lengths = np.minimum(sizes, n_query) - overlaps + 1
        starts = np.cumsum(lengths) - lengths
        drawn = np.arange(lengths.sum()) + np.repeat(overlaps - starts, lengths)
        size = np.repeat(sizes, lengths)
        log_ways = self._log_choose(size, drawn) + self._log_choose(n_background - size, n_query - drawn)
        return np.minimum(np.add.reduceat(np.exp(log_ways - self._log_choose(n_background, n_query)), starts), 1.0)

    def _log_choose(self, n: np.ndarray | int, k: np.ndarray | int) -> np.ndarray:
        return self._log_factorial[n] - self._log_factorial[k] - self._log_factorial[n - k]


def enrichment_table(
    top: list[str],
    bottom: list[str],
    background: list[str],
    gene_sets: GeneSets,
    min_size: int = 5,
    max_size: int = 500,
    test: _Test = SetIndex.p_values,
) -> pd.DataFrame:
    """Test the protective genes (`top`) and the risk genes (`bottom`), together and apart. See `enrich`."""
    import pandas as pd

    genes = list(dict.fromkeys(background))
    _require_in_background([*top, *bottom], genes)
    index = SetIndex(gene_sets, genes, min_size, max_size)
    sizes = np.diff(index.membership.indptr)
    tested = np.flatnonzero(index.is_eligible(sizes))
    if genes and not len(tested):
        _log.warning(
            "No gene set has %d to %d of the %d background genes (such as %s), so none was tested.",
            *(min_size, max_size, len(genes), genes[0]),
        )
    rows = []
    for direction, chosen in {"both": {*top, *bottom}, "protective": {*top}, "risk": {*bottom}}.items():
        query = np.array([gene in chosen for gene in genes], dtype=bool)
        hits = index.membership[tested][:, query]
        if not hits.nnz:
            continue
        names = [str(genes[position]) for position in np.flatnonzero(query)]
        p_values = test(index, query, np.ones_like(query))[tested]
        members = np.split(hits.indices, hits.indptr[1:-1])
        for row, found, p_value, adjusted in zip(tested, members, p_values, benjamini_hochberg(p_values), strict=True):
            if len(found):
                counts = len(found), sizes[row], len(names), len(genes)
                fold = len(found) * len(genes) / (sizes[row] * len(names))
                listed = ";".join(sorted(names[position] for position in found))
                rows.append((index.terms[row], direction, *counts, fold, p_value, adjusted, listed))
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return table.sort_values(["direction", "p_value", "term"], ignore_index=True)


def p_values_by_gseapy(index: SetIndex, query: np.ndarray, background: np.ndarray) -> np.ndarray:
    """The p-values of `SetIndex.p_values`, by the field's usual library. A run does without its slow import."""
    import gseapy

    def tokens(positions: np.ndarray) -> list[str]:
        """gseapy changes the case of some ids and turns others into integers, so it sees only neutral ones."""
        return [f"G{position}" for position in positions.tolist()]

    members = np.split(index.membership.indices, index.membership.indptr[1:-1])
    hit = np.flatnonzero(index.is_eligible(index.membership @ background) & (index.membership @ query > 0))
    library = {index.terms[row]: tokens(members[row]) for row in hit}
    genes, universe = tokens(np.flatnonzero(query)), tokens(np.flatnonzero(background))
    results = gseapy.enrich(genes, library, background=universe, outdir=None, no_plot=True).results
    p_values = np.ones(len(members))
    p_values[hit] = results.set_index("Term")["P-value"].loc[list(library)].to_numpy(dtype=np.float64).clip(max=1.0)
    return p_values


def _positions_of(term: str, members: Iterable[str], position: dict[str, int]) -> list[int]:
    if isinstance(members, str):
        raise InputError(f"The gene set {term!r} is one string. Give a list of genes.")
    return sorted({position[gene] for gene in members if gene in position})


def _require_in_background(selected: Iterable[str], background: list[str]) -> None:
    known = set(background)
    outside = [gene for gene in selected if gene not in known]
    if outside:
        raise InputError(
            f"The background lacks {len(outside)} of the selected genes, such as {outside[0]!r}. "
            "It must hold every gene that could have been selected."
        )
