"""Indexes over the bundled HGNC table."""

import gzip
import re
from collections.abc import Iterable
from functools import cache

from data_adapters._files.bundle import bundled_path


class _Index:
    """From the keys of one column to every gene that claims them, so that a shared key is seen and not guessed."""

    def __init__(self, cells: list[str], symbols: list[str]) -> None:
        keys = "|".join(filter(None, cells)).upper().split("|")
        owners = [symbol for cell, symbol in zip(cells, symbols, strict=True) if cell for _ in cell.split("|")]
        # Few keys are shared, and one flat dict is several times quicker to build than a collection for each key.
        self._last = dict(zip(keys, owners, strict=True))
        self._others: dict[str, set[str]] = {}
        for key, owner in zip(keys, owners, strict=True):
            if self._last[key] != owner:
                self._others.setdefault(key, set()).add(owner)

    def genes(self, key: str) -> tuple[str, ...]:
        if key in self._others:
            return tuple(sorted({self._last[key], *self._others[key]}))
        return (self._last[key],) if key in self._last else ()


class Hgnc:
    """Approved human symbols by each kind of id. Keys are upper case."""

    def __init__(self, text: str) -> None:
        self._header, _, self._rows = text.rstrip("\n").partition("\n")
        self._indexes: dict[str, _Index] = {}
        self._symbols = self._column("symbol")
        self.approved = {symbol if symbol.isupper() else symbol.upper(): symbol for symbol in self._symbols}

    def _column(self, name: str) -> list[str]:
        """Columns are cut out when first needed: as strings, all cells take ten times the memory of the text."""
        before = self._header.split("\t").index(name)
        return re.findall("^" + r"[^\t]*\t" * before + r"([^\t\n]*).*\n?", self._rows, re.MULTILINE)

    def genes(self, column: str, key: str) -> tuple[str, ...]:
        """Return the genes that have this key as "previous" symbol, "alias", "entrez" id or "ensembl" id."""
        if column not in self._indexes:
            self._indexes[column] = _Index(self._column(column), self._symbols)
        return self._indexes[column].genes(key)

    def by_name(self, names: Iterable[str]) -> tuple[str, tuple[str, ...]]:
        """Return the best rank at which any of these upper-case names is known, and the genes at that rank."""
        names = tuple(names)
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
