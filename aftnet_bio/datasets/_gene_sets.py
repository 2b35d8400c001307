"""`datasets.gene_sets`."""

import os
from pathlib import Path

import pathways
from aftnet_bio._discovery.collections import GeneSetCollection
from pathways._shared.enrichment import read_collection


def gene_sets(
    source: str | os.PathLike[str],
    *,
    kegg: str | os.PathLike[str] | None = None,
    species: str = "human",
    offline: bool = False,
) -> GeneSetCollection:
    """Load gene sets with their name and release, which the report then cites.

    Parameters
    ----------
    source
        "kegg", "wikipathways" or a file's path.
    kegg, species, offline
        As in `pathways.load_gene_sets`.

    Returns
    -------
    A dict of genes by term, for `tl.enrich`.
    """
    sets = pathways.load_gene_sets(source, kegg=kegg, species=species, offline=offline)
    keyword = source.lower() if isinstance(source, str) else None
    if keyword == "kegg":
        return GeneSetCollection(sets, "KEGG", read_collection(kegg, offline=True).release)
    if keyword == "wikipathways":
        return GeneSetCollection(sets, "WikiPathways", "June 2022")
    return GeneSetCollection(sets, Path(source).name)
