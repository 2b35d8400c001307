"""KEGG's pathways as gene sets."""

from collections import Counter
from os import PathLike

from pathways._kegg.collection import Collection, read_collection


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

    Examples
    --------
    >>> "TP53" in pathways.kegg_gene_sets()["Cell cycle"]
    True
    """
    return genes_by_title(read_collection(path, offline=offline))


def genes_by_title(collection: Collection) -> dict[str, list[str]]:
    uses = Counter(pathway.title for pathway in collection.maps)
    gene_sets = {}
    for pathway in collection.maps:
        term = pathway.title if uses[pathway.title] == 1 else f"{pathway.title} ({pathway.id})"
        gene_sets[term.replace("|", "/")] = sorted({collection.symbols[gene] for gene in pathway.genes})
    return gene_sets
