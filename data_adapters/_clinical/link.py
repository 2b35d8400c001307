"""Find the column of a clinical table that names the samples. A wrong one gives patients each other's outcomes."""

import re
from dataclasses import replace
from itertools import pairwise, product

import pandas as pd

from data_adapters._clinical.patients import id_columns
from data_adapters._clinical.sample_ids import match_ids, parse_barcode
from data_adapters._clinical.survival.vocabulary import is_about_outcome
from data_adapters._clinical.table import Table
from data_adapters._errors import InputError
from data_adapters._files.names import joined_ids, names_id, names_patient, require_id_columns
from data_adapters._spelling import option

# What R and pandas call the row numbers that they have written.
_NO_NAME = re.compile(r"unnamed(: 0)?|x|\.\.\.1|v1|index|rownames?", re.I)


def numbers_rows(table: Table, column: str) -> bool:
    """Whether a column counts the rows, which may since have been sorted, and some removed."""
    cells = table.cells[column].tolist()
    if names_id(column) or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    numbers = list(map(int, cells))
    is_ordered = all(a < b for a, b in pairwise(numbers))
    return (is_ordered or bool(_NO_NAME.fullmatch(column))) and max(numbers) <= 2 * len(numbers)


def with_id_column(table: Table, name: str | None) -> Table:
    """Return the table with the column that the user named as its only ids."""
    if name is None:
        return table
    columns = require_id_columns(table.cells, name, table.name)
    ids = pd.Series(joined_ids(table.cells[column] for column in columns), dtype=object)
    return replace(table, cells=table.cells.assign(**{columns[-1]: ids}), id_column=columns[-1])


def candidate_columns(table: Table) -> list[str]:
    """The columns that may name the samples, the likeliest first."""
    return [table.id_column] if table.id_column else id_columns(table.cells)


def _check_rivals(ids: list[str], table: Table, column: str, columns: list[str]) -> None:
    """Refuse where another column names many of the same samples, but in other rows."""
    if any(map(parse_barcode, ids)):
        return
    ours = match_ids(ids, table.cells[column].tolist())
    count = sum(map(bool, ours))
    for rival in columns:
        if rival == column or (names_id(column) and not names_id(rival)):
            continue
        theirs = match_ids(ids, table.cells[rival].tolist())
        rival_count = sum(map(bool, theirs))
        # Numbered patients with several numbered samples.
        is_coarser = (
            names_patient(rival) and rival_count < count and table.cells[rival].nunique() < 0.9 * len(table.cells)
        )
        pairs = {(a, b) for a, b in zip(ours, theirs, strict=True) if a and b}
        differ = pairs - set(zip(table.cells[column], table.cells[rival], strict=True))
        if differ and 2 * rival_count > count and not is_coarser:
            raise InputError(
                f"In {table.name}, the columns {column!r} and {rival!r} name {count:,} and {rival_count:,} of the "
                "samples, but in different rows. "
                f"Give {option('id_column')} the one with the ids of the expression table."
            )


def best_link(samples: list[str], known: pd.DataFrame, table: Table) -> tuple[str, list[str]]:
    """Return the table's column that names the most samples, and the id in it for each sample."""
    ours = [samples, *(known[name].tolist() for name in id_columns(known) if names_id(name) or name == "title")]
    columns = candidate_columns(table)
    if any(map(names_id, columns)):
        columns = [column for column in columns if not numbers_rows(table, column)]
    best, best_ids, best_matches, best_score = "", samples, [""] * len(samples), (0, True, 0)
    for ids, column in product(ours, columns):
        matches = match_ids(ids, table.cells[column].tolist())
        # Of equal links, the samples' own ids win, and then the finer ones: a specimen's id beats its donor's.
        score = sum(map(bool, matches)), ids is samples, 0 if ids is samples else len(set(matches))
        if score > best_score:
            best, best_ids, best_matches, best_score = column, ids, matches, score
        if best_score[:2] == (len(samples), True):
            break
    if best and not table.id_column and (_NO_NAME.fullmatch(best) or numbers_rows(table, best)):
        # Numbers of any name may be the real ids, though they are never joined on unasked.
        columns += [name for name, cells in table.cells.items() if cells.is_unique and not is_about_outcome(name)]
    if best:
        _check_rivals(best_ids, table, best, columns)
    return best, best_matches
