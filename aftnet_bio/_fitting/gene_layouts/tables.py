"""The header, the body and the gene column of a table."""

import logging
import re
from collections import Counter
from collections.abc import Callable
from itertools import dropwhile, takewhile, zip_longest
from pathlib import Path

import pandas as pd

from aftnet_bio._fitting.gene_layouts.cells import NUMBER, has_value, is_prose, names_genes
from data_adapters import InputError
from data_adapters._shared.text import detect_separator, is_workbook, read_text, squash
from pathways._shared.tables import Rows, as_table, gene_share, is_comment, is_numbering

_log = logging.getLogger(__name__)
# The name of a column of values that the file leaves without one.
UNNAMED = "0"
_HEADER_ROWS = 50


def from_table(rows: Rows, path: Path, is_wanted: Callable[[str], object]) -> pd.DataFrame:
    header, rows = _split_header(rows, is_wanted)
    if not rows:
        return pd.DataFrame()
    header, rows = (_aligned(header, rows, path, is_wanted), rows) if header else _without_header(rows, path)
    if len(rows[0]) > len(header) and not rows[0][0] and not has_value(rows[0]):
        raise InputError(f"{path} has a header of two rows. Join them into one, with a name for each column.")
    header, rows = _with_headings(header, rows)
    cells = pd.DataFrame(as_table(header, rows, str(path)).rows, dtype=object).iloc[:, : len(header)]
    return pd.concat(_by_gene(block) for block in _blocks(cells.set_axis(header, axis=1), path))


def _with_headings(header: list[str], rows: Rows) -> tuple[list[str], Rows]:
    """Turn headings within a table, such as "Protective genes", into a first column: they may give the direction."""
    if len(header) < 2 or len(rows[0]) > 1 or " " not in rows[0][0] or not is_prose(rows[0]):
        return header, rows
    heading, headed = "", []
    for row in rows:
        if len(row) == 1 and " " in row[0] and is_prose(row):
            heading = row[0]
        else:
            headed.append([heading, *row])
    return ["heading", *header], headed


def _split_header(rows: Rows, is_wanted: Callable[[str], object]) -> tuple[list[str], Rows]:
    """The header, if there is one, and the rows below it without comments and footnotes."""

    def merit(at: int) -> int:
        row, below = rows[at], rows[at + 1 : at + 2]
        if any(map(NUMBER.fullmatch, row)) and [*filter(None, row)] not in (["0"], ["1"]):
            return 0
        is_hairless = row[0].upper() == "HR" and (not below or len(below[0]) == len(row))  # a gene of that name
        is_wide = not below or len(row) < 2 * len(below[0]) + 2  # else a title, cut at its spaces
        has_genes = any(map(names_genes, row)) and (not is_comment(row) or names_genes(row[0]))
        return is_wide * (2 * has_genes + (any(map(is_wanted, row)) and not is_hairless and not is_comment(row)))

    merits = [merit(at) for at in range(min(len(rows), _HEADER_ROWS))]
    if any(merits):
        start = merits.index(max(merits))
        if merits[start + 1 : start + 2] == [merits[start]] and is_prose(rows[start + 1]):
            start += 1  # the first was a title
        header, rows = rows[start], rows[start + 1 :]
    else:
        titles = list(takewhile(lambda row: is_comment(row) or (is_prose(row) and not has_value(row)), rows[:-1]))
        rows, last = rows[len(titles) :], next((row for row in titles[-1:] if not is_comment(row)), [])
        is_header = bool(last) and len(rows[0]) > 1 and (len(last) == len(rows[0]) or " ".join(last).isalnum())
        header = last if is_header else []
    rows = [row for row in rows if row != header and not is_comment(row)]
    while len(rows) > 1 and is_prose(rows[-1]) and not has_value(rows[-1]) and " " in " ".join(rows[-1]):
        _log.info("Left out the note %r.", " ".join(rows.pop())[:80])
    return header, rows


def _aligned(header: list[str], rows: Rows, path: Path, is_wanted: Callable[[str], object]) -> list[str]:
    width = Counter(map(len, rows)).most_common(1)[0][0]
    if width > len(header) and (not any(map(names_genes, header)) or is_numbering([row[0] for row in rows])):
        # R writes no cell above its row names, and prints a mark of significance beyond the last column.
        return ["", *header] + [""] * any(row[-1] in ".*" and len(row) == len(header) + 2 for row in rows)
    if len(header) <= max(map(len, rows)) or is_workbook(path) or detect_separator(read_text(path))[0] != " ":
        return header
    # Spaces also stand within names. A column is safe only before the first name that may have been cut.
    names = header[:1]
    for word in header[1:]:
        joined = f"{names[-1]} {word}"
        names[-1:] = [joined] if names_genes(joined) or is_wanted(joined) else [names[-1], word]
    unsafe = dropwhile(lambda name: names_genes(name) or is_wanted(name), names)
    if len(names) > width and any(map(is_wanted, unsafe)):
        raise InputError(f"{path} has more names in its header than columns. Separate them with tabs or commas.")
    return names + [""] * (max(map(len, rows)) - len(names))


def _without_header(rows: Rows, path: Path) -> tuple[list[str], Rows]:
    if {len(row) for row in rows} in ({5}, {7}) and rows[0][2].startswith(("DOID:", "ICD10:", "AmyCo:")):
        # The DISEASES database. Its text-mining channel ends in a link, after the confidence.
        return ["gene", "disease", "score"], [[row[1], row[3], row[-2 if "://" in row[-1] else -1]] for row in rows]
    shares = [gene_share(column) for column in zip_longest(*rows[:500], fillvalue="")]
    if sum(share > 0.5 for share in shares) != 1 and not (len(shares) == 2 and has_value(rows[0])):
        raise InputError(f"{path} has no recognisable header. Name its columns, and that of the genes 'gene'.")
    return ["", UNNAMED] if len(shares) == 2 else [f"column {number + 1}" for number in range(len(shares))], rows


def _blocks(cells: pd.DataFrame, path: Path) -> list[pd.DataFrame]:
    """A long table may be printed in parts side by side, under the same names, which R and pandas then number."""
    names = pd.Series([re.sub(r"[._ ]*\(?\d+\)?$", "", name) for name in cells.columns])
    n_blocks = max(Counter(filter(names_genes, names)).values(), default=1)
    if n_blocks == 1:
        return [cells]
    is_named = ~names.str.fullmatch(r"|X|Unnamed:")
    if (names[is_named].value_counts() != n_blocks).any():
        raise InputError(f"{path} has several columns of genes. Give one gene on each row.")
    number = names.groupby(names).cumcount().where(is_named).to_numpy()
    blocks = (cells.loc[:, number == each].set_axis(names[number == each].tolist(), axis=1) for each in range(n_blocks))
    return [block[(block != "").any(axis=1)] for block in blocks]


def _by_gene(cells: pd.DataFrame) -> pd.DataFrame:
    """Index by the column that best combines a gene column's name with known genes."""

    def merit(at: int) -> tuple[bool, ...]:
        name, column = squash(cells.columns[at]), cells.iloc[:500, at].tolist()
        is_named, is_text = names_genes(name), not all(map(NUMBER.fullmatch, filter(None, column)))
        is_known = (is_named or is_text or name in ("", "id")) and gene_share(column) > 0.5
        return is_named and is_known, is_known and is_text, is_named, "symbol" in name, is_known, is_text

    best = max(range(cells.shape[1]), key=merit)
    others = [at for at in range(cells.shape[1]) if at != best]
    return cells.iloc[:, others].set_axis(pd.Index(cells.iloc[:, best].tolist(), dtype=object))
