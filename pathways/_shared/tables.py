"""Users' tables of genes."""

from pathways._symbols import current_symbols
from pathways._tables import Rows, is_comment, only_table, split_header, trim, user_file

__all__ = ["Rows", "current_symbols", "is_comment", "only_table", "split_header", "trim", "user_file"]
