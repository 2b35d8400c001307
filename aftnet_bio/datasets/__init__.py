"""Example cohorts, collections of gene sets, and your own tables of genes."""

from typing import TYPE_CHECKING

from data_adapters._shared.lazy import lazy_names

if TYPE_CHECKING:
    from aftnet_bio.datasets._breast import breast
    from aftnet_bio.datasets._gene_sets import gene_sets
    from aftnet_bio.datasets._gene_tables import gene_list, gene_values, signature
    from aftnet_bio.datasets._simulation import paper_study, simulate

__all__ = ["breast", "gene_list", "gene_sets", "gene_values", "paper_study", "signature", "simulate"]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "._breast": ["breast"],
        "._gene_sets": ["gene_sets"],
        "._gene_tables": ["gene_list", "gene_values", "signature"],
        "._simulation": ["paper_study", "simulate"],
    },
)
