"""Over-representation on arrays, for resampling."""

from pathways._enrichment import GeneSets, SetIndex, enrichment_table
from pathways._kegg import read_collection
from pathways._signature import extreme_genes

__all__ = ["GeneSets", "SetIndex", "enrichment_table", "extreme_genes", "read_collection"]
