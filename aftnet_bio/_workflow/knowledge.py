"""Loading the network and the gene sets that a command names."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import networkx as nx

import pathways
from data_adapters import InputError
from data_adapters._shared.files import sha256


@dataclass(frozen=True)
class Knowledge:
    """`network` and `gene_sets` are each a keyword, "none" or a path."""

    network: str
    gene_sets: str
    kegg: Path | None
    kegg_edges: str
    species: str
    offline: bool

    def __post_init__(self) -> None:
        if self.kegg and "kegg" not in (self.network.lower(), self.gene_sets.lower()):
            raise InputError("--kegg has no effect, as neither --network nor --gene-sets is kegg. Drop one of them.")

    def graph(self) -> nx.Graph | None:
        if self.network.lower() == "none":
            return None
        return pathways.load_network(
            self.network, kegg=self.kegg, edges=self.kegg_edges, species=self.species, offline=self.offline
        )

    def sets(self) -> dict[str, list[str]] | None:
        if self.gene_sets.lower() == "none":
            return None
        return pathways.load_gene_sets(self.gene_sets, kegg=self.kegg, species=self.species, offline=self.offline)

    @property
    def files(self) -> list[Path]:
        """The user's own files among the sources. A folder stands for the files in it."""
        sources = [self.network, self.gene_sets]
        named = [Path(name) for name in sources if name.lower() not in ("kegg", "string", "wikipathways", "none")]
        return [path.expanduser() for path in [*named, *filter(None, [self.kegg])]]


def checksum(path: Path) -> str:
    """SHA-256 of a file, or of the checksums of a folder's files in the order of their paths."""
    if path.is_dir():
        parts = (checksum(file) for file in sorted(path.rglob("*")) if file.is_file())
        return hashlib.sha256("".join(parts).encode()).hexdigest()
    return sha256(path)
