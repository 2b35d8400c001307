"""Parse a large table block by block into one array of floats, keeping its few words aside."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data_adapters._errors import InputError
from data_adapters._files import limits
from data_adapters._files.header import aligned_header, check_width, extent, find_header, is_comment
from data_adapters._files.names import names_labels, require_id_columns
from data_adapters._files.numbers import convert, decimal_mark, is_number, split_numbers
from data_adapters._files.rows import detect_separator, split_rows
from data_adapters._files.text import iter_blocks, open_text
from data_adapters._files.typed import Levels, as_rows, as_text, cell_text, levels_of, number_columns

# Ids such as 007 or 1E5 must not pass through floats, so the leading columns are kept as text too.
_LEADING_COLUMNS = 3
_HEAD_LINES = 200
_HEAD_CHARACTERS = 2**17
_SMALL_TABLE = 20_000
_BYTES_PER_WORD = 64
_QUOTED = re.compile(r'"([^"]*)"')


@dataclass
class Grid:
    """A table's cells as numbers, NaN where a cell is missing or holds a word."""

    name: str
    header: list[str]
    values: np.ndarray
    verbatim: dict[int, list[str]]  # whole columns, as they were written
    word_rows: np.ndarray
    word_columns: np.ndarray
    words: np.ndarray
    short_rows: list[int]
    id_columns: list[int]  # if the user named any
    # How many columns after the ids, and rows below the header, the format declares to be metadata.
    metadata: tuple[int, int] = (0, 0)
    levels: Levels = field(default_factory=dict)

    def column_text(self, column: int) -> list[str]:
        if column in self.verbatim:
            return self.verbatim[column]
        here = self.word_columns == column
        return _as_text(self.values[:, column], self.word_rows[here], self.words[here])

    def row_text(self, row: int) -> list[str]:
        here = self.word_rows == row
        return _as_text(self.values[row], self.word_columns[here], self.words[here])


@dataclass
class Parts:
    """Positions in a grid. `corner` is the name above the ids."""

    corner: str
    ids: list[str]
    text_columns: list[int]
    columns: list[int]
    text_rows: list[int]
    rows: list[int]


def _as_text(numbers: np.ndarray, positions: np.ndarray, words: np.ndarray) -> list[str]:
    is_dash = np.isnan(numbers) & np.signbit(numbers)
    cells = ["-" if dash else cell_text(number) for number, dash in zip(numbers.tolist(), is_dash, strict=True)]
    for position, word in zip(positions, words, strict=True):
        cells[position] = word
    return cells


def head_rows(block: str, name: str) -> tuple[list[list[str]], str, str]:
    """Return the first rows of a block of text, its separator, and the text after those rows."""
    separator, block = detect_separator(block)
    end = 0
    for count in range(_HEAD_LINES):
        if count >= 8 and end > _HEAD_CHARACTERS:
            break
        end = block.find("\n", end) + 1 or len(block)
    if block.count('"', 0, end) % 2:
        end = len(block)
    return split_rows(block[:end], separator, name), separator, block[end:]


def _whole_records(blocks: Iterable[str]) -> Iterator[str]:
    """Join two blocks where a quoted cell runs from one into the next."""
    blocks = iter(blocks)
    for block in blocks:
        yield block + next(blocks, "") if block.count('"') % 2 else block


def _has_marks(cells: pa.Array) -> bool:
    characters = cells.buffers()[2]
    text = b"" if characters is None else characters.to_pybytes()
    return b"." in text or b"," in text


def _label_columns(header: list[str], id_column: str | None, name: str) -> tuple[list[int], set[int]]:
    """The columns of ids that the user named, and all that may hold ids."""
    given = [] if id_column is None else list(map(header.index, require_id_columns(header, id_column, name)))
    return given, {*given, *(j for j, label in enumerate(header[:200]) if j < _LEADING_COLUMNS or names_labels(label))}


class _Builder:
    def __init__(self, header: list[str], separator: str, name: str, id_column: str | None) -> None:
        self.header, self.separator, self.name, self.width = header, separator, name, len(header)
        self.mark: str | None = None
        # Grown in place: joining blocks at the end would double the peak.
        self.numbers = bytearray()
        self.n_rows = self.word_bytes = 0
        self.short_rows: list[int] = []
        self.found_words = [(np.empty(0, int), np.empty(0, int), np.empty(0, object))]
        self.wordy = np.arange(self.width) == 0
        self.id_columns, kept = _label_columns(header, id_column, name)
        self.verbatim: dict[int, list[str]] = {j: [] for j in kept}

    def add_text(self, text: str) -> None:
        if (cells := self._split_quickly(text)) is None:
            self.add_rows(split_rows(text, self.separator, self.name))
        elif len(cells):
            self._add_cells(cells)

    def _split_quickly(self, text: str) -> pa.Array | None:
        """Split regular text in compiled code; None if it needs the full parser."""
        if '"' in text:
            quoted = "".join(_QUOTED.findall(text))
            if self.separator in quoted or "\n" in quoted:
                return None
            text = text.replace('"', "")
        lines = [line for line in text.split("\n") if line]
        if self.separator == " " or any(line[0] in "#!" + self.separator for line in lines):
            return None
        rows = pc.split_pattern(pa.array(lines, pa.string()), self.separator)
        return rows.flatten() if np.all(rows.value_lengths().to_numpy() == self.width) else None

    def add_rows(self, rows: list[list[str]]) -> None:
        rows = [row for row in rows if not is_comment(row) or any(map(is_number, row[1:]))]
        rows = [row for row in rows if len(row) > 1]  # footnotes
        limits.check_cells(self.n_rows + len(rows), self.width, self.name)
        check_width(rows, self.width, self.name)
        self.short_rows += [position for position, row in enumerate(rows, self.n_rows) if len(row) < self.width]
        if 2 * sum(map(len, rows)) < len(rows) * self.width > _SMALL_TABLE:
            raise InputError(f"{self.name}: most rows are far shorter than the header. Check that it is one table.")
        if rows:
            padded = (row[: self.width] + [""] * (self.width - len(row)) for row in rows)
            self._add_cells(pa.array(list(chain.from_iterable(padded)), pa.string()))

    def _convert(self, cells: pa.Array) -> tuple[np.ndarray, np.ndarray]:
        """Convert the columns known to hold words apart, so that the others stay on the quick path."""
        wordy = np.tile(self.wordy, len(cells) // self.width)
        plain = cells.filter(~wordy)
        if self.mark is None and _has_marks(plain):
            self.mark = decimal_mark(plain, self.name)
        numbers, words = np.empty(len(cells)), np.empty(len(cells), dtype=bool)
        numbers[wordy], words[wordy] = convert(cells.filter(wordy), self.mark)
        numbers[~wordy], words[~wordy] = convert(plain, self.mark)
        return numbers, words

    def _add_cells(self, cells: pa.Array) -> None:
        n_rows = len(cells) // self.width
        limits.check_cells(self.n_rows + n_rows, self.width, self.name)
        numbers, words = self._convert(cells)
        self.numbers += numbers.tobytes()
        self.wordy |= words.reshape(n_rows, self.width).mean(axis=0) > 0.2
        positions = np.flatnonzero(words)
        texts = self._texts(cells, positions)
        self.found_words.append((positions // self.width + self.n_rows, positions % self.width, texts))
        for column, kept in self.verbatim.items():
            kept += self._texts(cells, np.arange(column, len(cells), self.width)).tolist()
        self.n_rows += n_rows

    def _texts(self, cells: pa.Array, positions: np.ndarray) -> np.ndarray:
        texts = pc.utf8_trim_whitespace(cells.take(positions))
        self.word_bytes += texts.nbytes + _BYTES_PER_WORD * len(texts)
        limits.check_size(self.word_bytes, limits.MAX_TEXT_BYTES, f"The text in {self.name}")
        return texts.to_numpy(zero_copy_only=False)

    def finish(self) -> Grid:
        if self.short_rows and (self.short_rows == [self.n_rows - 1] or self.separator == " "):
            label = self.verbatim[0][self.short_rows[-1]]
            raise InputError(
                f"{self.name}: the row of {label[:80]!r} ends early, so the file seems truncated. "
                "Download it again, or complete or remove that row."
            )
        values = np.frombuffer(self.numbers).reshape(self.n_rows, self.width)
        rows, columns, words = map(np.concatenate, zip(*self.found_words, strict=True))
        return Grid(
            self.name, self.header, values, self.verbatim, rows, columns, words, self.short_rows, self.id_columns
        )


def _gct_metadata(rows: list[list[str]], name: str) -> tuple[int, int] | None:
    """GCT's second line counts the genes and samples and, in version 1.3, the columns and rows of metadata."""
    if len(rows) < 3 or rows[0][0] not in ("#1.2", "#1.3"):
        return None
    sizes = " ".join(rows[1]).split()
    if len(sizes) not in (2, 4) or not all(size.isdecimal() and len(size) < 10 for size in sizes):
        return None
    columns, metadata_rows = map(int, sizes[2:] or (1, 0))
    if sizes[2:] and extent(rows[2]) != (declared := 1 + columns + int(sizes[1])):
        raise InputError(
            f"{name} declares {declared:,} columns in its second line, but has {extent(rows[2]):,}. "
            "Correct that line, so that metadata can be told from samples."
        )
    # People cut samples out of GCT 1.2 without mending its counts, and its one column of descriptions is text anyway.
    return (columns, metadata_rows) if sizes[2:] else (int(rows[2][1:2] in (["Description"], ["description"])), 0)


def read_grid(blocks: Iterable[str], name: str, id_column: str | None = None) -> Grid:
    """Parse a delimited table, given as blocks of whole lines."""
    blocks = _whole_records(blocks)
    rows, separator, rest = head_rows(next(blocks, ""), name)
    return _from_rows(rows, chain([rest], blocks), separator, name, id_column)


def _from_rows(rows: list[list[str]], blocks: Iterable[str], separator: str, name: str, id_column: str | None) -> Grid:
    if not rows:
        raise InputError(f"{name} is empty, or starts with hundreds of empty lines. Check that it is the right file.")
    metadata = _gct_metadata(rows, name)
    start = 2 if metadata else find_header(rows)
    body = rows[start + 1 :]
    header = aligned_header(rows[start], body, name)
    # Rows may end in separators that the header lacks, and the reverse.
    length = max(len(body[0]) if body else 0, extent(header))
    header = (header + [""] * length)[: max(length, 1)]
    builder = _Builder(header, separator, name, id_column)
    builder.add_rows(body)
    for block in blocks:
        builder.add_text(block)
    return replace(builder.finish(), metadata=metadata or (0, 0))


def load_grid(path: Path, id_column: str | None = None) -> Grid:
    """Parse the table in a text file."""
    with open_text(path, path.name) as stream:
        return read_grid(iter_blocks(stream, path.name), path.name, id_column)


def typed_grid(table: pd.DataFrame, name: str, id_column: str | None) -> Grid:
    """Take a typed table's numbers as they are. Only its other columns are parsed."""
    limits.check_cells(len(table), len(table.columns), name)
    if not (is_numeric := number_columns(table))[_LEADING_COLUMNS:].any() and not is_numeric[-1:].any():
        return replace(_from_rows(as_rows(table, name), (), "\t", name, id_column), levels=levels_of(table))
    header, others = list(table.columns), np.flatnonzero(~is_numeric)
    texts, values = as_text(table.iloc[:, others], name), np.empty(table.shape)
    numbers, is_word = (cells.reshape(texts.shape) for cells in split_numbers(list(texts.flat), name))
    values[:, is_numeric], values[:, others] = table.iloc[:, is_numeric].to_numpy(float, na_value=np.nan), numbers
    id_columns, kept = _label_columns(header, id_column, name)
    kept = {j for j in kept if table.dtypes.iloc[j].kind != "f" or names_labels(header[j])}  # floats lose nothing
    verbatim = {j: as_text(table.iloc[:, [j]], name).ravel().tolist() for j in kept}
    rows, columns = np.nonzero(is_word)
    return Grid(
        name, header, values, verbatim, rows, others[columns], texts[is_word], [], id_columns, levels=levels_of(table)
    )
