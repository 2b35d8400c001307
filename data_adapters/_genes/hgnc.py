"""Indexes over the bundled HGNC table."""

import gzip
from collections.abc import Iterable
from functools import cache, cached_property

from data_adapters._bundle import bundled_path

# Each key leads to every gene that claims it, so that a shared key is seen and not guessed.
Index = dict[str, tuple[str, ...]]


class Hgnc:
    """Approved human symbols by each kind of id. Keys are upper case. An index is built when first used."""

    def __init__(self, text: str) -> None:
        cells = text.rstrip("\n").replace("\n", "\t").split("\t")
        width = text[: text.index("\n")].count("\t") + 1
        self._columns = {cells[column]: cells[width + column :: width] for column in range(width)}

    @cached_property
    def approved(self) -> dict[str, str]:
        return {symbol.upper(): symbol for symbol in self._columns["symbol"]}

    @cached_property
    def previous(self) -> Index:
        return self._index("previous")

    @cached_property
    def alias(self) -> Index:
        return self._index("alias")

    @cached_property
    def entrez(self) -> Index:
        return self._index("entrez")

    @cached_property
    def ensembl(self) -> Index:
        return self._index("ensembl")

    def by_name(self, names: Iterable[str]) -> tuple[str, tuple[str, ...]]:
        """Return the best rank at which any of these upper-case names is known, and the genes at that rank."""
        names = tuple(names)
        if genes := {self.approved[name] for name in names if name in self.approved}:
            return "approved", tuple(sorted(genes))
        for rank in ("previous", "alias"):
            index: Index = getattr(self, rank)
            if genes := {gene for name in names for gene in index.get(name, ())}:
                return rank, tuple(sorted(genes))
        return "unknown", ()

    def _index(self, column: str) -> Index:
        index: Index = {}
        for symbol, keys in zip(self._columns["symbol"], self._columns[column], strict=True):
            if keys:
                for key in keys.upper().split("|"):
                    claimed = index.get(key, ())
                    if symbol not in claimed:
                        index[key] = (*claimed, symbol)
        return index


@cache
def hgnc() -> Hgnc:
    """Load the bundled table, once."""
    return Hgnc(gzip.decompress(bundled_path("hgnc.tsv.gz").read_bytes()).decode())
