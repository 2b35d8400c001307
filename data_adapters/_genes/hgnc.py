"""Indexes over the bundled HGNC table."""

import gzip
import re
from collections.abc import Collection
from functools import cache

from data_adapters._files.bundle import bundled_path


class Hgnc:
    """Approved human symbols by each kind of id. Keys are upper case."""

    def __init__(self, text: str) -> None:
        self._header, _, self._rows = text.rstrip("\n").partition("\n")
        self._index = cache(self._make_index)
        self._symbols = self._column("symbol")
        self.approved = {symbol if symbol.isupper() else symbol.upper(): symbol for symbol in self._symbols}

    def _column(self, name: str) -> list[str]:
        """Columns are cut out when first needed: as strings, all cells take ten times the memory of the text."""
        before = self._header.split("\t").index(name)
        return re.findall("^" + r"[^\t]*\t" * before + r"([^\t\n]*).*\n?", self._rows, re.MULTILINE)

    def genes(self, column: str, key: str) -> tuple[str, ...]:
        """Return the genes that have this key as "previous" symbol, "alias", "entrez" id or "ensembl" id."""
        return self._index(column).get(key, ())

    def _make_index(self, column: str) -> dict[str, tuple[str, ...]]:
        """From each key to every gene that claims it, so that a shared key is seen and not guessed."""
        index: dict[str, tuple[str, ...]] = {}
        for cell, symbol in zip(self._column(column), self._symbols, strict=True):
            for key in cell.upper().split("|") if cell else ():
                index[key] = tuple(sorted({*index[key], symbol})) if key in index else (symbol,)
        return index

    def by_name(self, names: Collection[str]) -> tuple[str, tuple[str, ...]]:
        """Return the best rank at which any of these upper-case names is known, and the genes at that rank."""
        if genes := {self.approved[name] for name in names if name in self.approved}:
            return "approved", tuple(sorted(genes))
        for rank in ("previous", "alias"):
            if genes := {gene for name in names for gene in self.genes(rank, name)}:
                return rank, tuple(sorted(genes))
        return "unknown", ()


@cache
def hgnc() -> Hgnc:
    """Load the bundled table, once."""
    return Hgnc(gzip.decompress(bundled_path("hgnc.tsv.gz").read_bytes()).decode())
