"""`datasets.gene_sets`."""

import os
from collections.abc import Sequence

import pathways
from aftnet_bio._discovery.collections import GeneSetCollection
from pathways._shared.gene_sets import describe_gene_sets


def gene_sets(
    source: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    kegg: str | os.PathLike[str] | None = None,
    species: str = "human",
    offline: bool = False,
) -> GeneSetCollection:
    """Load gene sets with their name and release, which the report then cites.

    Parameters
    ----------
    source
        "kegg", "hallmark", "reactome", "wikipathways", a file's path, or a list of those.
    kegg, species, offline
        As in `pathways.load_gene_sets`.

    Returns
    -------
    A dict of genes by term, for `tl.activity` and `tl.enrich`.

    Examples
    --------
    >>> len(aft.datasets.gene_sets("hallmark"))
    50
    """
    parts = [
        GeneSetCollection(
            pathways.load_gene_sets(each, kegg=kegg, species=species, offline=offline), *describe_gene_sets(each, kegg)
        )
        for each in dict.fromkeys([source] if isinstance(source, str | os.PathLike) else source)
    ]
    return GeneSetCollection.joined(parts)
