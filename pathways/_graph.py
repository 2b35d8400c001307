"""Edges from any source to one kind of graph."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from typing import TYPE_CHECKING

from data_adapters import InputError
from data_adapters._shared.files import limits

if TYPE_CHECKING:
    import networkx as nx

_log = logging.getLogger(__name__)

# Two genes, a weight and a sign.
Edge = tuple[str, str, float, int]


def check_edge_count(count: int, name: str) -> None:
    if count > limits.MAX_NETWORK_EDGES:
        raise InputError(
            f"{name} gives more than the limit of {limits.MAX_NETWORK_EDGES:,} edges. Keep only the confident ones."
        )


def build_graph(edges: Iterable[Edge], *, name: str, source: str, release: str) -> nx.Graph:
    """Make an undirected graph without self-pairs.

    A pair given several times keeps its largest weight. It keeps its sign unless it was given with both.
    """
    import networkx as nx

    graph = nx.Graph(name=name, source=source, release=release)
    contested = []
    for first, second, weight, sign in edges:
        if first == second:
            continue
        known = graph.get_edge_data(first, second)
        if known is None:
            graph.add_edge(first, second, weight=weight, sign=sign)
            continue
        if known["sign"] * sign < 0:
            contested.append(known)
        known.update(weight=max(known["weight"], weight), sign=known["sign"] or sign)
    for known in contested:
        known["sign"] = 0
    if not graph:
        raise InputError(f"{source} holds no edge between two different genes. Check that it is the right file.")
    _log.info("Network %s: %s edges on %s genes.", name, f"{graph.number_of_edges():,}", f"{len(graph):,}")
    return graph
