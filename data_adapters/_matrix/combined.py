"""Tables that hold expression and clinical data together. An outcome taken for a gene would predict itself."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from data_adapters._errors import InputError
from data_adapters._genes import map_genes
from data_adapters._names import names_id, squash, words
from data_adapters._survival.vocabulary import is_about_outcome, parse_name

_CLINICAL_WORD = re.compile(
    "age|sex|gender|stage|grade|size|weight|height|bmi|batch|race|nodes?|score|purity|treatment|therapy"
    "|subtype|cluster|group|class|label|risk|smoking|date|birth|diagnosis|response|dose"
)
_PLAIN_ID = re.compile(r"[A-Z][A-Za-z-]*\d+[A-Z\d.-]*|\d+(_\w+)?")
_MAX_CODES = 5
_FEW_FEATURES = 50


def has_outcome(labels: Sequence[str], named: Collection[str]) -> bool:
    """Whether two of the labels name survival columns. One alone may be a gene, such as EFS."""
    wanted = set(map(squash, named))
    found = [label for label in labels if (wanted and squash(label) in wanted) or parse_name(label)]
    return len(found) >= 2 and any(status != "approved" for status in map_genes(found).status)


def _looks_coded(column: np.ndarray) -> bool:
    present = column[~np.isnan(column)]
    return len(present) >= 10 and bool(np.all(present == np.round(present))) and 1 < len(set(present)) <= _MAX_CODES


def clinical_features(
    labels: list[str], values: np.ndarray, named: Collection[str], name: str, *, combined: bool
) -> np.ndarray:
    """Mark the numeric features that are clinical variables.

    `values` has a column for each label. `combined` says that the table has survival columns, numeric or not.
    """
    status = np.array(map_genes(labels).status)
    is_gene = ~np.isin(status, ("unknown", "ambiguous", "alias"))
    wanted = set(map(squash, named))
    genes = np.flatnonzero(is_gene)
    mostly_known = len(genes) > len(labels) / 2
    timed = {column.endpoint for label in labels if (column := parse_name(label)) and column.role == "time"}
    clinical = np.zeros(len(labels), dtype=bool)
    for j, label in enumerate(labels):
        if wanted and squash(label) in wanted:
            clinical[j] = True
        elif is_gene[j]:
            # EFS and BCR are genes, and also the flags of endpoints.
            column = parse_name(label) if timed else None
            clinical[j] = bool(column and (column.endpoint in timed - {None} or _looks_coded(values[:, j])))
        elif is_about_outcome(label) or names_id(label) or any(map(_CLINICAL_WORD.fullmatch, words(label))):
            clinical[j] = combined or status[j] != "alias" or _looks_coded(values[:, j]) or not label.isupper()
        elif combined and not (_PLAIN_ID.fullmatch(label) and not _looks_coded(values[:, j])):
            beside_genes = mostly_known and not genes[0] < j < genes[-1] and not re.search(r"\d\d", label)
            clinical[j] = beside_genes or (_looks_coded(values[:, j]) and len(label) < 15)
    rest = np.flatnonzero(~clinical & ~np.isnan(values).all(axis=0))
    if clinical.any() and not is_gene[rest].any() and len(rest) < _FEW_FEATURES:
        # Unknown genes are numbered; what is left of a clinical table is named in words.
        numbered = sum(bool(re.search(r"\d", labels[j])) for j in rest)
        if numbered <= len(rest) / 2:
            raise InputError(
                f"{name} looks like a clinical table: it names no genes. "
                "Give the expression table as the source, and this file with --clinical."
            )
    return clinical
