"""The gene sets that a step was given."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from anndata import AnnData

from aftnet_bio import datasets
from aftnet_bio._discovery.collections import GeneSetCollection
from aftnet_bio._results import slots

GeneSetSource = Mapping[str, Iterable[str]] | str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def resolve_gene_sets(source: GeneSetSource, adata: AnnData) -> GeneSetCollection:
    if isinstance(source, Mapping):
        return source if isinstance(source, GeneSetCollection) else GeneSetCollection(source)
    if not isinstance(source, str | os.PathLike):
        return GeneSetCollection.joined([resolve_gene_sets(each, adata) for each in source])
    if source != "kegg" or "kegg_pathways" not in adata.var:
        return datasets.gene_sets(source)
    members = defaultdict(list)
    for gene, terms in adata.var["kegg_pathways"].items():
        for term in filter(None, terms.split("|")):
            members[term].append(gene)
    return GeneSetCollection(dict(sorted(members.items())), "KEGG", slots.attached_network(adata)["release"])
