"""GEO series matrix files."""

import csv
from itertools import chain
from pathlib import Path

from data_adapters._clinical.table import Table
from data_adapters._errors import InputError
from data_adapters._files.record import Record
from data_adapters._formats.expression import Expression
from data_adapters._formats.geo.lines import SoftLines, open_soft
from data_adapters._formats.geo.series import Fields, Series, array_of, sample_table
from data_adapters._formats.matrix.grid import read_grid
from data_adapters._formats.matrix.layout import to_expression


def _records(lines: SoftLines) -> list[str]:
    """The metadata before the table, with the lines that a line break inside a cell has split joined again."""
    records: list[list[str]] = []
    for line in lines.until("!series_matrix_table_begin"):
        lines.hold(line)
        if line[:40].lstrip('" ').lower().startswith(("!series_", "!sample_")):
            records.append([line])
        elif records:
            records[-1].append(line)
    return [" ".join(parts) for parts in records]


def _cells(record: str) -> list[str]:
    """GEO does not escape the quotes within a cell, so only tabs are trusted. A spreadsheet may have left commas."""
    if "\t" in record:
        cells = record.split("\t")
    else:
        separator = next((character for character in record[:80] if character in ",;"), "\t")
        cells = next(csv.reader([record[: csv.field_size_limit()]], delimiter=separator))
    return [cell.strip().removeprefix('"').removesuffix('"').strip() for cell in cells]


def _samples(rows: list[list[str]], name: str) -> list[Fields]:
    rows = [
        [row[0].lower().removeprefix("!sample_"), *row[1:]] for row in rows if row[0].lower().startswith("!sample_")
    ]
    accessions = next((list(filter(None, row[1:])) for row in rows if row[0] == "geo_accession"), [])
    samples: list[Fields] = [[] for _ in accessions]
    for key, *cells in rows:
        # A cell too many or too few would give every later sample its neighbour's outcome.
        if samples and key.startswith("characteristics") and (len(cells) < len(samples) or any(cells[len(samples) :])):
            raise InputError(
                f"{name}: a row of characteristics has {len(cells):,} cells for {len(samples):,} samples. "
                "Download the file again."
            )
        for fields, cell in zip(samples, cells, strict=False):
            fields.append((key, cell))
    return samples


def _values(lines: SoftLines, table: Table, record: Record) -> Expression | None:
    blocks = lines.blocks_until("!series_matrix_table_end")
    first = next(blocks)
    if first.count("\n") < 2:
        return None
    expression = to_expression(read_grid(chain([first], blocks), lines.name), record, orientation="genes-in-rows")
    described = table.cells.drop_duplicates("geo_accession").set_index("geo_accession")
    if strangers := sorted(set(expression.samples) - set(described.index)):
        raise InputError(
            f"{lines.name}: the table's column {strangers[0]!r} is not among its samples. Download it again."
        )
    expression.format, expression.annotations = "GEO series matrix", described.loc[expression.samples]
    return expression


def read_series_matrix(path: Path, record: Record, *, values: bool = True) -> Series:
    """Read the samples of a series matrix and, unless `values` is false, its table."""
    with open_soft(path) as lines:
        rows = list(map(_cells, _records(lines)))
        samples = _samples(rows, path.name)
        table = sample_table(samples, path.name)
        expression = _values(lines, table, record) if values else None
    if expression:
        expression.array = array_of(samples[0])
    addresses = [row[1] for row in rows if row[0].lower() == "!series_supplementary_file" and len(row) > 1]
    return Series(table, expression, supplements=[address.rpartition("/")[2] for address in addresses])
