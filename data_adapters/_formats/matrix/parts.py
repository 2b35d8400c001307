"""Divide a parsed table into ids, labels and values, before it is known which axis holds the genes."""

from collections.abc import Collection

import numpy as np

from data_adapters._clinical.survival.vocabulary import is_about_outcome
from data_adapters._errors import InputError
from data_adapters._files.names import joined_ids, names_id, names_labels
from data_adapters._files.numbers import is_number
from data_adapters._formats.expression import row_blocks
from data_adapters._formats.matrix.combined import has_outcome, may_mix_words
from data_adapters._formats.matrix.grid import Grid, Parts
from data_adapters._formats.matrix.orientation import gene_share
from data_adapters._genes import known_share

_HEADER_ROWS = 5


def _are_distinct(cells: list[str]) -> bool:
    return len(set(cells)) > 0.8 * len(cells)


def _is_row_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _id_column(grid: Grid, filled: list[int], labels: list[int], *, combined: bool) -> int | None:
    """The column of ids. Whole numbers in the first column are ids too, unless the real ones stand beside them."""
    first = filled[0]
    named = [j for j in labels if names_labels(grid.header[j])]
    is_counter = first not in labels and _is_counter(grid, first)
    if combined:
        # Here any column may be a clinical variable, such as the status in words.
        plausible = [j for j in labels if _are_distinct(grid.column_text(j)) and j in filled[:2]]
        return next(iter([j for j in named if names_id(grid.header[j])] + plausible), first if is_counter else None)
    if first in labels:
        return next((j for j in named if grid.header[first] and names_id(grid.header[j])), first)
    beside = labels[:1] == filled[1:2] != [] and (labels[0] in named or _are_distinct(grid.column_text(labels[0])))
    whole = np.all(np.nan_to_num(grid.values[:, first], posinf=0.5, neginf=0.5) % 1 == 0)
    if whole and not (is_counter and beside) and (beside or not named):
        return first
    if not labels:
        raise InputError(f"{grid.name} has no column of gene or sample ids. Put the ids in its first column.")
    return (named or labels)[0]


def _is_counter(grid: Grid, column: int) -> bool:
    """R and pandas put row numbers before the ids."""
    name = grid.header[column]
    return not name or (_is_row_numbers(grid.column_text(column)) and not is_about_outcome(name))


def _split_rows(grid: Grid, columns: list[int], numbers: np.ndarray, ids: list[str]) -> tuple[list[int], list[int]]:
    """Return the rows of words and the rows of values. A word among values is an error."""
    among_values = np.isin(grid.word_columns, columns)
    is_text = np.bincount(grid.word_rows[among_values], minlength=len(ids)) > numbers
    if among_values.any() and has_outcome(ids, ()):
        is_text[[i for i in set(grid.word_rows[among_values]) if may_mix_words(ids[i], grid.values[i, columns])]] = True
    is_text[: grid.metadata[1]] = True
    if len(columns) == 1:
        is_text[_HEADER_ROWS:] = False  # in a single sample, only further header rows can be told from mistakes
    stray = np.flatnonzero(among_values & ~is_text[grid.word_rows])
    if len(stray):
        row, column = grid.word_rows[stray[0]], grid.word_columns[stray[0]]
        raise InputError(
            f"{grid.name}: {grid.words[stray[0]][:80]!r} in the row of {ids[row][:80]!r} and the "
            f"column {grid.header[column][:80]!r} is not a number (such cells: {len(stray):,}). "
            "Correct it, or leave it empty if it is unknown. For a gene that qPCR did not detect, enter the last "
            "cycle, such as 40: an empty cell counts as average."
        )
    # A row with no values and a sentence for its id is a footnote.
    rows = [i for i in np.flatnonzero(~is_text).tolist() if numbers[i] or (ids[i] and " " not in ids[i])]
    return np.flatnonzero(is_text).tolist(), rows


def _check_header(grid: Grid, columns: list[int]) -> None:
    names = [grid.header[j] for j in columns]
    if not names:
        raise InputError(f"{grid.name} has no columns of numbers, so it is not an expression table. Check the file.")
    all_numbers = all(map(is_number, names)) and not names_labels(grid.header[0])
    if all_numbers and (not all(map(str.isdigit, names)) or known_share(grid.header[:1])):
        raise InputError(f"{grid.name} has no header: it starts with data. Add a first row that names the columns.")


def divide(grid: Grid, outcome_names: Collection[str]) -> Parts:
    """Find the ids, and tell the columns and rows of words from those of values."""
    numbers = np.sum([(~np.isnan(block)).sum(axis=0) for block in row_blocks(grid.values)], axis=0)
    words = np.bincount(grid.word_columns, minlength=len(grid.header))
    filled = np.flatnonzero(words + numbers).tolist()
    if not filled:
        raise InputError(f"{grid.name} has no rows of data below its header. Check that it is the right file.")
    labels = [j for j in filled if words[j] > numbers[j] or (j in grid.verbatim and names_labels(grid.header[j]))]
    combined = has_outcome(grid.header, outcome_names)
    labels = sorted({*labels, *(j for j in filled if 0 < j <= grid.metadata[0])})
    mixed = [j for j in filled if words[j] and j not in labels]
    if mixed and (combined or gene_share(grid.header) > 0.5):
        labels = sorted({*labels, *(j for j in mixed if may_mix_words(grid.header[j], grid.values[:, j]))})
    if grid.id_columns or any(grid.metadata):
        id_column: int | None = (grid.id_columns or [0])[-1]
    else:
        id_column = _id_column(grid, filled, labels, combined=combined)
    labels = sorted({*labels, *grid.id_columns})
    others = {*labels, id_column, *range(grid.metadata[0] + 1 if any(grid.metadata) else 0)}
    if filled[0] not in labels and _is_counter(grid, filled[0]):
        others.add(filled[0])
    columns = [j for j, name in enumerate(grid.header) if j not in others and (name or numbers[j])]
    _check_header(grid, columns)
    if id_column is None:
        corner, ids = "sample", [str(row + 1) for row in range(len(grid.values))]
    else:
        corner, ids = grid.header[id_column], joined_ids(map(grid.column_text, grid.id_columns or [id_column]))
    per_row = np.concatenate([(~np.isnan(block))[:, columns].sum(axis=1) for block in row_blocks(grid.values)])
    text_columns = [j for j in labels if j != id_column]
    return Parts(corner, ids, text_columns, columns, *_split_rows(grid, columns, per_row, ids))
