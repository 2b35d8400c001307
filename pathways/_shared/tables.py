"""Users' tables of genes."""

from pathways._files.tables import Rows, is_comment, only_table, split_header, trim, user_file
from pathways._symbols import current_symbols

__all__ = ["Rows", "current_symbols", "is_comment", "only_table", "split_header", "trim", "user_file"]
