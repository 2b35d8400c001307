"""The terms of gene sets, as a biologist would write them."""

import re
from collections import Counter, defaultdict
from functools import cache

from pathways._gene_sets.bundled import REACTOME, WIKIPATHWAYS
from pathways._symbols import gene_share

_MSIGDB_TERM = re.compile(r"(?:HALLMARK|REACTOME|KEGG(?:_MEDICUS)?|WP|BIOCARTA|PID|GO(?:BP|CC|MF)?)_([A-Z0-9_]+)")
# What KEGG, WikiPathways and Enrichr put after a title.
_SUFFIX = re.compile(r"(?<=.)(?: - Homo sapiens \(human\)|%WikiPathways_.*| WP\d+| R-HSA-\d+| \(GO:\d+\))$")
# Words that the rule in `_spell` would get wrong.
_EXCEPTIONS = (
    *("Alzheimer", "Alzheimers", "Fanconi", "Golgi", "Huntington", "Huntingtons", "Parkinson", "Parkinsons", "Schwann"),
    *("ADAM", "MTOR", "NCOR", "NFKB", "base", "bud", "ceRNAs", "Tregs", "up"),
)
_SPELLINGS = {"DN": "down"} | {word.upper(): word for word in _EXCEPTIONS}
_LONGEST_UNKNOWN_ACRONYM = 3


def readable_term(term: str) -> str:
    """Turn HALLMARK_G2M_CHECKPOINT into "G2M checkpoint". A title that is readable already stays as it is.

    The result is for display only: two terms can give the same one.
    """
    if not (coded := _MSIGDB_TERM.fullmatch(term)) or not coded[1].strip("_"):
        return _SUFFIX.sub("", term)
    if title := _reactome_titles().get(term):
        return title
    first, *others = (_spell(word) for word in coded[1].split("_") if word)
    return " ".join([first.capitalize() if first.islower() and first.isalpha() else first, *others])


def _spell(word: str) -> str:
    """Write an upper-case word as the bundled titles do. Of the words that they lack, genes and acronyms stay."""
    if word in _SPELLINGS:
        return _SPELLINGS[word]
    if not word.isalpha():
        return word
    if word in _vocabulary():
        return _vocabulary()[word]
    is_acronym = len(word) <= _LONGEST_UNKNOWN_ACRONYM or not re.search("[AEIOUY]", word)
    return word if is_acronym or gene_share([word]) else word.lower()


@cache
def _reactome_titles() -> dict[str, str]:
    return {term: title for term, title, *_ in REACTOME.rows() if title != "na"}


@cache
def _vocabulary() -> dict[str, str]:
    """The usual spelling of each word in Reactome's and WikiPathways' titles, such as mRNA, MAPK and repair."""
    titles = [*_reactome_titles().values(), *(row[0] for row in WIKIPATHWAYS.rows())]
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for word in re.findall(r"\b[A-Za-z]+\b", " ".join(titles)):
        # A capital at the start alone may only mark a heading.
        if not word.istitle() or len(word) == 1:
            spellings[word.upper()][word] += 1
    return {key: counts.most_common(1)[0][0] for key, counts in spellings.items()}
