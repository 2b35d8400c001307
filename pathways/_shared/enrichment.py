"""Over-representation on arrays, for resampling."""

from pathways._gene_sets.enrichment import GeneSets, SetIndex, enrichment_table, p_values_by_gseapy
from pathways._gene_sets.ranking import extreme_genes
from pathways._kegg.collection import read_collection

__all__ = ["GeneSets", "SetIndex", "enrichment_table", "extreme_genes", "p_values_by_gseapy", "read_collection"]
