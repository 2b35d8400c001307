"""Delimited text and workbooks as rows of cells."""

import csv
import io
import re
from collections import Counter
from pathlib import Path

from data_adapters._errors import InputError
from data_adapters._files.dialect import stated
from data_adapters._files.text import read_text
from data_adapters._files.workbooks import is_workbook, iter_sheets

_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\t;,]*\n')
_QUOTED = re.compile(r'"[^"]*"')
_LINES_INSPECTED = 60
_MAX_CELL = 2**24


def detect_separator(text: str) -> tuple[str, str]:
    """Return the separator of a table, and its text without the `sep=` line that Excel may have put first."""
    if declared := _DECLARED_SEPARATOR.match(text):
        return declared[1], text[declared.end() :]
    lines = [line for line in _QUOTED.sub("x", text[: 2**21]).split("\n", 1000)[:1000] if line.strip()]
    lines = ([line for line in lines if not line.startswith("#")] or lines)[:_LINES_INSPECTED]
    # A cohort's two tables may differ, so a stated separator is for those that have it throughout.
    if (given := stated("separator")) and sum(given in line for line in lines) > 0.6 * len(lines):
        return given, text
    # Within a group the most regular separator wins. Later groups also occur inside cells, so they come last.
    for group in ("\t", ";,", "| "):
        regularity = {}
        for separator in group:
            counts = [len(line.split()) - 1 if separator == " " else line.count(separator) for line in lines]
            widths = Counter(filter(None, counts))
            if widths and widths.total() >= 0.4 * len(lines):
                regularity[separator] = max(widths.values())
        if regularity:
            return max(regularity, key=regularity.__getitem__), text
    return "\t", text


def _parse(text: str, separator: str, quoting: int) -> list[list[str]]:
    csv.field_size_limit(max(csv.field_size_limit(), _MAX_CELL))
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, quoting=quoting)  # type: ignore[arg-type]
    return [[cell.strip() for cell in row] for row in reader]


def split_rows(text: str, separator: str, name: str) -> list[list[str]]:
    """Split text into its non-empty rows of trimmed cells."""
    if separator == " ":
        text = "\n".join(line.strip() for line in text.split("\n"))
    try:
        rows = _parse(text, separator, csv.QUOTE_MINIMAL)
        # A quote that is never closed would swallow the rows after it.
        a_row = max(max(map(len, rows), default=0) - 1, 1)
        if '"' in text and any("\n" in cell and cell.count(separator) >= a_row for row in rows for cell in row):
            rows = [[cell.strip('"') for cell in row] for row in _parse(text, separator, csv.QUOTE_NONE)]
    except (csv.Error, ValueError) as error:
        raise InputError(f"{name} cannot be read as a table ({error}). Save it as tab-separated text.") from error
    return [row for row in rows if any(row)]


def read_rows(path: Path) -> list[list[str]]:
    """Return the trimmed cells of delimited text, or of a workbook's first filled sheet.

    The separator is detected. Rows may differ in length. Empty rows are dropped; title and comment rows are kept.
    """
    if is_workbook(path):
        return next((rows for _, rows in iter_sheets(path)), [])
    separator, text = detect_separator(read_text(path))
    return split_rows(text, separator, path.name)
