"""A gene network from any source: KEGG, the bundled STRING, or the user's file."""

from __future__ import annotations

import logging
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from data_adapters import InputError
from data_adapters._shared.files import bundled_path
from data_adapters._shared.options import either, option
from data_adapters._shared.text import is_workbook, open_text, read_text
from pathways._graph import build_graph
from pathways._kegg.collection import refuse_kgml
from pathways._kegg.network import kegg_network
from pathways._networks.edge_list import read_edge_list
from pathways._networks.graphml import read_graphml
from pathways._symbols import current_symbols
from pathways._tables import user_file

if TYPE_CHECKING:
    import networkx as nx

_log = logging.getLogger(__name__)


def load_network(
    source: str | PathLike[str],
    *,
    kegg: str | PathLike[str] | None = None,
    edges: str = "relations",
    species: str = "human",
    offline: bool = False,
) -> nx.Graph:
    """Load a gene network.

    Parameters
    ----------
    source
        ``"kegg"``, ``"string"`` (the bundled physical links of STRING v12 with a score of at least 0.9), or a file:
        an edge list, SIF or GraphML.
    kegg, edges, offline
        For KEGG: the `path`, `edges` and `offline` of `kegg_network`.
    species
        For a file: human ids become current symbols, and those of other species stay as they are.

    Returns
    -------
    An undirected graph with the edge attributes ``weight`` (above 0) and ``sign`` (+1, -1 or 0) and the graph
    attributes ``name``, ``source`` and ``release``.

    Examples
    --------
    >>> pathways.load_network("string").has_edge("TP53", "MDM2")
    True
    """
    keyword = source.lower() if isinstance(source, str) else None
    if keyword == "kegg":
        return kegg_network(kegg, edges=edges, offline=offline)
    if edges != "relations":
        needed = option("source", "kegg", flag="--network")
        raise InputError(f"Edges of the kind {edges!r} can be asked for only with {needed}.")
    if keyword == "string":
        return _string_network()
    refuse_kgml(source, function="load_network", flag="--network")
    keywords = either(python='"kegg", "string"', command="--network kegg, string")
    return _user_network(user_file(source, f"Give {keywords}, or a network file."), species)


def _string_network() -> nx.Graph:
    rows = (line.split("\t") for line in read_text(bundled_path("string.tsv.gz")).splitlines()[1:])
    # The bundle's source gives the threshold that its links passed, and not their own scores.
    edges = ((first, second, 1.0, 0) for first, second, *_ in rows)
    return build_graph(edges, name="STRING", source="bundled physical links, score >= 900", release="v12")


def _user_network(path: Path, species: str) -> nx.Graph:
    rows = read_graphml(path) if _is_xml(path) else read_edge_list(path)
    symbols = current_symbols((gene for row in rows for gene in row[:2]), path.name, species)
    edges = [(symbols[a], symbols[b], weight, sign) for a, b, weight, sign in rows if weight]
    if len(edges) < len(rows):
        _log.warning("%s: left out %d edges of weight 0.", path.name, len(rows) - len(edges))
    return build_graph(edges, name=path.name, source=path.name, release="unknown")


def _is_xml(path: Path) -> bool:
    if is_workbook(path):
        return False
    with open_text(path, path.name) as stream:
        return stream.read(1024).lstrip().startswith(("<?xml", "<!", "<graphml", "<pathway"))
