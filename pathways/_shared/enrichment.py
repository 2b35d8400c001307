"""Over-representation on arrays, for resampling."""

from pathways._gene_sets.enrichment import GeneSets, SetIndex, enrichment_table
from pathways._gene_sets.ranking import extreme_genes
from pathways._kegg.collection import read_collection

__all__ = ["GeneSets", "SetIndex", "enrichment_table", "extreme_genes", "read_collection"]
