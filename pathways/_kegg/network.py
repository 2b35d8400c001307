"""The KEGG network builder: genes are joined by a map's relations, or by sharing a map."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from os import PathLike
from typing import TYPE_CHECKING

from data_adapters._shared.options import check_choice, either
from pathways._graph import Edge, build_graph, check_edge_count
from pathways._kegg.collection import Collection, read_collection
from pathways._kegg.gene_sets import genes_by_title

if TYPE_CHECKING:
    import networkx as nx


def kegg_network(
    path: str | PathLike[str] | None = None, *, edges: str = "relations", offline: bool = False
) -> nx.Graph:
    """Build the gene network of KEGG's pathway maps.

    Parameters
    ----------
    path
        A folder or archive of KGML files. By default the human maps are downloaded once and cached.
    edges
        ``"relations"`` joins the genes that a map relates, with a sign. ``"comembership"`` joins all genes of a map.
    offline
        Use the cache or fail, and never download.

    Returns
    -------
    An undirected graph on current symbols, with the edge attributes ``weight`` (1) and ``sign`` (+1, -1 or 0),
    the node attribute ``kegg_pathways`` (the gene's maps, joined by "|") and the graph attributes ``name``,
    ``source`` and ``release``.

    Examples
    --------
    >>> pathways.kegg_network().has_edge("TP53", "MDM2")
    True
    """
    builders = {"relations": relation_edges, "comembership": comembership_edges}
    # None would pass as a choice that was not made.
    check_choice(either(python="edges", command="--kegg-edges"), str(edges), builders)
    collection = read_collection(path, offline=offline)
    symbols = collection.symbols
    named = ((symbols[a], symbols[b], weight, sign) for a, b, weight, sign in builders[edges](collection))
    graph = build_graph(named, name=f"KEGG {edges}", source=collection.source, release=collection.release)
    terms_of = defaultdict(list)
    for term, genes in genes_by_title(collection).items():
        for gene in genes:
            terms_of[gene].append(term)
    for gene, attributes in graph.nodes(data=True):
        attributes["kegg_pathways"] = "|".join(terms_of[gene])
    return graph


def relation_edges(collection: Collection) -> Iterator[Edge]:
    """Yield every pair of KEGG ids that a relation joins, as often as it is joined."""
    check_edge_count(sum(pathway.n_pairs for pathway in collection.maps), collection.source)
    for pathway in collection.maps:
        for sources, targets, sign in pathway.relations:
            yield from ((source, target, 1.0, sign) for source in sources for target in targets)


def comembership_edges(collection: Collection) -> Iterator[Edge]:
    """Yield once each pair of KEGG ids that share a map."""
    maps_of = defaultdict(list)
    for pathway in collection.maps:
        for gene in pathway.genes:
            maps_of[gene].append(pathway.genes)
    # Counted first, so that a refusal comes before the memory is spent.
    ends = 0
    for memberships in maps_of.values():
        ends += len(frozenset().union(*memberships)) - 1
        check_edge_count(ends // 2, collection.source)
    for gene in sorted(maps_of):
        partners = sorted(partner for partner in frozenset().union(*maps_of[gene]) if partner > gene)
        yield from ((gene, partner, 1.0, 0) for partner in partners)
