"""Arrange the parts of a table as samples by genes, with the annotations of either."""

import re
from collections.abc import Callable, Collection, Sequence
from itertools import compress

import numpy as np
import pandas as pd

from data_adapters._clinical.sample_ids import loose_key, parse_barcode
from data_adapters._errors import InputError
from data_adapters._files.names import is_summary, listing, make_unique, names_gene, squash
from data_adapters._files.numbers import is_number
from data_adapters._files.record import Record
from data_adapters._formats.expression import Expression, take
from data_adapters._formats.matrix.combined import clinical_features, has_outcome, metadata_at_the_ends
from data_adapters._formats.matrix.grid import Grid, Parts
from data_adapters._formats.matrix.measures import keep_one_measure
from data_adapters._formats.matrix.orientation import gene_share, genes_are_in_rows
from data_adapters._formats.matrix.parts import divide
from data_adapters._spelling import option

_GENE_FACT = re.compile(
    r"(gene|transcript|exon|effective|eff|chr|tx)?(length|start|end|stop|strand|width|type|biotype|position)(position|bp)?"
    r"|chr|chrom|chromosome(name)?|seqnames|gc(content)?|(map)?location|taxid|gweight"
    r"|basemean|aveexpr|log2?(foldchange|fc|cpm)|lfcse|(adj)?[pq]val(ue)?|padj|fdr"
    r"|(row)?(sds?|stdd?ev|vars?|variances?|mad|cv|max|min)|(mean|avg|average|median)(expr(ession)?|counts?|tpm|fpkm)"
)
# How many columns or rows of words are searched for further gene ids.
_ID_LINES = 9
_LONG_FORMAT_COLUMNS = 5
_FORMAT_BY_CORNER = {"attribname": "LinkedOmics", "hybridizationref": "Firehose", "hugosymbol": "cBioPortal"}


def describes_genes(name: str) -> bool:
    """Whether a column of this name, in a table with genes in rows, is about the genes and not a sample."""
    return names_gene(name) or is_summary(name) or bool(_GENE_FACT.fullmatch(squash(name)))


def _annotations(
    names: Sequence[str], lines: list[int], text_of: Callable[[int], list[str]], samples: list[int]
) -> pd.DataFrame | None:
    if not lines:
        return None
    cells = np.array([text_of(line) for line in lines], dtype=object)[:, samples]
    return pd.DataFrame(cells.T, columns=make_unique(names[line] for line in lines), dtype=object)


def _with_genes_in_rows(grid: Grid, parts: Parts, named: Collection[str], record: Record) -> Expression:
    ids, rows, text_rows = parts.ids, parts.rows, parts.text_rows
    columns = [j for j in parts.columns if not describes_genes(grid.header[j])]
    if has_outcome(ids, named):
        values = take(grid.values, rows, columns).T
        clinical = clinical_features([ids[i] for i in rows], values, named, grid.name, record, combined=True)
        text_rows, rows = text_rows + list(compress(rows, clinical)), list(compress(rows, ~clinical))
    elif described := {rows[i] for i in metadata_at_the_ends([ids[i] for i in rows])}:
        text_rows, rows = sorted({*text_rows, *described}), [i for i in rows if i not in described]
    # A second header line, as Firehose writes, says nothing about the samples.
    text_rows = [i for i in text_rows if ids[i] not in ("", parts.corner) and not names_gene(ids[i])]
    return Expression(
        name=grid.name,
        format="table",
        values=take(grid.values, rows, columns).T,
        samples=[grid.header[j] for j in columns],
        features=[ids[i] for i in rows],
        other_ids=[[cells[i] for i in rows] for cells in map(grid.column_text, parts.text_columns[:_ID_LINES])],
        annotations=_annotations(ids, text_rows, grid.row_text, columns),
    )


def _with_genes_in_columns(grid: Grid, parts: Parts, named: Collection[str], record: Record) -> Expression:
    rows = [i for i in parts.rows if not is_summary(parts.ids[i])]
    names, values = [grid.header[j] for j in parts.columns], take(grid.values, rows, parts.columns)
    clinical = clinical_features(names, values, named, grid.name, record, combined=has_outcome(grid.header, named))
    described = sorted([*parts.text_columns, *compress(parts.columns, clinical)])
    columns = list(compress(parts.columns, ~clinical))
    return Expression(
        name=grid.name,
        format="table",
        values=take(grid.values, rows, columns),
        samples=[parts.ids[i] for i in rows],
        features=[grid.header[j] for j in columns],
        other_ids=[[cells[j] for j in columns] for cells in map(grid.row_text, parts.text_rows[:_ID_LINES])],
        annotations=_annotations(grid.header, described, grid.column_text, rows),
        levels=grid.levels,
        orientation="genes in columns",
        id_column=parts.corner,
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


def _refuse_stacked(grid: Grid, parts: Parts) -> None:
    """Refuse tables that have the shape of a matrix and are none: two below each other, and the long format."""
    for row in parts.text_rows:
        if parts.rows and row > parts.rows[0] and parts.ids[row] == parts.corner != "":
            cells = grid.row_text(row)
            if any(cells[j] != grid.header[j] for j in parts.columns):
                raise InputError(
                    f"{grid.name} has a second header, with other columns or another order, among its rows. "
                    "Join the tables by their ids."
                )
    ids = parts.ids
    if len(parts.columns) > _LONG_FORMAT_COLUMNS or 2 * len(set(ids)) > len(ids):
        return
    for labels in map(grid.column_text, parts.text_columns[:_ID_LINES]):
        is_crossed = 2 * len(set(labels)) <= len(set(zip(ids, labels, strict=True))) == len(ids)
        if is_crossed and max(gene_share(ids), gene_share(labels)) > 0.5:
            raise InputError(
                f"{grid.name} is in long format, with a row for each pair of gene and sample. "
                "Pivot it to a matrix of genes by samples."
            )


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
    parts = divide(grid, outcome_names)
    if is_number(parts.ids[0]) and loose_key(parts.corner) in set(map(loose_key, filter(None, sample_ids))):
        raise InputError(f"{grid.name} has no column of ids: {parts.corner!r} is a sample. Put the gene ids first.")
    _refuse_stacked(grid, parts)
    if orientation is None:
        in_rows = genes_are_in_rows(grid, parts, sample_ids, outcome_names)
    else:
        in_rows = orientation == "genes-in-rows"
    expression = (_with_genes_in_rows if in_rows else _with_genes_in_columns)(grid, parts, outcome_names, record)
    if not expression.values.size:
        raise InputError(f"{grid.name} holds no expression values. Give the expression table as the source.")
    unused = sorted(set(parts.text_columns + parts.columns)) if in_rows else []
    _report(grid, expression, record, unused)
    keep_one_measure(expression, record)
    if "" in expression.samples:
        raise InputError(f"{grid.name}: sample {expression.samples.index('') + 1:,} has no id. Name it or remove it.")
    if parts.corner not in grid.header:
        record.note(
            f"{grid.name} has no column of ids, so its samples are numbered. If it has, give {option('id_column')}."
        )
    expression.format = _format(expression, squash(parts.corner))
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
