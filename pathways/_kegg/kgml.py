"""One KEGG pathway map, from its KGML file."""

import re
from dataclasses import dataclass

from data_adapters import InputError
from data_adapters._shared.xml import iter_elements
from pathways._graph import check_edge_count

_REMEDY = "Download the map's KGML file again, or remove it."
_SIGNS = {"activation": 1, "expression": 1, "inhibition": -1, "repression": -1}
# Global and overview maps, such as "Metabolic pathways", only repeat the genes of other maps.
_OVERVIEW = re.compile(r"[a-z]+01[123]\d\d")
_CREATED = re.compile(rb"<!-- Creation date: ([A-Z][a-z]{2})[a-z]* +(\d\d?), (\d{4})")
_MONTHS = (b"Jan", b"Feb", b"Mar", b"Apr", b"May", b"Jun", b"Jul", b"Aug", b"Sep", b"Oct", b"Nov", b"Dec")

Relation = tuple[tuple[str, ...], tuple[str, ...], int]


@dataclass(frozen=True)
class PathwayMap:
    """A map's genes, as KEGG ids, and its relations: the genes at either end, and the sign.

    A relation that both activates and inhibits is listed once with each sign.
    """

    id: str
    title: str
    genes: frozenset[str]
    relations: tuple[Relation, ...]

    @property
    def n_pairs(self) -> int:
        return sum(len(sources) * len(targets) for sources, targets, _ in self.relations)


def is_overview(map_id: str) -> bool:
    return bool(_OVERVIEW.fullmatch(map_id))


def creation_date(content: bytes) -> str | None:
    """Return the ISO date in the comment that KEGG puts at the top of a file."""
    found = _CREATED.search(content[:1024])
    if not found or found[1] not in _MONTHS:
        return None
    return f"{int(found[3])}-{_MONTHS.index(found[1]) + 1:02}-{int(found[2]):02}"


def parse_kgml(content: bytes, name: str) -> PathwayMap:
    """Read a KGML file. Entries and groups are expanded to genes; links to maps and compounds are left out."""
    entries = _Entries(name)
    links: list[tuple[str, str, set[int]]] = []
    # Those of the entry and of the relation that closes next, which its children fill.
    components: list[str] = []
    signs: set[int] = set()
    for element in iter_elements(content, name, root="pathway", remedy=_REMEDY):
        tag, attributes = element.tag, element.attributes
        if tag == "entry":
            entries.add(attributes, components)
            components = []
        elif tag == "component":
            components.append(attributes.get("id", ""))
        elif tag == "relation":
            if attributes.get("type") != "maplink":
                links.append((attributes.get("entry1", ""), attributes.get("entry2", ""), signs))
            signs = set()
        elif tag == "subtype" and attributes.get("name") in _SIGNS:
            signs.add(_SIGNS[attributes["name"]])

    pathway = attributes  # the root closes last
    map_id = pathway.get("name", "").strip().removeprefix("path:")
    if not map_id:
        raise InputError(f"{name} does not name its pathway. {_REMEDY}")
    relations = [
        (entries.genes_of(source), entries.genes_of(target), sign)
        for source, target, stated in links
        for sign in sorted(stated) or [0]
    ]
    return PathwayMap(
        id=map_id,
        title=" ".join(pathway.get("title", "").split()) or map_id,
        genes=frozenset().union(*entries.genes.values()),
        relations=tuple(relation for relation in relations if relation[0] and relation[1]),
    )


class _Entries:
    """The boxes of one map. Their ids mean nothing outside its file."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.genes: dict[str, tuple[str, ...]] = {}
        self._components: dict[str, list[str]] = {}
        self._expanded: dict[str, tuple[str, ...]] = {}
        self._steps = 0

    def add(self, attributes: dict[str, str], components: list[str]) -> None:
        entry = attributes.get("id", "")
        if not entry or entry in self.genes:
            raise InputError(f"{self._name} has an entry whose id is missing or repeated ({entry!r}). {_REMEDY}")
        self.genes[entry] = tuple(attributes.get("name", "").split()) if attributes.get("type") == "gene" else ()
        self._components[entry] = components

    def genes_of(self, entry: str) -> tuple[str, ...]:
        if entry not in self._expanded:
            is_plain = entry in self.genes and not self._components[entry]
            self._expanded[entry] = tuple(dict.fromkeys(self.genes[entry] if is_plain else self._expand(entry)))
        return self._expanded[entry]

    def _expand(self, entry: str) -> list[str]:
        genes: list[str] = []
        pending, seen = [entry], set()
        while pending:
            member = pending.pop()
            if member not in self.genes:
                raise InputError(f"{self._name} refers to entry {member!r}, which it does not hold. {_REMEDY}")
            if member not in seen:
                seen.add(member)
                # Many groups around one large entry would otherwise cost far more than the file's size.
                self._steps += len(self.genes[member]) + len(self._components[member])
                check_edge_count(self._steps, self._name)
                genes += self.genes[member]
                pending += self._components[member]
        return genes
