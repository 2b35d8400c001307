"""Decoding files, and reading their rows, names and numbers."""

from data_adapters._files.names import find_column, is_summary, names_patient, squash
from data_adapters._files.numbers import is_missing, parse_numbers, split_numbers
from data_adapters._files.rows import detect_separator, read_rows, split_rows
from data_adapters._files.text import check_size, naming_damage, open_text, read_text
from data_adapters._files.workbooks import is_workbook, iter_sheets

__all__ = [
    "check_size",
    "detect_separator",
    "find_column",
    "is_missing",
    "is_summary",
    "is_workbook",
    "iter_sheets",
    "names_patient",
    "naming_damage",
    "open_text",
    "parse_numbers",
    "read_rows",
    "read_text",
    "split_numbers",
    "split_rows",
    "squash",
]
