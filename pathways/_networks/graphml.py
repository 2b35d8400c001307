"""The edges of a GraphML file, as Cytoscape, igraph and networkx write it."""

from pathlib import Path

from data_adapters import InputError
from data_adapters._shared.options import either
from data_adapters._shared.text import squash
from data_adapters._shared.xml import iter_elements
from pathways._graph import Edge, check_edge_count
from pathways._networks.edge_values import SIGN_NAMES, WEIGHT_NAMES, edge_values
from pathways._symbols import gene_share
from pathways._tables import Table

_NAME_ATTRIBUTES = ("genesymbol", "symbol", "gene", "displayname", "name", "sharedname", "label")
_USED = frozenset(_NAME_ATTRIBUTES + WEIGHT_NAMES + SIGN_NAMES)

_Data = dict[str, str]


def read_graphml(path: Path) -> list[Edge]:
    """Read the edges, with their weights and signs. Ids are left as they are written."""
    nodes, edges, defaults = _parse(path)
    if not edges:
        raise InputError(f"{path.name} holds no edge. {_remedy()}")
    gene_of = _gene_names(nodes)
    present = {attribute for _, _, data in edges for attribute in data} | set(defaults)
    attributes = [attribute for attribute in WEIGHT_NAMES + SIGN_NAMES if attribute in present]
    rows = []
    for source, target, data in edges:
        for end in (source, target):
            if end not in gene_of:
                raise InputError(
                    f"{path.name} has an edge to the node {end!r}, which it does not hold. Export it again."
                )
        values = [data.get(attribute, defaults.get(attribute, "")) for attribute in attributes]
        rows.append([gene_of[source], gene_of[target], *values])
    table = Table(["source", "target", *attributes], rows)
    weights, signs = edge_values(table, [], path.name)
    return list(zip(table.column(0), table.column(1), weights.tolist(), signs.tolist(), strict=True))


def _remedy() -> str:
    return either(
        python="Give a GraphML file, an edge list or a SIF file. KGML files go to pathways.kegg_network().",
        command="Give --network a GraphML file, an edge list or a SIF file. KGML files go to --kegg.",
    )


def _parse(path: Path) -> tuple[dict[str, _Data], list[tuple[str, str, _Data]], _Data]:
    """Return each node's data, each edge's ends and data, and the edges' default data, keyed by attribute name."""
    nodes: dict[str, _Data] = {}
    edges: list[tuple[str, str, _Data]] = []
    defaults: _Data = {}
    attribute_of: dict[str, str] = {}
    open_data: dict[int, _Data] = {}
    for element in iter_elements(path, path.name, root="graphml", remedy=_remedy()):
        tag, attributes, parent = element.tag, element.attributes, element.parent
        if tag == "key":
            attribute_of[attributes.get("id", "")] = _attribute_name(attributes)
        elif tag == "default" and parent and parent.attributes.get("for", "all") in ("edge", "all"):
            defaults[_attribute_name(parent.attributes)] = element.text.strip()
        elif tag == "data" and parent and parent.tag in ("node", "edge"):
            key = attributes.get("key", "")
            if (attribute := attribute_of.get(key) or squash(key)) in _USED:
                open_data.setdefault(id(parent), {})[attribute] = element.text.strip()
        elif tag == "node":
            nodes[attributes.get("id", "")] = open_data.pop(id(element), {})
        elif tag == "edge":
            edges.append((attributes.get("source", ""), attributes.get("target", ""), open_data.pop(id(element), {})))
            check_edge_count(len(edges), path.name)
        elif tag == "hyperedge":
            raise InputError(f"{path.name} has hyperedges. Export the network with edges between two nodes only.")
    nodes.pop("", None)
    return nodes, edges, defaults


def _attribute_name(key: dict[str, str]) -> str:
    # Cytoscape puts a namespace first, as in stringdb::score.
    return squash(key.get("attr.name", key.get("id", "")).rpartition("::")[2])


def _gene_names(nodes: dict[str, _Data]) -> dict[str, str]:
    """Name the nodes by the attribute that looks most like genes, or else by their ids."""
    candidates = [
        {node: data.get(attribute) or f"node {node}" for node, data in nodes.items()}
        for attribute in _NAME_ATTRIBUTES
        if any(data.get(attribute) for data in nodes.values())
    ]
    # Cytoscape numbers its nodes, and many a number is also an Entrez id.
    if not candidates or not all(map(str.isdecimal, nodes)):
        candidates.append({node: node for node in nodes})
    return max(candidates, key=lambda names: gene_share(list(names.values())))
