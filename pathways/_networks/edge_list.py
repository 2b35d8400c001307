"""Edge lists and SIF files: which cells are the genes of an edge."""

import logging
import re
from pathlib import Path

from data_adapters import InputError
from data_adapters._shared.text import detect_separator, is_missing, is_workbook, read_text, split_rows, squash
from pathways._graph import Edge, check_edge_count
from pathways._networks.edge_values import VALUE_NAMES, edge_values, is_interaction
from pathways._symbols import gene_share
from pathways._tables import Rows, Table, as_table, is_numbering, only_table, split_header, trim

_log = logging.getLogger(__name__)

# In order of preference: where an export has both symbols and protein accessions, the symbols come first.
_GENE_COLUMNS = (
    ("sourcegenesymbol", "targetgenesymbol"),
    ("preferrednamea", "preferrednameb"),
    ("officialsymbolinteractora", "officialsymbolinteractorb"),
    *(
        (stem + first, stem + second)
        for stem in ("symbol", "genesymbol", "gene", "node", "protein", "entity", "interactor", "participant")
        for first, second in ("ab", "12")
    ),
    ("from", "to"),
    ("tf", "target"),
    ("regulator", "target"),
    ("source", "target"),
    ("sourcegene", "targetgene"),
)
_NUMBER = re.compile(r"[+\-−]?[\d.,]*\d([eE][+-]?\d+)?")
_EXPECTED = "An edge list has two gene columns, then an optional weight or sign."


def read_edge_list(path: Path) -> list[Edge]:
    """Read a table with an edge on each row, or a SIF file. Ids are left as they are written."""
    is_sif = ".sif" in map(str.lower, path.suffixes)
    names, rows = split_header(trim(_read_rows(path, is_sif)), lambda names: _named_genes(names) is not None)
    if names:
        table, genes = as_table(names, rows, path.name), _named_genes(names) or (0, 1)
    else:
        table, genes = _unlabelled_table(rows, path.name, is_sif)

    complete = [row for row in table.rows if not any(is_missing(row[column]) for column in genes)]
    if not complete:
        raise InputError(f"{path.name} holds no edge. {_EXPECTED}")
    if len(complete) < len(table.rows):
        _log.warning("%s: left out %d rows that lack a gene.", path.name, len(table.rows) - len(complete))
    table.rows = complete
    first, second = (table.column(column) for column in genes)
    if abs(_number_share(first) - _number_share(second)) > 0.9:
        raise InputError(f"{path.name} pairs names with numbers, such as {first[-1]!r} and {second[-1]!r}. {_EXPECTED}")
    others = [column for column in range(len(complete[0])) if column not in genes and table.names[column:][:1] != [""]]
    weights, signs = edge_values(table, others, path.name)
    return list(zip(first, second, weights.tolist(), signs.tolist(), strict=True))


def _read_rows(path: Path, is_sif: bool) -> Rows:
    if is_workbook(path):
        return only_table(path)
    separator, text = detect_separator(read_text(path))
    # Counted on the text, because rows take many times its memory.
    lines = text.count("\n")
    sif_targets = text.count(separator) - lines if is_sif else 0
    check_edge_count(max(lines, sif_targets) - 1, path.name)
    return split_rows(text, separator, path.name)


def _named_genes(names: list[str]) -> tuple[int, int] | None:
    return next(((names.index(a), names.index(b)) for a, b in _GENE_COLUMNS if a in names and b in names), None)


def _unlabelled_table(rows: Rows, name: str, is_sif: bool) -> tuple[Table, tuple[int, int]]:
    """Find the body and its gene columns where no header of a known kind says which they are."""
    start = next((position for position, row in enumerate(rows) if _could_be_edge(row)), len(rows))
    if start + 1 < len(rows) and _is_header(rows[start], rows[start + 1 :]):
        start += 1
    above, body = rows[:start], rows[start:]
    if above:
        _log.info("%s: the first %d rows are taken as a title or header.", name, start)
    width = max(map(len, body), default=0)
    names = list(map(squash, above[-1])) if above and len(above[-1]) == width else []
    if _has_row_numbers(body):
        names, body = names[1:], [row[1:] for row in body]
    if not names and (is_sif or _is_sif(body)):
        return _from_sif(body, name), (0, 2)
    genes = [column for column, label in enumerate(names) if label not in VALUE_NAMES] if names else [0, 1]
    if len(genes) < 2:
        raise InputError(f"{name} has no two gene columns under its header. {_EXPECTED}")
    return as_table(names, body, name), (0, 2) if _is_sif(body) else (genes[0], genes[1])


def _has_row_numbers(rows: Rows) -> bool:
    if not rows or min(map(len, rows)) < 3:
        return False
    first, second = ([row[column] for row in rows] for column in (0, 1))
    return is_numbering(first) and _number_share(second) < 0.5 and not any(map(is_interaction, set(second)))


def _could_be_edge(row: list[str]) -> bool:
    """Titles have one cell, or cells of several words and no gene."""
    return len(row) > 1 and (all(len(cell.split()) == 1 for cell in row[:2]) or gene_share(row[:2]) > 0)


def _is_header(row: list[str], rest: Rows) -> bool:
    sample = rest[:200]
    if set(map(squash, row[1:])) & VALUE_NAMES:
        return True
    cells = {cell for line in rest for cell in line[:3]}
    if cells & set(row[:2]) or gene_share(row[:2]) > 0.5:
        return False
    labels_numbers = any(
        not _NUMBER.fullmatch(cell) and _number_share([line[column] for line in sample if len(line) > column]) > 0.9
        for column, cell in enumerate(row[:8])
    )
    return labels_numbers or (not gene_share(row[:3]) and gene_share([line[0] for line in sample]) > 0.5)


def _is_sif(rows: Rows) -> bool:
    """Whether the second column tells how the genes on either side of it interact."""
    linked = [row for row in rows if len(row) > 1]
    if not linked or any(len(row) < 3 for row in linked):
        return False
    middle, last = ([row[column] for row in linked] for column in (1, 2))
    if all(map(is_interaction, set(middle))) and not all(map(is_interaction, set(last))):
        return _number_share(last) <= _number_share([row[0] for row in linked]) + 0.5
    return _number_share(last) < 0.5 and gene_share(last) > gene_share(middle) + 0.5


def _from_sif(rows: Rows, name: str) -> Table:
    """A SIF row is a gene, an interaction and any number of targets, or a gene alone."""
    for row in rows:
        if len(row) == 2:
            raise InputError(f"{name}: the SIF row {' '.join(row)[:80]!r} needs a gene, an interaction and a target.")
    check_edge_count(sum(len(row[2:]) for row in rows), name)
    edges = [[row[0], row[1], target] for row in rows for target in row[2:] if target]
    if _number_share([edge[2] for edge in edges]) > _number_share([edge[0] for edge in edges]) + 0.2:
        raise InputError(
            f"{name} is laid out as SIF, but has numbers among its targets. "
            "If they are weights, add a header row such as: source, interaction, target, weight."
        )
    return Table(["source", "interaction", "target"], edges)


def _number_share(cells: list[str]) -> float:
    sample = cells[:: len(cells) // 1000 + 1]
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in sample) / max(len(sample), 1)
