"""Gene sets that know where they came from."""

from collections.abc import Iterable, Mapping

from data_adapters import InputError
from data_adapters._shared.options import either, option


class GeneSetCollection(dict[str, list[str]]):
    """Genes by term."""

    def __init__(self, sets: Mapping[str, Iterable[str]], name: str = "custom", release: str = "unknown") -> None:
        super().__init__({term: list(genes) for term, genes in sets.items()})
        self.name, self.release = name, release

    def check_matches(self, genes: Iterable[str]) -> None:
        """Refuse sets that hold none of these genes."""
        measured = dict.fromkeys(genes)
        if all(measured.keys().isdisjoint(members) for members in self.values()):
            skip = either(python="skip this step", command="skip the step with --gene-sets none")
            raise InputError(
                f"The gene sets hold none of the cohort's genes, such as {list(measured)[:3]}. Map probes to genes "
                f"with {option('platform')}, give sets on the same ids with {option('gene_sets')}, or {skip}."
            )
