"""The genes that a user names: by a list, a file, or the name of a bundled set."""

import os
from collections.abc import Container, Iterable
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

import pathways
from aftnet_bio._fitting.gene_tables import read_gene_ids
from aftnet_bio._wording import listed, one_line
from data_adapters import InputError
from data_adapters._shared.text import squash
from pathways._shared.tables import current_symbols

_COLLECTIONS = ("hallmark", "reactome", "wikipathways")


def named_genes(
    source: str | os.PathLike[str] | Iterable[str], species: str, measured: Container[str] = ()
) -> tuple[str, pd.Index]:
    """What to call them, and their current symbols. An id that is `measured` as it is written stays as it is."""
    if isinstance(source, os.PathLike) or (isinstance(source, str) and os.path.exists(os.path.expanduser(source))):  # noqa: PTH110, PTH111  # Path raises on a long name
        name, ids = Path(source).name, list(read_gene_ids(Path(source).expanduser()))
    elif isinstance(source, str) and (found := bundled_set(source)):
        return found[0], pd.Index(found[1], dtype=object).unique()
    elif isinstance(source, str) and "," not in source:
        raise InputError(
            f"{one_line(source, 200)!r} is neither a file nor a bundled gene set. {sets_like(source)}".strip()
        )
    else:
        ids = [gene for each in (source.split(",") if isinstance(source, str) else source) if (gene := each.strip())]
        name = "the given list"
    symbols = current_symbols(ids, "Genes", species)
    return name, pd.Index([gene if gene in measured else symbols[gene] for gene in ids], dtype=object).unique()


def bundled_set(name: str) -> tuple[str, list[str]] | None:
    """The term and its genes, whatever the case and the separators of its name."""
    for collection in _COLLECTIONS:
        sets = pathways.load_gene_sets(collection)
        if term := name if name in sets else {squash(term.lower()): term for term in sets}.get(squash(name.lower())):
            return term, sets[term]
    return None


def sets_like(name: str) -> str:
    """A sentence that offers the bundled sets which may have been meant."""
    terms = {term.lower(): term for collection in _COLLECTIONS for term in pathways.load_gene_sets(collection)}
    typed = one_line(name, 200).lower()
    close = [term for term in terms if typed in term][:4] or get_close_matches(typed, terms, 3, 0.75)
    if close:
        return f"Did you mean {listed([repr(terms[term]) for term in close], 'or')}?"
    return "Give a file of genes, or a term of the Hallmarks, Reactome or WikiPathways, such as HALLMARK_GLYCOLYSIS."
