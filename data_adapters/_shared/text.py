"""Decoding files, and reading their rows, names and numbers."""

from data_adapters._files.limits import check_size
from data_adapters._files.names import find_column, is_summary, names_patient, squash
from data_adapters._files.numbers import is_missing, is_plus, parse_numbers, split_numbers
from data_adapters._files.rows import detect_separator, read_rows, split_rows
from data_adapters._files.text import naming_damage, open_text, read_text
from data_adapters._files.workbooks import is_workbook, iter_sheets
