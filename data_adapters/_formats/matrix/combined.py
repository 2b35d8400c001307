"""Tables that hold expression and clinical data together. An outcome taken for a gene would predict itself."""

import re
from collections.abc import Collection, Sequence
from itertools import takewhile

import numpy as np

from data_adapters._clinical.survival.vocabulary import is_about_outcome, parse_name
from data_adapters._errors import InputError
from data_adapters._files.names import is_count_summary, listing, names_id, squash, words
from data_adapters._files.record import Record
from data_adapters._formats.matrix.namesakes import MAX_CODES, gene_block, judge_namesakes, looks_coded
from data_adapters._genes import map_genes
from data_adapters._spelling import option

_CLINICAL_WORD = re.compile(
    "age|sex|gender|stage|grade|size|weight|height|bmi|batch|race|nodes?|score|purity|treatment|therapy"
    "|subtype|cluster|group|class|label|risk|smoking|date|birth|diagnosis|response|dose|mut|mutations?|mutated|cna|cnv|ihc|ploidy|rin"
)
_PLAIN_ID = re.compile(r"[A-Z][A-Za-z-]*\d+[A-Z\d.-]*|\d+(_\w+)?")
# Many clinical abbreviations, such as ER, are also the alias of a gene.
_DOUBTFUL = ("unknown", "ambiguous", "alias")
_STAGING = re.compile(r"[cp]?[TNM]")
_FEW_FEATURES = 50


def has_outcome(labels: Sequence[str], named: Collection[str]) -> bool:
    """Whether two of the labels name survival columns. One alone may be a gene, such as EFS."""
    wanted = set(map(squash, named))
    found = [label for label in labels if (wanted and squash(label) in wanted) or parse_name(label)]
    return len(found) >= 2 and any(status != "approved" for status in map_genes(found).status)


def may_mix_words(label: str, numbers: np.ndarray) -> bool:
    """Whether words among these numbers show a covariate, such as a stage of 1, 2 or 4S, and not a gene's typo."""
    is_gene = map_genes([label]).status[0] not in _DOUBTFUL
    present = numbers[~np.isnan(numbers)]
    are_whole = bool(np.all(present == np.round(present)))
    is_coded = are_whole and len(set(present)) <= MAX_CODES
    if is_gene:
        # `TP53` above 0 and "R175H". Lower-case words such as "impact" are genes only by chance.
        return (is_coded and len(present) >= MAX_CODES) or (are_whole and not label.isupper() and label.isalpha())
    return is_coded or not re.search(r"\d", label) or any(map(_CLINICAL_WORD.fullmatch, words(label)))


def metadata_at_the_ends(labels: list[str]) -> list[int]:
    """Find the rows such as `age` that stand above or below the genes, as they do in a GCT file that R has saved."""
    found: list[int] = []
    for end in (range(len(labels))[:_FEW_FEATURES], range(len(labels))[: -_FEW_FEATURES - 1 : -1]):
        statuses = map_genes([labels[i] for i in end]).status
        run = list(takewhile(lambda pair: pair[1] in _DOUBTFUL, zip(end, statuses, strict=True)))
        named = [n for n, (i, _) in enumerate(run) if any(map(_CLINICAL_WORD.fullmatch, words(labels[i])))]
        if named and len(run) < len(end):
            in_words = (i for i, status in run if status == "unknown" and not _PLAIN_ID.fullmatch(labels[i]))
            found += {*(run[n][0] for n in named), *(i for i in in_words if not labels[i].isupper())}
    return sorted(i for i in set(found) if not parse_name(labels[i]) and not is_count_summary(labels[i]))


def _by_name(
    labels: list[str], status: list[str], values: np.ndarray, named: Collection[str], *, combined: bool
) -> np.ndarray:
    wanted = set(map(squash, named))
    timed = {meaning.endpoint for label in labels if (meaning := parse_name(label)) and meaning.role == "time"}
    clinical = np.zeros(len(labels), dtype=bool)
    for j, label in enumerate(labels):
        if wanted and squash(label) in wanted:
            clinical[j] = True
        elif status[j] not in _DOUBTFUL:
            # EFS and BCR are genes, and also the flags of endpoints.
            meaning = parse_name(label) if timed else None
            clinical[j] = bool(meaning and (meaning.endpoint in timed - {None} or looks_coded(values[:, j])))
        elif is_about_outcome(label) or names_id(label) or any(map(_CLINICAL_WORD.fullmatch, words(label))):
            clinical[j] = combined or status[j] != "alias" or looks_coded(values[:, j]) or not label.isupper()
    return clinical


def _add_strays(
    labels: list[str], is_gene: np.ndarray, values: np.ndarray, clinical: np.ndarray, block: np.ndarray
) -> None:
    """Also mark what is no known gene and either holds a few codes, or stands before or after the block of genes."""
    for j in np.flatnonzero(~is_gene & ~clinical):
        label = labels[j]
        in_words = label[:1].islower() or " " in label or not re.search(r"\d\d", label)
        is_beside = len(block) > 0 and not block[0] < j < block[-1] and not _PLAIN_ID.fullmatch(label)
        clinical[j] = in_words and (is_beside or looks_coded(values[:, j]))


def _add_by_place(
    labels: list[str], is_gene: np.ndarray, values: np.ndarray, clinical: np.ndarray, name: str, record: Record
) -> None:
    """Mark the columns of a combined table that their names alone do not show to be clinical."""
    staging = [j for j, label in enumerate(labels) if _STAGING.fullmatch(label)]
    if len(staging) > 1:
        clinical[staging] = True
    mostly_known = np.sum(is_gene & ~clinical) > np.sum(~clinical) / 2
    features = is_gene if mostly_known else np.array([bool(_PLAIN_ID.fullmatch(label)) for label in labels], dtype=bool)
    block = gene_block(labels, features, values, clinical)
    _add_strays(labels, is_gene, values, clinical, block if mostly_known else block[:0])
    if not len(block):
        return
    taken, doubtful = judge_namesakes(labels, is_gene, values, clinical, block)
    clinical[taken] = True
    remedy = f"give the expression and the clinical data ({option('clinical')}) as two tables."
    if taken:
        record.warn(
            f"In {name}, these may name genes, but were taken as clinical data for their place or their values: "
            f"{listing((labels[j] for j in taken), 12)}. If they are genes, {remedy}"
        )
    if doubtful:
        record.warn(
            f"In {name}, these were taken as genes, but may be clinical data: "
            f"{listing((labels[j] for j in doubtful), 12)}. If they are, rename them, or {remedy}"
        )


def clinical_features(
    labels: list[str], values: np.ndarray, named: Collection[str], name: str, record: Record, *, combined: bool
) -> np.ndarray:
    """Mark the numeric features that are clinical variables.

    `values` has a column for each label. `combined` says that the table has survival columns, numeric or not.
    """
    status = map_genes(labels).status
    is_gene = ~np.isin(status, _DOUBTFUL)
    clinical = _by_name(labels, status, values, named, combined=combined)
    if combined and values.size:
        _add_by_place(labels, is_gene, values, clinical, name, record)
    elif clinical.any() and is_gene.mean() > 0.5:
        # New patients come with the covariates of a combined table, but without its outcome.
        in_words = np.array([label.islower() and not re.search(r"\d", label) for label in labels])
        if not np.any(in_words & is_gene):
            clinical |= in_words & (np.array(status) == "unknown")
    rest = np.flatnonzero(~clinical & ~np.isnan(values).all(axis=0))
    if clinical.any() and not is_gene[rest].any() and len(rest) < _FEW_FEATURES:
        # Unknown genes are numbered; what is left of a clinical table is named in words.
        numbered = sum(bool(re.search(r"\d", labels[j])) for j in rest)
        if numbered <= len(rest) / 2:
            raise InputError(
                f"{name} looks like a clinical table: it names no genes. "
                f"Give the expression table as the source, and this file with {option('clinical')}."
            )
    return clinical
