"""Clinical tables as frames of text, and their columns as typed covariates."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from data_adapters._clinical.survival.vocabulary import parse_name
from data_adapters._errors import InputError
from data_adapters._files.header import aligned_header, check_width, extent, find_header, is_comment
from data_adapters._files.limits import check_text_cells
from data_adapters._files.names import is_summary, make_unique, names_id, squash
from data_adapters._files.numbers import DASHES, is_missing, is_number, is_plus, parse_numbers
from data_adapters._files.record import Record
from data_adapters._files.rows import detect_separator, split_rows
from data_adapters._files.text import WINDOWS_1252, read_text
from data_adapters._files.typed import Levels, as_rows, levels_of
from data_adapters._spelling import option

_TITLE_ROWS = 30
# What a row costs in memory, beyond its cells.
_CELLS_PER_ROW = 10
# Western words have a few accents among plain letters. Other scripts, read as Windows-1252, have nothing else.
_GARBLED = re.compile(rf"(?<![A-Za-z])(?!.?\s)[{''.join(WINDOWS_1252.values())}]{{2,}}(?![A-Za-z]{{2}})")


class EmptyTableError(InputError):
    """The table has no rows of data."""


@dataclass
class Table:
    """Trimmed cells about patients or samples. A missing value is an empty cell."""

    name: str
    cells: pd.DataFrame
    # The column of ids, if the user named it.
    id_column: str | None = None
    # Later records of the same patients, and other tables with outcomes that were passed over.
    follow_ups: Sequence["Table"] = ()
    rivals: Sequence["Table"] = ()
    levels: Levels = field(default_factory=dict)


def text_frame(cells: pd.DataFrame) -> pd.DataFrame:
    """Blank the missing values of a frame of text, keeping even empty columns, whose names can tell the format."""
    values = cells.to_numpy(dtype=object, na_value="")
    codes, texts = pd.factorize(values.ravel())
    blanked = np.array(["" if is_missing(text) else text for text in texts], dtype=object)[codes].reshape(values.shape)
    has_plus = np.array([is_plus(text) for text in texts], dtype=bool)[codes].reshape(values.shape).any(axis=0)
    blanked[np.isin(values, DASHES) & has_plus] = "-"
    return pd.DataFrame(blanked, columns=make_unique(name or "unnamed" for name in cells.columns), dtype=object)


def count_outcome_names(labels: Sequence[str], named: Collection[str]) -> int:
    """How many labels name survival columns, by our vocabulary or by the user's options."""
    wanted = set(map(squash, named))
    return sum(parse_name(label) is not None or bool(wanted and squash(label) in wanted) for label in set(labels))


def _header_position(rows: list[list[str]], named: Collection[str]) -> int:
    position = find_header(rows)
    if count_outcome_names(rows[position], named) >= 2:
        return position
    for other, row in enumerate(rows[:_TITLE_ROWS]):
        if any(map(is_number, row)) and other > position:
            break
        if not is_comment(row) and count_outcome_names(row, named) >= 2:
            return other
    return position


def outline(rows: list[list[str]], named: Collection[str]) -> tuple[int, list[str], bool]:
    """Return the position of the header, the names of the variables, and whether these run down the first column."""
    start = _header_position(rows, named)
    down = [next(filter(None, row)) for row in rows[start:]]
    # Vital status is written in words that are also column names, so only a column beats a header that has its own.
    across = count_outcome_names(rows[start], named)
    transposed = across < 2 and count_outcome_names(down, named) > across
    return start, down if transposed else rows[start], transposed


def _is_data(row: list[str], header: list[str]) -> bool:
    """Leave out comments, totals, repeated headers, and the further header rows of TCGA's files."""
    if row == header or is_summary(row[0]) or row[0] == "Composite Element REF":
        return False
    return not is_comment(row) or any(map(is_number, row[1:]))


def _below_header(rows: list[list[str]]) -> list[list[str]]:
    """A BCR Biotab table names its columns a second time, and then gives their CDE_IDs."""
    marked = [position for position, row in enumerate(rows[:2]) if any(cell.startswith("CDE_ID:") for cell in row)]
    if not marked and rows and any(map(names_id, rows[0])) and not any(map(is_number, rows[0][1:])):
        return rows[1:] if count_outcome_names([cell for cell in rows[0] if "_" in cell], ()) >= 2 else rows
    return rows[marked[-1] + 1 :] if marked else rows


def _to_table(rows: list[list[str]], name: str, named: Collection[str]) -> Table:
    """Make a table from a file's rows, with patients in rows or in columns."""
    if not rows:
        raise EmptyTableError(f"{name} is empty. Check that it is the right file.")
    start, _, transposed = outline(rows, named)
    body = rows[start + 1 :] if transposed else _below_header(rows[start + 1 :])
    body = [row for row in body if _is_data(row, rows[start])]
    if not transposed and any(row[0] == rows[start][0] and sorted(row) == sorted(rows[start]) for row in body):
        raise InputError(f"{name} repeats its header in another order. Put the columns of its parts in one order.")
    header = aligned_header(rows[start], body, name)
    width = max(len(header), max(map(extent, body), default=0))
    check_text_cells(len(body) * width, name)
    check_width((row for row in body if any(map(is_number, row))), len(header), name)
    grid = np.array([(row + [""] * width)[:width] for row in [header, *body]], dtype=object)
    grid = grid[:, (grid != "").any(axis=0)]
    if transposed:
        grid = grid.T
    if len(grid) < 2 or not grid.size:
        raise EmptyTableError(f"{name} has no rows of data below its header. Check that it is the right file.")
    return Table(name, text_frame(pd.DataFrame(grid[1:], columns=grid[0], dtype=object)))


def read_table(path: Path, named: Collection[str], typed: pd.DataFrame | None = None) -> Table:
    """Read a clinical table from delimited text, or from the `typed` table that the file has given."""
    if typed is not None:
        return replace(_to_table(as_rows(typed, path.name), path.name, named), levels=levels_of(typed))
    separator, text = detect_separator(read_text(path))
    check_text_cells(text.count(separator) + _CELLS_PER_ROW * text.count("\n"), path.name)
    return _to_table(split_rows(text, separator, path.name), path.name, named)


def _typed(cells: list[str], levels: pd.Series | None) -> np.ndarray | pd.Categorical:
    # Another table may have given a column of the same name.
    if levels is not None and set(cells) <= {"", *levels.index}:
        return levels.reindex(cells).array
    is_code = any(len(cell) > 1 and cell[0] == "0" and cell.isdigit() for cell in cells)
    if not is_code and all(is_number(cell) for cell in cells if cell):
        # Digits that can be read in two ways, or in none, stay as they were written.
        with suppress(InputError):
            return parse_numbers(cells)
    return pd.Categorical([cell or None for cell in cells])


def typed_frame(cells: pd.DataFrame, levels: Levels) -> pd.DataFrame:
    """Keep declared categories. Other columns are numbers if all their cells are, or else categories. Empty ones go."""
    columns = {name: cells[name].tolist() for name in cells}
    return pd.DataFrame(
        {name: _typed(column, levels.get(name)) for name, column in columns.items() if any(column)}, index=cells.index
    )


def warn_of_garbling(obs: pd.DataFrame, record: Record) -> None:
    levels = (level for _, column in obs.select_dtypes("category").items() for level in column.cat.categories)
    if garbled := _GARBLED.search("\n".join([*obs, *levels])):
        record.warn(f"Text such as {garbled[0]!r} seems garbled. Give its code page, as {option('encoding', 'gbk')}.")
