"""Decide which unknown ids to put to MyGene.info, and fold its answers in."""

import re

from data_adapters._genes.hgnc import hgnc
from data_adapters._genes.labels import ENSEMBL, NUMBER, form_of, is_numbered_series, numbers_can_be_entrez
from data_adapters._genes.local import Match
from data_adapters._remote.mygene_info import look_up

# Spaces, commas and quotes would split a term or change the query.
_SENDABLE = re.compile(r"[\w./@-]{2,64}", re.ASCII)
# Affymetrix numbers the probe sets of its gene arrays from here up.
_FIRST_NUMBERED_PROBE = 2_000_000


def fill_unknown(ids: list[str], matches: list[Match], species: str, *, offline: bool) -> tuple[list[Match], list[str]]:
    """Return the matches with MyGene.info's answers in place of unknown ones, and notes for the user."""
    labels = [gene_id.strip().upper() for gene_id in ids]
    if is_numbered_series(labels):
        return matches, []
    entrez = numbers_can_be_entrez(labels)
    questions = {
        position: question
        for position, match in enumerate(matches)
        if not match.genes and match.route != "repaired" and (question := _question(ids[position].strip(), entrez))
    }
    answers = look_up(dict(questions.values()), species, offline=offline)
    filled, unasked = list(matches), 0
    for position, (term, _) in questions.items():
        if term.upper() in answers:
            filled[position] = Match("mygene", _genes(term, answers[term.upper()], human=species == "human"))
        else:
            unasked += 1
    return filled, [f"Ids not looked up at MyGene.info, because the run is offline: {unasked:,}."] if unasked else []


def _question(gene_id: str, numbers_are_entrez: bool) -> tuple[str, str] | None:
    """Return the term to send and the scopes to search, or None where a hit could only be chance."""
    label = gene_id.upper()
    if ensembl := ENSEMBL.fullmatch(label):
        return ensembl[1], "ensembl.gene"
    if number := NUMBER.fullmatch(label.rpartition("|")[2]):
        scopes = ["entrezgene", "retired"] if numbers_are_entrez else []
        scopes += ["reporter"] if int(number[1]) >= _FIRST_NUMBERED_PROBE else []
        return (number[1], ",".join(scopes)) if scopes else None
    if not _SENDABLE.fullmatch(gene_id):
        return None
    if form_of(label) == "probe":
        return re.sub(r"^X(?=\d)", "", gene_id), "reporter"
    return gene_id, "symbol,alias,reporter"


def _genes(term: str, hits: list[list[str]], *, human: bool) -> tuple[str, ...]:
    # A gene that has the term as its symbol beats those that have it as an alias.
    hits = [hit for hit in hits if hit[0].upper() == term.upper()] or hits
    # Networks are named by the bundled table, so its symbol is preferred to a newer one.
    named = [(hgnc().genes("entrez", entrez) if human else ()) or (symbol,) for symbol, entrez in hits]
    return tuple(sorted({gene for genes in named for gene in genes if gene}))
