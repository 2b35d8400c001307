"""Gene sets from any source: KEGG, a bundled collection, or the user's GMT file or table."""

import logging
import re
import unicodedata
from collections import Counter, defaultdict
from os import PathLike
from pathlib import Path

from data_adapters import InputError
from data_adapters._shared.options import either
from data_adapters._shared.text import is_missing, squash
from pathways._gene_sets.bundled import BUNDLED
from pathways._kegg.collection import read_collection, refuse_kgml
from pathways._kegg.gene_sets import kegg_gene_sets
from pathways._symbols import current_symbols, gene_share
from pathways._tables import Rows, Table, as_table, only_table, split_header, trim, user_file

_log = logging.getLogger(__name__)

_TERM_NAMES = (
    *("gsname", "term", "termname", "pathwayname", "pathway", "geneset", "genesetname", "setname", "set"),
    *("signature", "module", "source", "name", "termid", "pathwayid"),
)
_GENE_NAMES = (
    *("genesymbol", "symbol", "hgncsymbol", "gene", "genename", "genes", "genesymbols", "members", "target"),
    *("geneid", "entrezgene", "entrezid", "entrez", "ensemblgene"),
)
# Enrichr writes a weight after each gene, as in TP53,1.0.
_WEIGHT = re.compile(r",-?\d\.\d+$")
# As Python and R print a list of strings.
_PRINTED_LIST = re.compile(r"""^(?:[\[{(]|c\()(["'].*["'])[\]})]$""")
_SPACED_LIST = re.compile(r"[A-Za-z][\w.-]+( +[A-Za-z][\w.-]+)+")
_EXPECTED = "Give a GMT file (name, description, then genes), or a table with the columns term and gene."

_Members = dict[str, list[str]]


def load_gene_sets(
    source: str | PathLike[str],
    *,
    kegg: str | PathLike[str] | None = None,
    species: str = "human",
    offline: bool = False,
) -> dict[str, list[str]]:
    """Load gene sets.

    Parameters
    ----------
    source
        ``"kegg"``; one of the bundled ``"hallmark"``, ``"reactome"`` (both MSigDB 7.5.1) and ``"wikipathways"``
        (June 2022); or a file: GMT, or a table of terms and genes.
    kegg, offline
        For KEGG: the `path` and `offline` of `kegg_gene_sets`.
    species
        For a file: human ids become current symbols, and those of other species stay as they are.

    Returns
    -------
    The sorted genes of each term.

    Examples
    --------
    >>> "MKI67" in pathways.load_gene_sets("hallmark")["HALLMARK_G2M_CHECKPOINT"]
    True
    """
    keyword = source.lower() if isinstance(source, str) else None
    if keyword == "kegg":
        return kegg_gene_sets(kegg, offline=offline)
    if keyword in BUNDLED:
        return {term: genes for term, _description, *genes in BUNDLED[keyword].rows()}

    refuse_kgml(source, function="load_gene_sets", flag="--gene-sets")
    keywords = either(
        python='"kegg", "hallmark", "reactome", "wikipathways"',
        command="--gene-sets kegg, hallmark, reactome, wikipathways",
    )
    path = user_file(source, f"Give {keywords}, or a GMT file.")
    members = {term: genes for term, cells in _read_members(path).items() if (genes := _genes_in(cells))}
    if all(len(genes) < 2 for genes in members.values()):
        raise InputError(f"{path.name} holds no set of two or more genes. {_EXPECTED}")
    symbols = current_symbols((gene for genes in members.values() for gene in genes), path.name, species)
    _log.info("Read %d gene sets on %d genes from %s.", len(members), len(set(symbols.values())), path.name)
    return {term: sorted({symbols[gene] for gene in genes}) for term, genes in members.items()}


def describe_gene_sets(source: str | PathLike[str], kegg: str | PathLike[str] | None = None) -> tuple[str, str]:
    """Return the name and the release of gene sets that have been loaded. Nothing is downloaded."""
    keyword = source.lower() if isinstance(source, str) else None
    if keyword == "kegg":
        return "KEGG", read_collection(kegg, offline=True).release
    if keyword in BUNDLED:
        return BUNDLED[keyword].name, BUNDLED[keyword].release
    return Path(source).name, "unknown"


def _read_members(path: Path) -> _Members:
    # Two spellings that look alike would split one term in two.
    cells = [[" ".join(unicodedata.normalize("NFC", cell).split()) for cell in row] for row in only_table(path)]
    names, rows = split_header(trim(cells), lambda names: _named_columns(names) is not None)
    rows_with_genes = [row for row in rows if len(row) > 1]
    if len(rows_with_genes) < len(rows):
        _log.info("%s: left out %d rows of one cell.", path.name, len(rows) - len(rows_with_genes))
    width = max(map(len, rows_with_genes), default=0)
    if width > 2 and {cell for row in rows_with_genes[1:] for cell in row[1:]} == {"0", "1"}:
        raise InputError(f"{path.name} is a matrix of 0 and 1. {_EXPECTED}")
    columns = _named_columns(names)
    if columns and width <= len(names):
        return _from_pairs(as_table(names, rows_with_genes, path.name), *columns, path.name)
    is_long = width == 3 and len({row[0] for row in rows_with_genes}) <= len(rows_with_genes) / 2
    if width == 2 or is_long:
        return _from_unlabelled(as_table([], rows_with_genes, path.name), path.name)
    return _from_gmt(rows_with_genes, path.name)


def _named_columns(names: list[str]) -> tuple[int, int] | None:
    header = Table(names, [])
    term, gene = header.find(_TERM_NAMES), header.find(_GENE_NAMES)
    return None if term is None or gene is None else (term, gene)


def _from_pairs(table: Table, term_column: int, gene_column: int, name: str) -> _Members:
    members = defaultdict(list)
    for row in table.rows:
        if not is_missing(row[term_column]):
            members[row[term_column]].append(row[gene_column])
    if lost := sum(is_missing(row[term_column]) and not is_missing(row[gene_column]) for row in table.rows):
        _log.warning(
            "%s: rows with a gene and no term, left out: %d. Merged cells need the term in each row.", name, lost
        )
    return members


def _from_unlabelled(table: Table, name: str) -> _Members:
    """The term comes first, unless the first column is clearly the one with the genes."""
    width = len(table.rows[0])
    shares = [_symbol_share([re.split("[,;]", cell)[0] for cell in table.column(column)]) for column in range(width)]
    if shares[0] > max(shares[1:]) + 0.4:
        term, gene = 1, 0
    else:
        term, gene = 0, 1 if shares[1] > shares[-1] else width - 1
    first = table.rows[0]
    if table.column(term).count(first[term]) == 1 and not gene_share(_genes_in([first[gene]])) and shares[gene] > 0.5:
        _log.info("%s: the first row is taken as a header.", name)
        del table.rows[0]
    return _from_pairs(table, term, gene, name)


def _from_gmt(rows: Rows, name: str) -> _Members:
    rows = [row for row in rows if row[0]]
    if rows and squash(rows[0][1]) in ("description", "desc") and not gene_share(rows[0][2:]):
        del rows[0]
    descriptions = [row[1] for row in rows if row[1] not in ("", row[0])]
    if len(descriptions) > len(rows) / 2 and _symbol_share(descriptions) > 0.7:
        if _symbol_share([row[0] for row in rows]) > 0.5:
            raise InputError(f"{name} has genes where the names of the sets should be. {_EXPECTED}")
        _log.warning("%s has no description column: the second cell of each row is read as a gene.", name)
        rows = [[row[0], "", *row[1:]] for row in rows]

    described: dict[tuple[str, str], list[str]] = defaultdict(list)
    for term, description, *genes in rows:
        earlier = described[term, description]
        if earlier and set(earlier) != set(genes):
            raise InputError(f"{name} gives two different sets the name {term!r}. Rename one, or join them.")
        earlier += genes
    uses = Counter(term for term, _ in described)
    return {
        term if uses[term] == 1 else f"{term} ({description})": genes
        for (term, description), genes in described.items()
    }


def _symbol_share(cells: list[str]) -> float:
    """Like `gene_share`, but a bare number counts only half: it may as well number a set."""
    numbers = sum(map(str.isdecimal, cells)) / max(len(cells), 1)
    return gene_share(cells) * (1 - numbers / 2)


def _genes_in(cells: list[str]) -> list[str]:
    """A cell may hold a list of genes."""
    lists = (_WEIGHT.sub("", _PRINTED_LIST.sub(r"\1", cell)) for cell in cells)
    parts = (part.strip().strip("\"'") for cell in lists for part in re.split(r"[,;]", cell))
    present = (part for part in parts if not is_missing(part))
    return [gene for part in present for gene in (part.split() if _SPACED_LIST.fullmatch(part) else [part])]
