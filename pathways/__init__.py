"""Gene networks, Laplacians, gene sets and enrichment."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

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

# Imported on first use, so that resampling workers load only the array-level modules.
_MODULES = {
    "check_kegg": "_kegg.doctor",
    "download_kegg": "_kegg.download",
    "enrich": "_gene_sets.enrichment",
    "kegg_gene_sets": "_kegg.gene_sets",
    "kegg_network": "_kegg.network",
    "laplacian": "_networks.laplacian",
    "load_gene_sets": "_gene_sets.load",
    "load_network": "_networks.load",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
