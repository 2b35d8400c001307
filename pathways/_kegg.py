"""The KEGG network and gene sets, from a folder or archive of KGML files."""

from __future__ import annotations

import functools
import logging
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from data_adapters import InputError
from data_adapters._shared.files import is_archive, iter_members, limits, list_files
from data_adapters._shared.text import check_size, naming_damage, read_text
from pathways._graph import Edge, build_graph, check_edge_count
from pathways._kegg_rest import RELEASE_FILE, SKIPPED_FILE, download_kegg
from pathways._kgml import PathwayMap, creation_date, is_overview, parse_kgml
from pathways._symbols import current_symbols

if TYPE_CHECKING:
    import networkx as nx

_log = logging.getLogger(__name__)

_KGML_SUFFIXES = (".xml", ".kgml", ".xml.gz", ".kgml.gz")


@dataclass(frozen=True)
class Collection:
    """The maps of one source, in the order of their ids, and the symbol of each KEGG gene id."""

    source: str
    release: str
    maps: tuple[PathwayMap, ...]
    symbols: dict[str, str]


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
    """
    builders = {"relations": relation_edges, "comembership": comembership_edges}
    if edges not in builders:
        raise InputError(f"KEGG edges are 'relations' or 'comembership', not {edges!r}.")
    collection = read_collection(path, offline=offline)
    symbols = collection.symbols
    named = ((symbols[a], symbols[b], weight, sign) for a, b, weight, sign in builders[edges](collection))
    graph = build_graph(named, name=f"KEGG {edges}", source=collection.source, release=collection.release)
    terms_of = defaultdict(list)
    for term, genes in _gene_sets(collection).items():
        for gene in genes:
            terms_of[gene].append(term)
    for gene, attributes in graph.nodes(data=True):
        attributes["kegg_pathways"] = "|".join(terms_of[gene])
    return graph


def kegg_gene_sets(path: str | PathLike[str] | None = None, *, offline: bool = False) -> dict[str, list[str]]:
    """List the genes of each KEGG pathway map.

    Parameters
    ----------
    path
        A folder or archive of KGML files. By default the human maps are downloaded once and cached.
    offline
        Use the cache or fail, and never download.

    Returns
    -------
    The sorted current symbols for each map's title. A title that several maps share is followed by the map's id.
    """
    return _gene_sets(read_collection(path, offline=offline))


def _gene_sets(collection: Collection) -> dict[str, list[str]]:
    uses = Counter(pathway.title for pathway in collection.maps)
    gene_sets = {}
    for pathway in collection.maps:
        term = pathway.title if uses[pathway.title] == 1 else f"{pathway.title} ({pathway.id})"
        gene_sets[term.replace("|", "/")] = sorted({collection.symbols[gene] for gene in pathway.genes})
    return gene_sets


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


def read_collection(path: str | PathLike[str] | None, *, offline: bool = False) -> Collection:
    """Parse the maps, or return the last result if the files have not changed since."""
    source = download_kegg(offline=offline) if path is None else Path(path).expanduser()
    with naming_damage(str(source)):
        files = list_files(source) if source.is_dir() else [source]
        state = tuple((file, (stat := file.stat()).st_size, stat.st_mtime_ns, stat.st_ino) for file in files)
    return _parse_collection(source.absolute(), state)


@functools.lru_cache(maxsize=1)
def _parse_collection(path: Path, _state: tuple) -> Collection:
    maps: dict[str, PathwayMap] = {}
    release, dates = "", []
    for member, content in _files(path):
        name = member if member == path.name else f"{member} in {path.name}"
        if PurePosixPath(member).name == RELEASE_FILE:
            release = " ".join(read_text(content, name).split())
        elif PurePosixPath(member).name == SKIPPED_FILE:
            _log.warning("KEGG had no KGML for these maps, which are left out: %s.", read_text(content, name).strip())
        else:
            pathway = parse_kgml(content, name)
            if maps.setdefault(pathway.id, pathway) != pathway:
                raise InputError(f"{path.name} holds two different versions of the map {pathway.id}. Remove one.")
            dates.append(creation_date(content))

    usable = tuple(pathway for map_id, pathway in sorted(maps.items()) if pathway.genes and not is_overview(map_id))
    if not usable:
        raise InputError(
            f"{path.name} holds no KGML file (.xml or .kgml) of a pathway with genes. Give --kegg a folder or archive "
            "of an organism's maps, such as hsa04110.xml. Reference (ko) and overview maps are not used."
        )
    if len(usable) < len(maps):
        _log.info("Left out %d KEGG maps that are overviews or have no genes.", len(maps) - len(usable))
    newest = max(filter(None, dates), default=None)
    release = release or (f"KGML files created up to {newest}" if newest else "unknown")
    _log.info("Read %d KEGG maps from %s (release: %s).", len(usable), path.name, release)
    return Collection(path.name, release, usable, _symbols(usable))


def _symbols(maps: tuple[PathwayMap, ...]) -> dict[str, str]:
    """KEGG's human ids are Entrez ids, even where they lack their prefix and run 1, 2, 3."""
    stated = {
        gene: f"hsa:{gene}" if gene.isdecimal() and pathway.id.startswith("hsa") else gene
        for pathway in maps
        for gene in pathway.genes
    }
    symbols = current_symbols(stated.values(), "KEGG")
    return {gene: symbols[full] for gene, full in stated.items()}


def refuse_kgml(source: str | PathLike[str], option: str) -> None:
    """Point to the right option where KEGG's maps were given as a file of the user's own."""
    path = Path(source).expanduser()
    members = iter_members(path, _KGML_SUFFIXES) if path.is_dir() or (path.is_file() and is_archive(path)) else ()
    if any(b"<pathway " in content[:2000] for _, content in islice(members, 3)):
        raise InputError(f"{source} holds KEGG's KGML files. Give {option} kegg --kegg {source}.")


def _files(path: Path) -> Iterator[tuple[str, bytes]]:
    if path.is_file() and path.name.lower().endswith(_KGML_SUFFIXES) and not is_archive(path):
        check_size(path.stat().st_size, limits.MAX_XML_BYTES, path.name)
        with naming_damage(path.name):
            yield path.name, path.read_bytes()
    else:
        yield from iter_members(path, (*_KGML_SUFFIXES, RELEASE_FILE, SKIPPED_FILE))
