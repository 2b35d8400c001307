"""Map a list of gene ids and say what was done."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from data_adapters._files.names import listing
from data_adapters._genes.labels import form_of, numbers_can_be_entrez
from data_adapters._genes.local import NO_MATCH, Match, resolve_all
from data_adapters._genes.lookup import fill_unknown
from data_adapters._spelling import option

_HUMAN = {"human", "homo sapiens", "homo_sapiens", "hsa", "9606"}
_RODENT_ID = re.compile(r"[A-Z][a-z][a-z0-9-]+|ENS(?:MUS|RNO)G.+")
_STATUS_NOTES = {
    "previous": "Previous symbols replaced by current ones",
    "alias": "Aliases replaced by approved symbols",
    "repaired": "Symbols that a spreadsheet had turned into dates, repaired",
    "mygene": "Ids resolved by MyGene.info",
    "ambiguous": "Ids that could name several genes, kept as they are",
    "lost date": "Ids that look like a spreadsheet's dates and fit no one gene, kept as they are",
    "unknown": "Ids that no table knows, kept as they are",
}


@dataclass(frozen=True)
class GeneMapping:
    """The result of `map_genes`.

    Attributes
    ----------
    symbols
        The current symbol for each id, or the id itself where its status is "ambiguous" or "unknown".
    status
        For each id: "approved", "previous", "alias", "entrez", "ensembl", "repaired", "mygene", "ambiguous" or
        "unknown".
    id_type
        The commonest kind of id: "symbol", "entrez", "ensembl", "symbol|id", "probe" or "unknown".
    notes
        Sentences for the user on what was changed and what was not recognised.
    """

    symbols: list[str]
    status: list[str]
    id_type: str
    notes: list[str]


def is_human(species: str) -> bool:
    """Whether a species is the one that the bundled table covers."""
    return species.strip().lower() in _HUMAN


def map_genes(
    ids: Sequence[str], *, species: str = "human", lookup: bool = False, offline: bool = False
) -> GeneMapping:
    """Map gene ids of any common kind to current symbols.

    An approved symbol beats a previous one, which beats an alias. An id that fits several genes is never guessed.

    Parameters
    ----------
    ids
        All the ids of one table. Row numbers are told from Entrez ids by looking at them together;
        ``hsa:7157`` is always an Entrez id.
    species
        The bundled table is used for human genes only.
    lookup
        Ask MyGene.info about the ids that stay unknown.
    offline
        Use only MyGene.info's cached answers.
    """
    originals = [str(gene_id) for gene_id in ids]
    labels = _labels(originals)
    human = is_human(species)
    matches = resolve_all(labels) if human else [NO_MATCH] * len(labels)
    notes = _species_notes(originals, species, human=human)
    if lookup:
        matches, lookup_notes = fill_unknown(originals, matches, "human" if human else species, offline=offline)
        notes += lookup_notes
    symbols = [m.genes[0] if len(m.genes) == 1 else gene_id for gene_id, m in zip(originals, matches, strict=True)]
    status = [match.status for match in matches]
    notes += _status_notes(originals, matches)
    return GeneMapping(symbols, status, _id_type(labels, matches, human=human), notes)


def known_share(ids: Sequence[str]) -> float:
    """Return the share of these labels that the bundled table knows as genes. Nothing is sent anywhere."""
    matches = resolve_all(_labels(ids))
    return sum(bool(match.genes) for match in matches) / max(len(matches), 1)


def _labels(ids: Sequence[str]) -> list[str]:
    return [unicodedata.normalize("NFKC", str(gene_id)).strip().strip("\"'").upper() for gene_id in ids]


def _spread(ids: list[str]) -> list[str]:
    """Take enough ids, from all over the list, to tell what most of them are like."""
    return ids[:: len(ids) // 2000 + 1]


def _id_type(labels: list[str], matches: list[Match], *, human: bool) -> str:
    if not labels:
        return "unknown"
    form = Counter(map(form_of, _spread(labels))).most_common(1)[0][0]
    if form == "entrez" and not numbers_can_be_entrez(labels):
        return "unknown"
    # Any text has the form of a symbol and any number that of an Entrez id, so these need the table's support.
    if human and form in ("symbol", "entrez") and sum(bool(match.genes) for match in matches) < 0.1 * len(labels):
        return "unknown"
    return form


def _species_notes(ids: list[str], species: str, *, human: bool) -> list[str]:
    if not human:
        return [f"The species is {species}, so the bundled table of human genes was not used."]
    sample = _spread(ids)
    if sum(bool(_RODENT_ID.fullmatch(gene_id)) for gene_id in sample) > len(sample) / 2:
        return [
            "The gene ids are written like mouse or rat ids, but were read as human genes. "
            f"If they are not human, give {option('species')}."
        ]
    return []


def _status_notes(ids: list[str], matches: list[Match]) -> list[str]:
    groups: dict[str, list[str]] = {key: [] for key in _STATUS_NOTES}
    for gene_id, match in zip(ids, matches, strict=True):
        key = "lost date" if match.route == "repaired" and len(match.genes) != 1 else match.status
        if key in groups:
            groups[key].append(f"{gene_id} = {' or '.join(match.genes[:4])}" if match.genes else gene_id)
    return [f"{_STATUS_NOTES[key]}: {len(group):,} ({listing(group, 3)})." for key, group in groups.items() if group]
