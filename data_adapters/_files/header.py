"""Finding a table's header below its titles and comments."""

from collections.abc import Iterable
from statistics import multimode

from data_adapters._errors import InputError
from data_adapters._files.names import names_labels
from data_adapters._files.numbers import is_number
from data_adapters._spelling import option

_ROWS_INSPECTED = 200


def is_comment(row: list[str]) -> bool:
    """Whether a row starts with a comment sign."""
    return row[0].startswith(("#", "!"))


def extent(row: list[str]) -> int:
    """The length of a row without its trailing empty cells."""
    return next((len(row) - count for count, cell in enumerate(reversed(row)) if cell), 0)


def _commonest(lengths: list[int]) -> int:
    return max(multimode(lengths))


def _filled(row: list[str]) -> int:
    return len(row) - row.count("")


def find_header(rows: list[list[str]]) -> int:
    """Return the position of the header among non-empty rows."""
    rows = rows[:_ROWS_INSPECTED]
    plain = [row for row in rows if not is_comment(row)] or rows
    plain = [row for row in plain if _filled(row) > 1] or plain
    width, usually_filled = _commonest(list(map(len, plain))), _commonest(list(map(_filled, plain)))
    # Over a single column of values, a header with an empty corner has one cell only.
    wide = [
        position
        for position, row in enumerate(rows)
        if _filled(row) > usually_filled / 2 or (usually_filled == 2 and (len(row) == 1 or not row[0]))
    ]
    numeric = (p for p in wide if not is_comment(rows[p]) and any(map(is_number, rows[p])))
    first_numeric = next(numeric, len(rows))

    def rank(position: int) -> tuple[int, int, int]:
        row = rows[position]
        if is_comment(row):
            return (1 if len(row) == width else 3), 0, -position
        if position == first_numeric:
            return (0 if names_labels(row[0]) else 2), 0, position
        if _filled(row) == width == 2 and names_labels(row[0]):
            return -1, 0, position
        # A title above a narrow table fills fewer cells than the header, or more than the table has.
        return 0, (len(row) > width) + (_filled(row) < usually_filled - 1) + (len(row) < width), position

    return min((position for position in wide if position <= first_numeric), key=rank, default=0)


def _is_open(cell: str) -> bool:
    """Whether a name ends within brackets, as "status (0=dead, 1=alive)" does when it is typed without quotes."""
    return cell.count("(") + cell.count("[") > cell.count(")") + cell.count("]")


def aligned_header(header: list[str], body: list[list[str]], name: str) -> list[str]:
    """Return a header in line with its rows. R writes no cell above its row names, so its headers are one short."""
    header = [header[0].lstrip("#").strip(), *header[1:]]
    body = [row for row in body[:_ROWS_INSPECTED] if _filled(row) > 1]
    if not body or not header[0]:
        return header
    extents = list(map(extent, body))
    while (
        len(header) > max(map(len, body))
        and (cut := next((j for j, cell in enumerate(header[:-1]) if _is_open(cell)), None)) is not None
    ):
        header[cut : cut + 2] = [", ".join(header[cut : cut + 2])]
    one_short = _commonest(list(map(len, body))) == len(header) + 1 == max(extents)
    if not one_short and _commonest(extents) != extent(header) + 1:
        return header
    if names_labels(header[0]) and all(is_number(row[1]) and not row[0].isdigit() for row in body):
        raise InputError(f"{name} has one column more than its header has names. Give every column a name.")
    return ["", *header[: max(extents) - 1]]


def check_width(rows: Iterable[list[str]], width: int, name: str) -> None:
    """A separator within a cell would move every later value under its neighbour's name."""
    if row := next((row for row in rows if extent(row) > width), None):
        raise InputError(
            f"{name}: the row of {row[0][:80]!r} has {extent(row):,} cells, but the header has {width:,}. "
            f"Put quotes around cells that hold the separator, or check {option('separator')}."
        )
