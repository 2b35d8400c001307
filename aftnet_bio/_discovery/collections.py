"""Gene sets that know where they came from."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from data_adapters import InputError
from data_adapters._shared.options import either, option


class GeneSetCollection(dict[str, list[str]]):
    """Genes by term."""

    def __init__(self, sets: Mapping[str, Iterable[str]], name: str = "custom", release: str = "unknown") -> None:
        # A lone string is kept as it is, to be refused where the sets are indexed.
        super().__init__({term: genes if isinstance(genes, str) else list(genes) for term, genes in sets.items()})  # type: ignore[misc]
        self.name, self.release = name, release
        self.collection_of = dict.fromkeys(self, name)

    @classmethod
    def joined(cls, parts: Sequence["GeneSetCollection"]) -> "GeneSetCollection":
        """Several collections as one. A term that two of them use gets the name of its collection."""
        if not parts:
            raise InputError(f"Give {option('gene_sets')} at least one collection.")
        uses = Counter(term for part in parts for term in part)
        terms = {term if uses[term] == 1 else f"{term} ({part.name})": (part, term) for part in parts for term in part}
        sets = {name: part[term] for name, (part, term) in terms.items()}
        whole = cls(sets, " + ".join(part.name for part in parts), " + ".join(part.release for part in parts))
        whole.collection_of = {name: part.collection_of[term] for name, (part, term) in terms.items()}
        return whole

    def check_matches(self, genes: Iterable[str]) -> None:
        """Refuse sets that hold none of these genes."""
        measured = dict.fromkeys(genes)
        if all(measured.keys().isdisjoint(members) for members in self.values()):
            skip = either(python="skip this step", command="skip the step with --gene-sets none")
            raise InputError(
                f"The gene sets hold none of the cohort's genes, such as {list(measured)[:3]}. Map probes to genes "
                f"with {option('platform')}, give sets on the same ids with {option('gene_sets')}, or {skip}."
            )
