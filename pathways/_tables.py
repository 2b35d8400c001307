"""What network and gene-set tables share: finding the header and the body below titles and comments."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from data_adapters import InputError
from data_adapters._shared.text import is_workbook, iter_sheets, read_rows, squash

Rows = list[list[str]]

_HEADER_SEARCH_ROWS = 50
_MAX_PADDING = 20


@dataclass
class Table:
    """A body of equally long rows, and its column names as `squash` gives them (empty without a header)."""

    names: list[str]
    rows: Rows

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def find(self, candidates: Iterable[str]) -> int | None:
        """Return the column that has the first of these names that is present."""
        return next((self.names.index(name) for name in candidates if name in self.names), None)


def user_file(source: str | PathLike[str], remedy: str) -> Path:
    path = Path(source).expanduser()
    if not path.is_file():
        raise InputError(f"{source} is {'a folder' if path.is_dir() else 'not a file that exists'}. {remedy}")
    return path


def only_table(path: Path) -> Rows:
    """Return the rows of a text file, or of the one sheet of a workbook that holds more than notes."""
    sheets = [rows for _, rows in iter_sheets(path)] if is_workbook(path) else [read_rows(path)]
    tables = [rows for rows in sheets if any(map(_has_several_cells, rows))]
    if len(tables) > 1:
        raise InputError(f"{path.name} has tables on {len(tables)} sheets. Save the right one as a file of its own.")
    return next(iter(tables + sheets), [])


def _has_several_cells(row: list[str]) -> bool:
    return len(row) - row.count("") > 1


def is_comment(row: list[str]) -> bool:
    first = next(filter(None, row))
    return first.startswith(("#", "//")) and first.upper() not in ("#N/A", "#NAME?", "#REF!")


def trim(rows: Rows) -> Rows:
    """Drop the empty cells that a spreadsheet adds to the right of each row and to the left of all."""
    for row in rows:
        while not row[-1]:
            row.pop()
    margin = min((row.index(next(filter(None, row))) for row in rows if _has_several_cells(row)), default=0)
    return [row if any(row[:margin]) else row[margin:] for row in rows] if margin else rows


def split_header(rows: Rows, is_header: Callable[[list[str]], bool]) -> tuple[list[str], Rows]:
    """Return the column names, if an early row is a known header, and the rows below it that are not comments."""
    for position, row in enumerate(rows[:_HEADER_SEARCH_ROWS]):
        names = list(map(squash, row))
        if is_header(names):
            body = [line for line in rows[position + 1 :] if line != row and not is_comment(line)]
            # R writes no header cell above its row names.
            if body and all(len(line) == len(row) + 1 for line in body) and is_numbering([line[0] for line in body]):
                names.insert(0, "")
            return names, body
    return [], [row for row in rows if not is_comment(row)]


def is_numbering(cells: list[str]) -> bool:
    """Whether cells could be row numbers: whole numbers, all different."""
    return all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def as_table(names: list[str], rows: Rows, name: str) -> Table:
    """Pad the rows to one length, of at least two cells. A row that is longer than the header is refused."""
    longest = max(rows, key=len, default=[])
    if names and len(longest) > len(names):
        raise InputError(
            f"{name}: the row {' '.join(longest)[:80]!r} has more cells than the header. "
            "Name every column, and put quotes around cells that hold the separator."
        )
    width = max(len(names), len(longest), 2)
    if width * len(rows) > _MAX_PADDING * (sum(map(len, rows)) + 1000):
        raise InputError(f"{name} is not a table: its rows are far shorter than its longest, of {width:,} cells.")
    return Table(names, [row + [""] * (width - len(row)) if len(row) < width else row for row in rows])
