"""Cells to numbers: decimal commas, thousands separators and the many words for a missing value."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_adapters._errors import InputError
from data_adapters._files.dialect import stated
from data_adapters._spelling import option

_MISSING_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "<na>", "null", "-", "--", "---", "'--", "–", "—", ".", "?", "missing"}
    | {"unknown", "not reported", "not available", "not applicable", "not evaluated", "unavailable", "not recorded"}
    | {"[not available]", "[not applicable]", "[not evaluated]", "[unknown]", "[discrepancy]", "[pending]"}
    | {"#n/a", "#na", "#nv", "#null!", "#num!", "#value!", "#div/0!", "#ref!"}
)
# Among numbers these too mean missing, but as text they are values: a treatment can be "none".
_MISSING_NUMBERS = pa.array(sorted(_MISSING_WORDS | {"none", "nd", "n.d."}))
_USUAL_MISSING = pa.array(["", "NA", "null"])
_NUMBER = r"^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)$"
_WRITTEN_NUMBER = re.compile(r"[+\-−]?[.,]?\d[\d.,]*([eE][+-]?\d+)?")
DASHES = ("-", "–", "—")
_PLUS = re.compile(r"[1-4]? ?[+＋]+|pos(itive)?|\+/-|±", re.I)
_MANY_NUMBERS = 50
_CELLS_FOR_MARK = 20_000
_SPACED = re.compile(r"^[+\-−]?\d{1,3}([ '’]\d{3})+([.,]\d+)?$")
_MARKED = re.compile(r"[+\-−]?\d*[.,][\d.,]*\d([eE][+-]?\d+)?")
_MAYBE_GROUPED = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    ".": re.compile(r"^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$"),
    ",": re.compile(r"^[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$"),
}


def is_missing(cell: str) -> bool:
    """Whether a trimmed cell says that its value is missing."""
    return cell.lower() in _MISSING_WORDS


def is_plus(cell: str) -> bool:
    """Whether a cell says "positive", beside which a dash says "negative" and is no missing value."""
    return bool(_PLUS.fullmatch(cell))


def without_spacing(cell: str) -> str:
    """A number without the spaces, of any width, or the apostrophes that set off its thousands."""
    if cell.isascii() and " " not in cell and "'" not in cell:
        return cell
    text = unicodedata.normalize("NFKC", cell)
    return re.sub("[ '’]", "", text) if _SPACED.match(text) else text


def is_number(cell: str) -> bool:
    """Whether a trimmed cell looks like a number."""
    return bool(_WRITTEN_NUMBER.fullmatch(cell) or _WRITTEN_NUMBER.fullmatch(without_spacing(cell)))


def _mark_shown_by(cell: str) -> str | None:
    if cell.count(".") + cell.count(",") == 1:
        return None if _MAYBE_GROUPED.fullmatch(cell) else "," if "," in cell else "."
    return next((mark for mark, pattern in _GROUPED.items() if pattern.match(cell)), None)


def decimal_mark(column: pa.Array, where: str) -> str | None:
    """Tell from a sample of the cells whether the decimal mark is "." or ",". None if no cell has either."""
    sample = column.take(np.arange(0, len(column), len(column) // _CELLS_FOR_MARK + 1))
    if 2 * pc.match_substring_regex(sample, r"^-?\d+\.(\d\d?|\d{4,})$").true_count > len(sample):
        return "."
    cells = [without_spacing(cell.strip()) for cell in sample.to_pylist()]
    marked = [cell for cell in cells if _MARKED.fullmatch(cell)]
    shown = [mark for mark in map(_mark_shown_by, marked) if mark]
    if shown:
        return max(".,", key=shown.count)
    marked = [cell for cell in marked if _MAYBE_GROUPED.fullmatch(cell)]
    if not marked:
        return None
    # Every mark has three digits behind it. A writer that drops the zeros of 5.000 would also drop that of 1.120.
    mark, other = (",", ".") if "," in marked[0] else (".", ",")
    whole = [cell for cell in cells if cell.isdigit() and cell.strip("0")]
    # So many numbers, and none below 1,000, are not what a mark that was stated for the other table is about.
    if (given := stated("decimal")) and (whole or len(marked) < _MANY_NUMBERS):
        return given
    if not whole or max(map(len, whole)) > 3:
        return mark
    keeps_zeros = any(cell.endswith("0") for cell in marked)
    if keeps_zeros and len(whole) >= 3:
        return other
    if keeps_zeros or mark == "," or min(len(whole), len(marked)) >= 3:
        raise two_marks(marked[0], where)
    return mark


def two_marks(cell: str, where: str) -> InputError:
    return InputError(
        f"{where}: {cell!r} may be a decimal number or have a thousands separator. "
        f"Give {option('decimal', 'point')} or {option('decimal', 'comma')}."
    )


def _replace_where(cells: pa.Array, condition: str, pattern: str) -> pa.Array:
    matches = pc.match_substring_regex(cells, condition)
    if not pc.any(matches).as_py():
        return cells
    return pc.if_else(matches, pc.replace_substring_regex(cells, pattern, ""), cells)


def _cast(cells: pa.Array, blank: pa.Array) -> np.ndarray:
    if pc.any(blank).as_py():
        cells = pc.if_else(blank, None, cells)
    return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False, writable=True)


def convert(cells: pa.Array, mark: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells as numbers, NaN where they hold none, and a mask of those that hold a word instead.

    A dash gives a NaN with a minus sign, so that it can be restored if its column proves to be one of "+" and "-".
    """
    if mark != ",":
        try:
            return _cast(cells, pc.is_in(cells, _USUAL_MISSING)), np.zeros(len(cells), dtype=bool)
        except pa.ArrowInvalid:
            pass  # some cell needs the slower treatment below
    if pc.any(pc.invert(pc.string_is_ascii(cells))).as_py():
        cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "−", "-")
    cells = pc.utf8_lower(pc.utf8_trim_whitespace(cells))
    missing = pc.is_in(cells, _MISSING_NUMBERS)
    cells = _replace_where(cells, _SPACED.pattern, r"[^\d.,+-]")
    if mark == ",":
        cells = pc.replace_substring(_replace_where(cells, _GROUPED[","].pattern, r"\."), ",", ".")
    elif mark == ".":
        cells = _replace_where(cells, _GROUPED["."].pattern, ",")
    blank = pc.invert(pc.match_substring_regex(cells, _NUMBER))
    numbers = _cast(cells, blank)
    numbers[pc.is_in(cells, pa.array(DASHES)).to_numpy(zero_copy_only=False)] = -np.nan
    return numbers, pc.and_not(blank, missing).to_numpy(zero_copy_only=False)


def split_numbers(cells: Sequence[str], where: str) -> tuple[np.ndarray, np.ndarray]:
    """Like `convert`, for one column, whose own cells tell the decimal mark."""
    column = pa.array(cells, pa.string())
    return convert(column, decimal_mark(column, where))


def parse_numbers(cells: Sequence[str], where: str = "A column") -> np.ndarray:
    """Return one column's cells as floats, NaN where missing. Any other word is an error that names `where`."""
    cells = list(cells)
    numbers, words = split_numbers(cells, where)
    if words.any():
        raise InputError(f"{where}: {cells[words.argmax()]!r} is not a number. Correct it or leave the cell empty.")
    return numbers
