"""Users' tables of genes."""

from pathways._symbols import current_symbols, gene_share
from pathways._tables import Rows, as_table, is_comment, is_numbering, only_table, trim, user_file

__all__ = [
    "Rows",
    "as_table",
    "current_symbols",
    "gene_share",
    "is_comment",
    "is_numbering",
    "only_table",
    "trim",
    "user_file",
]
