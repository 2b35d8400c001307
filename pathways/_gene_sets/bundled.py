"""The collections of gene sets that ship with the package."""

from typing import NamedTuple

from data_adapters._shared.files import bundled_path
from data_adapters._shared.text import read_text


class BundledSets(NamedTuple):
    name: str
    release: str
    file: str

    def rows(self) -> list[list[str]]:
        """Return a row for each set: its term, a description, and its sorted genes."""
        return [line.split("\t") for line in read_text(bundled_path(self.file)).splitlines()]


HALLMARK = BundledSets("Hallmarks", "MSigDB 7.5.1", "hallmark.gmt.gz")
REACTOME = BundledSets("Reactome", "MSigDB 7.5.1", "reactome.gmt.gz")
WIKIPATHWAYS = BundledSets("WikiPathways", "June 2022", "wikipathways.gmt.gz")

BUNDLED = {"hallmark": HALLMARK, "hallmarks": HALLMARK, "reactome": REACTOME, "wikipathways": WIKIPATHWAYS}
# Every word that names a collection and not a file. Case is ignored.
GENE_SET_KEYWORDS = ("kegg", *BUNDLED)
