"""The form of a label, and whether a whole set of labels is only a numbering."""

import re
from collections.abc import Sequence

from data_adapters._genes.hgnc import hgnc

ENSEMBL = re.compile(r"(ENS[A-Z]*G\d{11})(?:\.\d+)?(?:_\d+)?(?:_PAR_Y)?(?:_AT)?")
# A bare number may have passed through a float column, or through R as a column name.
NUMBER = re.compile(r"X?([0-9]{1,12})(?:\.0)?")
STATED_ENTREZ = re.compile(r"(?:HSA|GENEID|ENTREZ|NCBIGENE):([0-9]+)")
PROBE = re.compile(r".+_(?:AT|ST)|ILMN_\d+|A_\d\d_P\d+|AFFX-.+|TC\w+\.HG\.\d")
_NUMBERED = re.compile(r"\D+\d+")

# Three in four numbers up to here are a human gene's id, so any numbering matches many genes by chance.
_CROWDED_IDS = 11_000
_ENTREZ_SHARE_WHEN_CROWDED = 0.9


def form_of(label: str) -> str:
    """Name the kind of id that an upper-case label looks like."""
    if ENSEMBL.match(label):
        return "ensembl"
    if NUMBER.fullmatch(label) or STATED_ENTREZ.fullmatch(label):
        return "entrez"
    if "|" in label:
        return "symbol|id"
    return "probe" if PROBE.fullmatch(label) else "symbol"


def numbers_can_be_entrez(labels: Sequence[str]) -> bool:
    """Tell Entrez ids from row numbers and an array's feature numbers, which hit real ids by chance."""
    numbers = {int(match[1]) for label in labels if (match := NUMBER.fullmatch(label))}
    if not numbers:
        return True
    first = min(numbers)
    is_unbroken_run = max(numbers) - first + 1 == len(numbers)
    if is_unbroken_run and len(numbers) >= (3 if first <= 1 else 10):
        return False
    crowded = [number for number in numbers if number <= _CROWDED_IDS]
    if len(crowded) < 30:
        return True
    known = sum(bool(hgnc().genes("entrez", str(number))) for number in crowded)
    return known >= _ENTREZ_SHARE_WHEN_CROWDED * len(crowded)


def is_numbered_series(labels: Sequence[str]) -> bool:
    """Recognise made-up names such as G1, G2, G3, some of which happen to be a gene's alias."""
    distinct = set(labels)
    if not all(_NUMBERED.fullmatch(label) and form_of(label) == "symbol" for label in distinct):
        return False
    stems = {re.sub(r"\d+", "", label) for label in distinct}
    # Longer stems are gene families: SEPT1, SEPT2, SEPT3.
    if len(distinct) < 3 * len(stems) or any(len(stem) > 2 for stem in stems):
        return False
    return sum(label in hgnc().approved for label in distinct) < len(distinct) / 2
