"""Tell genes from samples in a table, and both from the annotations beside them."""

import re
from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from data_adapters._errors import InputError
from data_adapters._expression import Expression, take
from data_adapters._genes import known_share
from data_adapters._header import is_number
from data_adapters._matrix.combined import clinical_features, has_outcome
from data_adapters._matrix.grid import Grid, read_grid
from data_adapters._matrix.orientation import genes_are_in_rows
from data_adapters._names import is_summary, listing, make_unique, names_gene, names_id, squash
from data_adapters._record import Record
from data_adapters._samples import loose_key, parse_barcode
from data_adapters._text import iter_blocks, open_text

_GENE_FACT = re.compile(
    r"(gene|transcript|exon|effective|eff|chr|tx)?(length|start|end|stop|strand|width|type|biotype|position)(position|bp)?"
    r"|chr|chrom|chromosome(name)?|seqnames|gc(content)?|(map)?location|taxid|gweight"
)
_FORMAT_BY_CORNER = {"attribname": "LinkedOmics", "hybridizationref": "Firehose", "hugosymbol": "cBioPortal"}


def describes_genes(name: str) -> bool:
    """Whether a column of this name, in a table with genes in rows, is about the genes and not a sample."""
    return names_gene(name) or is_summary(name) or bool(_GENE_FACT.fullmatch(squash(name)))


def _is_row_numbers(cells: list[str]) -> bool:
    return len(cells) > 1 and any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))


def _split_columns(grid: Grid, numbers: np.ndarray) -> tuple[list[int], list[int]]:
    """Return the columns of labels, the one of ids first, and the columns of values."""
    words = np.bincount(grid.word_columns, minlength=len(grid.header))
    filled = np.flatnonzero(words + numbers).tolist()
    if not filled:
        raise InputError(f"{grid.name} has no rows of data below its header. Check that it is the right file.")
    first = filled[0]
    named = [j for j in filled if (j in grid.verbatim or words[j] > numbers[j]) and _names_labels(grid.header[j])]
    labels = sorted({*named, *(j for j in filled if words[j] > numbers[j])})
    # R and pandas put row numbers before the ids.
    is_counter = first not in labels and (not grid.header[first] or _is_row_numbers(grid.column_text(first)))
    beside = labels[:1] == filled[1:2] != [] and (labels[0] in named or _are_distinct(grid.column_text(labels[0])))
    if first not in labels and not (is_counter and beside):
        whole = np.all(np.nan_to_num(grid.values[:, first]) % 1 == 0)
        if whole and (beside or not named):
            labels.insert(0, first)
    if not labels:
        raise InputError(f"{grid.name} has no column of gene or sample ids. Put the ids in its first column.")
    # A combined table may start with clinical columns.
    if named and labels[0] not in named and grid.header[labels[0]] and names_id(grid.header[named[0]]):
        labels.insert(0, labels.pop(labels.index(named[0])))
    others = {*labels, first} if is_counter else set(labels)
    return labels, [j for j, name in enumerate(grid.header) if j not in others and (name or numbers[j])]


def _names_labels(name: str) -> bool:
    return names_gene(name) or names_id(name)


def _are_distinct(cells: list[str]) -> bool:
    return len(set(cells)) > 0.8 * len(cells)


def _split_rows(grid: Grid, columns: list[int], numbers: np.ndarray) -> tuple[list[int], list[int]]:
    """Return the rows of words and the rows of values. A word among values is an error."""
    among_values = np.isin(grid.word_columns, columns)
    words = np.bincount(grid.word_rows[among_values], minlength=len(grid.values))
    is_text = words > numbers
    if len(columns) == 1:
        is_text[5:] = False  # in a single sample, only further header rows can be told from mistakes
    stray = np.flatnonzero(among_values & ~is_text[grid.word_rows])
    if len(stray):
        row, column = grid.word_rows[stray[0]], grid.word_columns[stray[0]]
        raise InputError(
            f"{grid.name}: {grid.words[stray[0]][:80]!r} in the row of {grid.column_text(0)[row][:80]!r} and the "
            f"column {grid.header[column][:80]!r} is not a number (such cells: {len(stray):,}). "
            "Correct it or leave it empty."
        )
    return np.flatnonzero(is_text).tolist(), np.flatnonzero(~is_text).tolist()


def _check_header(grid: Grid, columns: list[int]) -> None:
    names = [grid.header[j] for j in columns]
    if not names:
        raise InputError(f"{grid.name} has no columns of numbers, so it is not an expression table. Check the file.")
    all_numbers = all(map(is_number, names)) and not _names_labels(grid.header[0])
    if all_numbers and (not all(map(str.isdigit, names)) or known_share(grid.header[:1])):
        raise InputError(f"{grid.name} has no header: it starts with data. Add a first row that names the columns.")


def _annotations(
    names: Sequence[str], lines: list[int], text_of: Callable[[int], list[str]], samples: list[int]
) -> pd.DataFrame | None:
    if not lines:
        return None
    cells = np.array([text_of(line) for line in lines], dtype=object)[:, samples]
    return pd.DataFrame(cells.T, columns=make_unique(names[line] for line in lines), dtype=object)


def _with_genes_in_rows(
    grid: Grid, labels: list[int], columns: list[int], text_rows: list[int], rows: list[int], named: Collection[str]
) -> Expression:
    ids = grid.column_text(labels[0])
    facts = {j for j in columns if describes_genes(grid.header[j])}
    columns = [j for j in columns if j not in facts]
    if has_outcome(ids, named):
        values = take(grid.values, rows, columns).T
        clinical = clinical_features([ids[i] for i in rows], values, named, grid.name, combined=True)
        text_rows = text_rows + [i for i, flag in zip(rows, clinical, strict=True) if flag]
        rows = [i for i, flag in zip(rows, clinical, strict=True) if not flag]
    # A second header line, as Firehose writes, says nothing about the samples.
    text_rows = [i for i in text_rows if ids[i] and not names_gene(ids[i]) and ids[i] != grid.header[labels[0]]]
    return Expression(
        name=grid.name,
        format="table",
        values=take(grid.values, rows, columns).T,
        samples=[grid.header[j] for j in columns],
        features=[ids[i] for i in rows],
        other_ids=[[cells[i] for i in rows] for cells in map(grid.column_text, labels[1:10])],
        annotations=_annotations(ids, text_rows, grid.row_text, columns),
    )


def _with_genes_in_columns(
    grid: Grid, labels: list[int], columns: list[int], text_rows: list[int], rows: list[int], named: Collection[str]
) -> Expression:
    ids = grid.column_text(labels[0])
    names = [grid.header[j] for j in columns]
    rows = [i for i in rows if not is_summary(ids[i])]
    values = take(grid.values, rows, columns)
    clinical = clinical_features(names, values, named, grid.name, combined=has_outcome(grid.header, named))
    described = sorted(labels[1:] + [j for j, flag in zip(columns, clinical, strict=True) if flag])
    columns = [j for j, flag in zip(columns, clinical, strict=True) if not flag]
    return Expression(
        name=grid.name,
        format="table",
        values=take(grid.values, rows, columns),
        samples=[ids[i] for i in rows],
        features=[grid.header[j] for j in columns],
        other_ids=[[cells[j] for j in columns] for cells in map(grid.row_text, text_rows[:3])],
        annotations=_annotations(grid.header, described, grid.column_text, rows),
        orientation="genes in columns",
    )


def _format(expression: Expression, corner: str) -> str:
    if corner in _FORMAT_BY_CORNER:
        return _FORMAT_BY_CORNER[corner]
    if expression.orientation == "genes in rows":
        if corner == "geneid" and expression.samples[0].startswith("GSM"):
            return "NCBI RNA-seq counts"
        if corner == "sample" and parse_barcode(expression.samples[0]):
            return "UCSC Xena"
    return "table"


def to_expression(
    grid: Grid,
    record: Record,
    *,
    orientation: str | None = None,
    sample_ids: Collection[str] = (),
    outcome_names: Collection[str] = (),
) -> Expression:
    """Interpret a table.

    Parameters
    ----------
    sample_ids
        Ids from the clinical table, which show on which axis the samples lie.
    outcome_names
        The survival columns that the user named, which are never genes.
    """
    present = grid.values == grid.values  # not NaN
    labels, columns = _split_columns(grid, present.sum(axis=0))
    _check_header(grid, columns)
    numbers = np.count_nonzero(take(present, range(len(present)), columns), axis=1)
    text_rows, rows = _split_rows(grid, columns, numbers)
    ids = grid.column_text(labels[0])
    if loose_key(grid.header[labels[0]]) in set(map(loose_key, filter(None, sample_ids))) and is_number(ids[0]):
        raise InputError(
            f"{grid.name} has no column of ids: {grid.header[labels[0]]!r} is a sample. Put the gene ids first."
        )
    rows = [i for i in rows if numbers[i] or (ids[i] and " " not in ids[i])]  # not footnotes
    if orientation is None:
        row_labels = [grid.column_text(j) for j in labels[:3]]
        in_rows = genes_are_in_rows(
            grid.name, grid.header[labels[0]], grid.header, row_labels, sample_ids, outcome_names
        )
    else:
        in_rows = orientation == "genes-in-rows"
    arrange = _with_genes_in_rows if in_rows else _with_genes_in_columns
    expression = arrange(grid, labels, columns, text_rows, rows, outcome_names)
    if not expression.values.size:
        raise InputError(f"{grid.name} holds no expression values. Give the expression table as the source.")
    if "" in expression.samples:
        raise InputError(f"{grid.name}: sample {expression.samples.index('') + 1:,} has no id. Name it or remove it.")
    expression.format = _format(expression, squash(grid.header[labels[0]]))
    _report(grid, expression, record, unused=sorted({*labels[1:], *columns}) if in_rows else [])
    return expression


def _report(grid: Grid, expression: Expression, record: Record, unused: list[int]) -> None:
    samples = set(expression.samples)
    if annotations := [grid.header[j] for j in unused if grid.header[j] not in samples]:
        record.note(f"Columns of {grid.name} taken to describe genes, not as samples: {listing(annotations, 12)}.")
    if expression.annotations is not None:
        record.note(f"Taken as clinical data, not as genes, in {grid.name}: {listing(expression.annotations, 20)}.")
    if grid.short_rows:
        short = [grid.column_text(0)[row] for row in grid.short_rows]
        record.warn(f"Rows of {grid.name} that end early were filled up with missing values: {listing(short)}.")


def load_grid(path: Path) -> Grid:
    """Parse the table in a text file."""
    with open_text(path, path.name) as stream:
        return read_grid(iter_blocks(stream, path.name), path.name)
