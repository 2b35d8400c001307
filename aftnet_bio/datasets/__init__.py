"""Example cohorts, collections of gene sets, and your own tables of genes."""

from aftnet_bio.datasets._breast import breast
from aftnet_bio.datasets._gene_sets import gene_sets
from aftnet_bio.datasets._gene_tables import gene_list, gene_values, signature
from aftnet_bio.datasets._simulation import paper_study, simulate

__all__ = ["breast", "gene_list", "gene_sets", "gene_values", "paper_study", "signature", "simulate"]
