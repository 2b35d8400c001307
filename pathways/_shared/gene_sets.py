"""What collections of gene sets, and their terms, are called."""

from pathways._gene_sets.bundled import GENE_SET_KEYWORDS
from pathways._gene_sets.load import describe_gene_sets
from pathways._gene_sets.titles import readable_term

__all__ = ["GENE_SET_KEYWORDS", "describe_gene_sets", "readable_term"]
