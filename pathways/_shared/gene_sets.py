"""What collections of gene sets, and their terms, are called, and the correction for testing many."""

from pathways._gene_sets.bundled import GENE_SET_KEYWORDS
from pathways._gene_sets.false_discovery import benjamini_hochberg
from pathways._gene_sets.load import describe_gene_sets
from pathways._gene_sets.titles import readable_term

__all__ = ["GENE_SET_KEYWORDS", "benjamini_hochberg", "describe_gene_sets", "readable_term"]
