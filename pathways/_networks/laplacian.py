"""Sparse adjacency and Laplacian matrices, in the order of a cohort's genes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from data_adapters import InputError
from data_adapters._shared.options import either

if TYPE_CHECKING:
    import networkx as nx


def laplacian(
    graph: nx.Graph, genes: Iterable[str], *, normalized: bool = False, signed: bool = False
) -> sparse.csr_array:
    """Build the Laplacian of a network cut down to the given genes.

    Parameters
    ----------
    graph
        An undirected network. Edges may have a positive ``weight`` (default 1) and a ``sign`` (+1, -1 or 0).
    genes
        The genes of the rows and columns, in order. One that the network lacks is isolated.
    normalized
        Give ``I - D^(-1/2) A D^(-1/2)`` in place of ``D - A``. Its whole diagonal is 1, so isolated genes
        are penalised too.
    signed
        Negate the weights of inhibiting edges, which then pull their genes' coefficients to opposite signs.

    Returns
    -------
    A symmetric, positive semi-definite sparse matrix.

    References
    ----------
    Li and Li (2008), Bioinformatics 24, 1175-1182.

    Examples
    --------
    >>> import networkx as nx
    >>> pathways.laplacian(nx.Graph([("TP53", "MDM2")]), ["TP53", "MDM2"]).toarray().tolist()
    [[1.0, -1.0], [-1.0, 1.0]]
    """
    return laplacian_of(adjacency(graph, genes, signed=signed), normalized=normalized)


def adjacency(graph: nx.Graph, genes: Iterable[str], *, signed: bool = False) -> sparse.csr_array:
    """Return the symmetric matrix of edge weights among `genes`, without self-loops."""
    position = gene_positions(genes)
    _check_graph(graph, position)
    neighbours_of = dict(graph.adjacency())
    row_ends, columns, edges = [0], [], []
    for gene, row in position.items():
        for neighbour, attributes in neighbours_of.get(gene, {}).items():
            column = position.get(neighbour, row)
            if column != row:
                columns.append(column)
                edges.append(attributes)
        row_ends.append(len(columns))

    weights = _numbers(edges, "weight", 1.0)
    if (weights <= 0).any():
        raise InputError("The network has an edge whose weight is not positive. Mark inhibition with sign=-1.")
    if signed:
        weights[_numbers(edges, "sign", 0.0) < 0] *= -1
    indices = np.array(columns, dtype=np.int32), np.array(row_ends, dtype=np.int32)
    matrix = sparse.csr_array((weights, *indices), shape=(len(position), len(position)))
    matrix.sort_indices()
    return matrix


def laplacian_of(adjacency: sparse.csr_array, *, normalized: bool = False) -> sparse.csr_array:
    """Return the Laplacian of an adjacency matrix. Degrees sum absolute weights, which keeps it semi-definite."""
    size = adjacency.shape[0]
    rows = np.repeat(np.arange(size), np.diff(adjacency.indptr))
    weights = adjacency.data.astype(np.float64)
    diagonal = np.bincount(rows, weights=np.abs(weights), minlength=size).astype(np.float64)
    if normalized:
        root = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
        weights /= root[rows] * root[adjacency.indices]
        diagonal = np.ones(size)
    links = sparse.csr_array((weights, adjacency.indices, adjacency.indptr), shape=adjacency.shape)
    return diagonal_like(adjacency, diagonal) - links


def diagonal_like(matrix: sparse.csr_array, values: np.ndarray) -> sparse.csr_array:
    """A diagonal matrix of the same shape and type of index. `sparse.diags_array` would convert from another format."""
    steps = np.arange(len(values) + 1, dtype=matrix.indices.dtype)
    return sparse.csr_array((values, steps[:-1], steps), shape=matrix.shape)


def gene_positions(genes: Iterable[str]) -> dict[str, int]:
    """Number the genes in order, refusing repeats."""
    names = list(genes)
    position = {gene: index for index, gene in enumerate(names)}
    if len(position) < len(names):
        gene, count = Counter(names).most_common(1)[0]
        raise InputError(f"Gene names must be unique, but {gene!r} occurs {count} times. Keep one entry per gene.")
    return position


def _check_graph(graph: nx.Graph, genes: dict[str, int]) -> None:
    if graph.is_directed() or graph.is_multigraph():
        raise InputError("The network must be undirected, with one edge per pair. Convert it with networkx.Graph().")
    if genes and not any(gene in graph for gene in genes):
        remedy = either(
            python="Map probes to genes by reading the data with platform=..., give a network on the same ids, "
            "or fit without one with pp.network(adata, None).",
            command="Map probes to genes with --platform, give a network on the same ids with --network FILE, "
            "or fit without one with --network none.",
        )
        raise InputError(
            f"The network matches no gene: it has ids like {list(graph)[:3]}, and the data has {list(genes)[:3]}. "
            + remedy
        )


def _numbers(edges: list[dict], attribute: str, default: float) -> np.ndarray:
    problem = f"The network has an edge whose {attribute} is not a finite number."
    try:
        values = np.fromiter((edge.get(attribute, default) for edge in edges), dtype=np.float64, count=len(edges))
    except (TypeError, ValueError) as error:
        raise InputError(problem) from error
    if not np.isfinite(values).all():
        raise InputError(problem)
    return values
