"""Indexes over the bundled HGNC table."""

from collections.abc import Iterable
from functools import cache

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from data_adapters._files.bundle import bundled_path


class Hgnc:
    """Approved human symbols by each kind of id. Keys are upper case."""

    def __init__(self, table: pa.Table) -> None:
        self._table = table
        self._indexes: dict[str, dict[str, tuple[str, ...]]] = {}
        self.approved = {symbol.upper(): symbol for symbol in table["symbol"].to_pylist()}

    def genes(self, column: str, key: str) -> tuple[str, ...]:
        """Return the genes that have this key as "previous" symbol, "alias", "entrez" id or "ensembl" id."""
        if column not in self._indexes:
            self._indexes[column] = self._index(column)
        return self._indexes[column].get(key, ())

    def _index(self, column: str) -> dict[str, tuple[str, ...]]:
        """From each key to every gene that claims it, so that a shared key is seen and not guessed."""
        index: dict[str, tuple[str, ...]] = {}
        claims = self._table.filter(pc.is_valid(self._table[column]))
        keys = pc.split_pattern(pc.utf8_upper(claims[column].cast(pa.string())), "|")
        symbols = claims["symbol"].take(pc.list_parent_indices(keys))
        for key, symbol in zip(pc.list_flatten(keys).to_pylist(), symbols.to_pylist(), strict=True):
            index[key] = tuple(sorted({*index[key], symbol})) if key in index else (symbol,)
        return index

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
    options = csv.ReadOptions(use_threads=False), csv.ParseOptions(delimiter="\t", quote_char=False)
    empty_is_none = csv.ConvertOptions(null_values=[""], strings_can_be_null=True)
    return Hgnc(csv.read_csv(bundled_path("hgnc.tsv.gz"), *options, empty_is_none))
