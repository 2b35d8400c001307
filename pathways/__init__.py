"""Gene networks, Laplacians, gene sets and enrichment."""

from typing import TYPE_CHECKING

from data_adapters._shared.lazy import lazy_names

if TYPE_CHECKING:
    from pathways._gene_sets.enrichment import enrich
    from pathways._gene_sets.load import load_gene_sets
    from pathways._kegg.doctor import check_kegg
    from pathways._kegg.download import download_kegg
    from pathways._kegg.gene_sets import kegg_gene_sets
    from pathways._kegg.network import kegg_network
    from pathways._networks.laplacian import laplacian
    from pathways._networks.load import load_network

__all__ = [
    "check_kegg",
    "download_kegg",
    "enrich",
    "kegg_gene_sets",
    "kegg_network",
    "laplacian",
    "load_gene_sets",
    "load_network",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "._gene_sets.enrichment": ["enrich"],
        "._gene_sets.load": ["load_gene_sets"],
        "._kegg.doctor": ["check_kegg"],
        "._kegg.download": ["download_kegg"],
        "._kegg.gene_sets": ["kegg_gene_sets"],
        "._kegg.network": ["kegg_network"],
        "._networks.laplacian": ["laplacian"],
        "._networks.load": ["load_network"],
    },
)
