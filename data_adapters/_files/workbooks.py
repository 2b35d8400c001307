"""Excel workbooks as rows of text."""

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from data_adapters._errors import InputError
from data_adapters._files import limits
from data_adapters._files.text import ZIP_SIGNATURE, expansion_limit, naming_damage, open_zip_member, starts_with
from data_adapters._files.typed import cell_text

_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_BYTES_PER_CELL = 16
_CELL_REFERENCE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]*)(\d+)""")
_ROW_START = re.compile(rb"<(?:\w+:)?row[\s>/]")
_CELL_END = re.compile(rb"</(?:\w+:)?c\s*>")
_CELL_START = re.compile(rb"<(?:\w+:)?c[\s>/]")


def is_workbook(path: Path) -> bool:
    """Whether a file is an .xlsx or .xls workbook, whatever its name."""
    if not starts_with(path, ZIP_SIGNATURE):
        return starts_with(path, _XLS_SIGNATURE)
    with naming_damage(path.name), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _spanned_cells(xml: bytes) -> int:
    """The area from A1 to the furthest cell. The reader allocates all of it, however few cells are filled."""
    # LibreOffice goes on with empty rows to the end of the sheet, and the reader skips them.
    xml = xml[: max((cell.end() for cell in _CELL_END.finditer(xml)), default=0)]
    last_row, last_column = 0, b""
    for reference in _CELL_REFERENCE.finditer(xml):
        letters, digits = reference.groups()
        last_row = max(last_row, int(digits[:12]))
        if (len(letters), letters) > (len(last_column), last_column):
            last_column = letters
    columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last_column[:8].upper())))
    # Rows and cells may also come without references.
    rows = _ROW_START.split(xml)[1:]
    widest = max((len(_CELL_START.findall(row)) for row in rows), default=0)
    return max(last_row, len(rows)) * max(columns, widest)


def _check_limits(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(part.file_size for part in archive.infolist())
        limits.check_size(size, min(limits.MAX_TEXT_BYTES, expansion_limit(path)), path.name)
        limit = min(limits.MAX_MATRIX_CELLS, limits.MAX_TEXT_BYTES // _BYTES_PER_CELL)
        longest_text = text_cells = 0
        for part in archive.infolist():
            with open_zip_member(archive, part, path.name) as stream:
                xml = stream.read(part.file_size)
            if b"<!ENTITY" in xml:
                raise InputError(f"{path.name} declares XML entities, which no spreadsheet writes. Do not trust it.")
            remedy = "Delete stray cells far from the table, or save it as tab-separated text."
            limits.check(_spanned_cells(xml), limit, "cells", f"The area that a sheet of {path.name} spans", remedy)
            text_cells += xml.count(b't="s"')
            if part.filename.lower().endswith("sharedstrings.xml"):
                longest_text = max(map(len, xml.split(b"si>")))
        # Every cell that points at a shared text gets its own copy.
        limits.check_size(longest_text * text_cells, limits.MAX_DECOMPRESSED_BYTES, path.name)


def iter_sheets(path: Path) -> Iterator[tuple[str, list[list[str]]]]:
    """Yield the name and the non-empty rows of each sheet that has any."""
    from python_calamine import CalamineError, CalamineWorkbook

    remedy = "Save it again, without a password."
    with naming_damage(path.name, CalamineError, remedy=remedy), path.open("rb") as stream:
        if starts_with(path, ZIP_SIGNATURE):
            _check_limits(path)
        workbook = CalamineWorkbook.from_filelike(stream)
        for name in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name, load_merged_cells=False)
            rows = ([cell_text(value) for value in row] for row in sheet.to_python())
            if filled := [row for row in rows if any(row)]:
                yield name, filled
