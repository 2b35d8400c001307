"""Resolve human gene ids with the bundled table."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from data_adapters._genes.dates import names_behind_date
from data_adapters._genes.hgnc import hgnc
from data_adapters._genes.labels import ENSEMBL, NUMBER, PROBE, STATED_ENTREZ, is_numbered_series, numbers_can_be_entrez

_MANGLED_HYPHEN = re.compile(r"[._ ]")
_SYMBOL_AND_ID = re.compile(r"(.+?) ?\((?!\d+\))(\w+)\)|(ENSG[\d.]+)[_:](.+)|(.+)[_:](ENSG[\d.]+)")
_SYMBOL_AND_NUMBER = re.compile(r"(.+?)(?:[._]| ?\()(\d+)\)?")


class Match(NamedTuple):
    """How a label was recognised, and every gene that it could name."""

    route: str
    genes: tuple[str, ...]

    @property
    def status(self) -> str:
        if len(self.genes) == 1:
            return self.route
        return "ambiguous" if self.genes else "unknown"


NO_MATCH = Match("unknown", ())


def resolve_all(labels: Sequence[str]) -> list[Match]:
    """Resolve trimmed upper-case labels. They are judged together, since a numbering shows only in the whole set."""
    if is_numbered_series(labels):
        return [NO_MATCH] * len(labels)
    entrez = numbers_can_be_entrez(labels)
    among_symbols = sum(label in hgnc().approved for label in labels) > sum(map(str.isdecimal, labels))
    matches = {}
    for label in dict.fromkeys(labels):
        if number := NUMBER.fullmatch(label):
            match = _by_entrez(number[1]) if entrez else NO_MATCH
            matches[label] = _by_date(number[1]) if among_symbols and not match.genes else match
        else:
            matches[label] = _resolve(label)
    return [matches[label] for label in labels]


def _resolve(label: str) -> Match:
    if symbol := hgnc().approved.get(label):
        return Match("approved", (symbol,))
    if ensembl := ENSEMBL.fullmatch(label):
        return Match("ensembl", hgnc().genes("ensembl", ensembl[1]))
    if stated := STATED_ENTREZ.fullmatch(label):
        return _by_entrez(stated[1])
    if "///" in label:
        return _of_several(label.split("///"))
    if "|" in label:
        return _of_one_gene(label.split("|"))
    if PROBE.fullmatch(label):
        return NO_MATCH
    if (dated := _by_date(label)).route == "repaired":
        return dated
    if (named := _by_name(label)).genes:
        return named
    if joined := _SYMBOL_AND_ID.fullmatch(label):
        return _of_one_gene([part for part in joined.groups() if part])
    return _by_symbol_and_number(label)


def _by_entrez(number: str) -> Match:
    return Match("entrez", hgnc().genes("entrez", number))


def _by_name(label: str) -> Match:
    return Match(*hgnc().by_name({label, _MANGLED_HYPHEN.sub("-", label)}))


def _by_date(label: str) -> Match:
    names = names_behind_date(label)
    return NO_MATCH if names is None else Match("repaired", hgnc().by_name(names)[1])


def _by_symbol_and_number(label: str) -> Match:
    """Read TP53.7157 or TP53 (7157). Both halves must agree, because repeated names are also numbered this way."""
    if parts := _SYMBOL_AND_NUMBER.fullmatch(label):
        match = _by_entrez(parts[2])
        if set(match.genes) & set(_by_name(parts[1]).genes):
            return match
    return NO_MATCH


def _resolve_part(part: str) -> Match:
    part = part.strip()
    return _by_entrez(part) if part.isdecimal() else _resolve(part)


def _of_one_gene(parts: list[str]) -> Match:
    """Resolve a symbol given with its id. The id wins, since symbols pass from gene to gene."""
    # Further numbers in a long label are lengths or positions.
    matches = [_resolve_part(part) for part in parts if len(parts) == 2 or not part.strip().isdecimal()]
    found = [match for match in matches if match.genes]
    by_id = [match for match in found if match.status in ("entrez", "ensembl")]
    return _union(by_id or found)


def _of_several(parts: list[str]) -> Match:
    """Resolve a probe's list of genes. A member that the table lacks still counts as another gene."""
    members = [part.strip() for part in parts if part.strip()]
    matches = [_resolve_part(member) for member in members]
    if not any(match.genes for match in matches):
        return NO_MATCH
    return _union([m if m.genes else Match("unknown", (name,)) for name, m in zip(members, matches, strict=True)])


def _union(matches: list[Match]) -> Match:
    if len(matches) < 2:
        return matches[0] if matches else NO_MATCH
    return Match(matches[0].route, tuple(sorted({gene for match in matches for gene in match.genes})))
