"""What the cells and rows of a file of genes are."""

import re
import unicodedata
from itertools import takewhile

from data_adapters._shared.text import squash
from pathways._shared.tables import Rows, gene_share, trim

NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?", re.I)
_GENE_NAME = re.compile(
    r"(hgnc|hugo|official|approved|ncbi)?(genes?(symbols?|names?|ids?|list)?|symbols?)|(entrez|ensembl)(gene)?(id)?"
)
_DECORATION = re.compile(r"[-=:]{3,}|\*{1,3}|\[\d+\]|<[a-z]{3}>")
_END_OF_TABLE = re.compile(r"Signif\. codes|Likelihood ratio test|Concordance ?=|exp\(coef\) exp\(-coef\)")


def tidy_rows(rows: Rows) -> Rows:
    rows = list(takewhile(lambda row: not _END_OF_TABLE.match(" ".join(row)), rows))
    # The commas of a call that R has printed are no separators.
    if not any(map(has_value, rows)) and any(re.match(r"\S+ +-?\d*\.\d+( |$)", row[0]) for row in rows):
        rows = [" ".join(row).split() for row in rows]
    return trim([row for row in ([*map(_tidy, row)] for row in rows) if any(row)])


def _tidy(cell: str) -> str:
    """Without typeset dashes and points, R's backticks, stars and types, a table's rules, and footnotes' marks."""
    if (cell.isascii() and cell.isalnum()) or cell == "*":
        return cell
    cell = re.sub("[‐-―−]", "-", unicodedata.normalize("NFKC", cell)).replace("`", "").strip()
    cell = re.sub(r"(?<=\d)·(?=\d)", ".", cell)
    return "" if _DECORATION.fullmatch(cell) else re.sub(r"(?<=[\w)])[*†‡§]+$|^\*+(?=\w+[\w-]*\*+$)", "", cell)


def names_genes(cell: str) -> bool:
    return bool(_GENE_NAME.fullmatch(squash(cell)))


def is_prose(row: list[str]) -> bool:
    """Whether a row is a title, a note or an unknown header."""
    words = " ".join(row).split()
    if not re.search(r"(?<![\w-])[A-Za-z][a-z]{2,}(?![\w-]*\d)", " ".join(words)) or re.search("<-|=", row[0]):
        return False
    return gene_share(words[:1]) == 0 and not any(gene_share([cell]) for cell in row if cell.isupper() and cell != "HR")


def has_value(row: list[str]) -> bool:
    """Whether a number stands beside something else. Several whole numbers alone are Entrez ids."""
    numbers = [cell for cell in row if NUMBER.fullmatch(cell)]
    is_ids = all(cell.isdigit() and int(cell[:9]) > 1 for cell in row)
    return len(row) > 1 and not is_ids and any(cell != row[0] or not cell.endswith(".") for cell in numbers)
