"""Probe annotations: GEO platform and .annot tables, and plain probe-to-gene tables."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from data_adapters._errors import InputError
from data_adapters._files.header import aligned_header, find_header
from data_adapters._files.limits import check_text_cells
from data_adapters._files.names import listing, names_gene, squash
from data_adapters._files.numbers import is_missing
from data_adapters._files.record import Record
from data_adapters._files.rows import read_rows
from data_adapters._files.workbooks import is_workbook
from data_adapters._formats.expression import Expression
from data_adapters._formats.geo.lines import SoftLines, open_soft
from data_adapters._genes import known_share
from data_adapters._spelling import option

GPL = re.compile(r"GPL\d+", re.I)
_SYMBOL_COLUMN = re.compile(r"(ncbi|hugo|hgnc|official|approved)?(gene)?symbols?|ilmngene|hugo")
_ENTREZ_COLUMN = re.compile(r"entrez(gene)?(ids?)?|(ncbi)?geneid|locuslink(id)?|gene")
_PROBE_COLUMN = re.compile(r"probe(set)?(ids?|name)?|id(ref)?|affy\w+")
_SEPARATORS = re.compile(r"///|[;,|]")
_CELLS_PER_PROBE = 7  # what a probe costs in memory
_ROWS_INSPECTED = 2000


class NoGeneColumnError(InputError):
    """The platform's table is whole, but names no genes."""


class Probe(NamedTuple):
    """The genes that a platform gives for one probe."""

    symbols: tuple[str, ...]
    entrez: tuple[str, ...]


@dataclass
class Platform:
    """Probes by their ids in lower case."""

    name: str
    accession: str | None
    probes: dict[str, Probe]

    def find(self, feature: str) -> Probe | None:
        key = feature.lower()
        # R puts an X before a column name that starts with a digit.
        return self.probes.get(key) or self.probes.get(key.removeprefix("x"))

    def coverage(self, expression: Expression) -> float:
        return sum(self.find(feature) is not None for feature in expression.features) / len(expression.features)

    def look_up(self, expression: Expression, record: Record) -> list[Probe | None]:
        """Return the probe of each feature, refusing a platform that does not belong to the data."""
        share = self.coverage(expression)
        if share < 0.1:
            raise InputError(
                f"{self.name} lists only {share:.0%} of the ids of {expression.name} "
                f"({listing(expression.features, 3)}); its own are {listing(self.probes, 3)}. "
                f"Give {option('platform', expression.array)}{'' if expression.array else ' for the right array'}."
            )
        if self.accession and expression.array and self.accession != expression.array:
            record.warn(f"{expression.name} is from {expression.array}, but {self.name} describes {self.accession}.")
        elif share < 0.5:
            record.warn(
                f"{self.name} lists only {share:.0%} of the ids of {expression.name}. Check {option('platform')}."
            )
        return [self.find(feature) for feature in expression.features]


def _members(cell: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(part for part in map(str.strip, _SEPARATORS.split(cell)) if not is_missing(part)))


def _from_assignment(cell: str) -> Probe:
    """Read Affymetrix's `transcript // symbol // title // locus // Entrez id /// ...`."""
    transcripts = [part.split("//") for part in cell.split("///")]
    symbols, entrez = (";".join(fields[i] for fields in transcripts if len(fields) > i) for i in (1, 4))
    return Probe(_members(symbols), _members(entrez))


def _cell(row: list[str], column: int | None) -> str:
    return row[column].strip().strip('"') if column is not None and column < len(row) else ""


def _gene_columns(header: list[str], head: list[list[str]], probe: int) -> tuple[int | None, int | None]:
    """Return the columns of symbols and of Entrez ids, by name, or else the column that holds the most known genes."""
    cells = {
        j: [_cell(row, j) for row in head if not is_missing(_cell(row, j))] for j in range(len(header)) if j != probe
    }
    numeric = {j for j, column in cells.items() if 2 * sum(cell[0].isdigit() for cell in column) > len(column)}
    symbol = next((j for j in cells if _SYMBOL_COLUMN.fullmatch(squash(header[j]))), None)
    entrez = next((j for j in sorted(numeric) if _ENTREZ_COLUMN.fullmatch(squash(header[j]))), None)
    if symbol is None:
        shares = {j: known_share(column) for j, column in cells.items() if j not in numeric}
        named = (j for j in shares if names_gene(header[j]) and len(header) == 2)
        symbol = max((j for j in shares if shares[j] > 0.3), key=shares.__getitem__, default=next(named, None))
    return symbol, entrez


def parse_platform(header: list[str], rows: Iterable[list[str]], name: str, accession: str | None) -> Platform:
    """Make a platform from the rows of its table."""
    rows = iter(rows)
    head = [row for _, row in zip(range(_ROWS_INSPECTED), rows, strict=False)]
    names = list(map(squash, header))
    first = int(not header[0] and len(header) > 2 and all(_cell(row, 0).isdigit() for row in head))  # row numbers
    column = next((j for j, label in enumerate(names) if _PROBE_COLUMN.fullmatch(label)), first)
    assignment = names.index("geneassignment") if "geneassignment" in names else None
    symbol, entrez = _gene_columns(header, head, column) if assignment is None else (None, None)
    if assignment is None and symbol is None and entrez is None:
        raise NoGeneColumnError(
            f"{name} has no column of gene symbols or Entrez ids (it has {listing(header, 12)}). "
            f"Give {option('platform')} a table of two columns: probe and gene."
        )
    probes: dict[str, Probe] = {}
    # A map may have no header, and a header read as a probe matches nothing.
    for count, row in enumerate(chain(head, rows, [header])):
        check_text_cells(count, name, "probes", _CELLS_PER_PROBE)
        if assignment is not None:
            probe = _from_assignment(_cell(row, assignment))
        else:
            probe = Probe(_members(_cell(row, symbol)), _members(_cell(row, entrez)))
        key = _cell(row, column).lower()
        if earlier := probes.get(key):
            probe = Probe(*(tuple(dict.fromkeys(old + new))[:10] for old, new in zip(earlier, probe, strict=True)))
        probes[key] = probe
    return Platform(name, accession, probes)


def parse_platform_table(lines: SoftLines, accession: str | None) -> Platform:
    """Read the table that follows `!platform_table_begin`."""
    rows = (line.split("\t") for line in lines.until("!platform_table_end"))
    return parse_platform([cell.strip().strip('"') for cell in next(rows, [""])], rows, lines.name, accession)


def read_platform(path: Path) -> Platform:
    """Read a GEO platform record, an .annot file, GEO's "full table" download or a probe-to-gene table."""
    accession = match[0].upper() if (match := GPL.search(path.name)) else None
    if not is_workbook(path):
        with open_soft(path) as lines:
            for line in lines:
                if line.lower().startswith("!platform_table_begin"):
                    return parse_platform_table(lines, accession)
                if line.upper().startswith(("^PLATFORM", "!ANNOTATION_PLATFORM =")) and (match := GPL.search(line)):
                    accession = match[0].upper()
                elif accession is None and not line.startswith(("^", "!", "#")):
                    break
    return platform_from(read_rows(path), path.name, accession)


def platform_from(rows: list[list[str]], name: str, accession: str | None = None) -> Platform:
    rows = [row for row in rows if not (row[0].startswith(("#", "!", "^")) and "=" in row[0])]
    if not rows:
        raise InputError(f"{name} holds no table of probes. Download the platform's full table.")
    start = find_header(rows)
    return parse_platform(aligned_header(rows[start], rows[start + 1 :], name), rows[start + 1 :], name, accession)
