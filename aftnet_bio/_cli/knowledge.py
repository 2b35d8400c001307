"""Loading the network and the gene sets that a command names."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import networkx as nx

import pathways
from aftnet_bio import datasets
from aftnet_bio._cli.beside import are_small_files
from data_adapters import DownloadError, InputError
from pathways._shared.gene_sets import GENE_SET_KEYWORDS


@dataclass(frozen=True)
class Knowledge:
    """`network` and each of the `gene_sets` are a keyword, "none" or a path."""

    network: str
    gene_sets: tuple[str, ...]
    kegg: Path | None
    kegg_edges: str
    species: str
    offline: bool

    def __post_init__(self) -> None:
        if self.kegg and "kegg" not in map(str.lower, (self.network, *self.gene_sets)):
            raise InputError("--kegg has no effect, as neither --network nor --gene-sets is kegg. Drop one of them.")
        if len(self.gene_sets) > 1 and "none" in map(str.lower, self.gene_sets):
            raise InputError("--gene-sets none cannot be joined with other collections. Give one or the other.")

    def graph(self) -> nx.Graph | None:
        if self.network.lower() == "none":
            return None
        return pathways.load_network(
            self.network, kegg=self.kegg, edges=self.kegg_edges, species=self.species, offline=self.offline
        )

    def sets(self) -> Any:
        if self.gene_sets[0].lower() == "none":
            return None
        return datasets.gene_sets(self.gene_sets, kegg=self.kegg, species=self.species, offline=self.offline)

    def load(self) -> tuple[nx.Graph | None, Any]:
        return self.graph(), self.sets()

    @property
    def is_at_hand(self) -> bool:
        """Whether loading needs no download, and no large file."""
        if not self.kegg and "kegg" in map(str.lower, (self.network, *self.gene_sets)):
            try:
                pathways.download_kegg(offline=True)
            except DownloadError:
                return False
        return are_small_files(map(str, self.files))

    @property
    def files(self) -> list[Path]:
        """The user's own files among the sources. A folder stands for the files in it."""
        sources = [self.network, *self.gene_sets]
        named = [Path(name) for name in sources if name.lower() not in ("string", "none", *GENE_SET_KEYWORDS)]
        return [path.expanduser() for path in [*named, *filter(None, [self.kegg])]]
