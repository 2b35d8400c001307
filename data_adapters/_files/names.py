"""What the names of columns say, however they are spelled."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from functools import lru_cache

from data_adapters._errors import InputError
from data_adapters._spelling import option

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
# The GDC's tables since 2025 put the entity before each field.
_GDC_ENTITY = re.compile(r"^(cases|demographic|diagnoses|follow_ups)\.|\.(demographic|diagnoses)$")
# GEOquery puts the channel after each characteristic.
_FIRST_CHANNEL = re.compile(r"(?<=.)[:._ ]ch ?1$", re.I)
_ID = r"(ids?|identifier|barcode|number|num|no|nr|code|uu?id|usi|key|name|label)"
_QUALIFIER = r"(bcr|submitter|submitted|unique|assigned|original|anonymi[sz]ed|study|trial|tcga|icgc|target)"
_PERSON = r"(patients?|case|subject|donor|individual|participant|person)"
# Each pattern is matched against a name's words, joined by spaces. Any words may come before "patient id".
_PATIENT_ID = re.compile(
    rf"({_QUALIFIER} ?)*{_PERSON}( ?{_QUALIFIER})*( ?{_ID})*"
    rf"|(\w+ )*({_PERSON}|pat|pt|subj|indiv)( ?{_QUALIFIER})*( ?{_ID})+"
    rf"|(id|code) ?(of )?(the )?{_PERSON}|submitter ?id|p ?id|usubj ?id|(target ?)?usi|record ?id"
)
_RECORD_NUMBER = re.compile(r"mrn|medicalrecord(number|no|id)")
_SAMPLE_ID = re.compile(
    r"(bcr|tumor|tcga|icgc|submitted)?(samples?|specimen|aliquot|array)(id|identifier|barcode|name|number|no|nr)?"
    r"|(tcga)?(id|barcode)|(geo|gsm|sample)(geo)?(id|acc\w*|ass\w*)?|accession"
)
_SPACING = re.compile(r"[\s_.:]")
_SUMMARY = re.compile(
    r"(grand|row|col|column)?(totals?|sums?|means?|medians?|average)|total(counts?|reads?)|lib(rary)?size"
)
# R puts an X before "__no_feature", and Seurat turns its underscores into hyphens.
_UNASSIGNED = re.compile(
    r"(X?__)\w+|[x_.-]*(n[_.-])?(unmapped|multimapping|no[_. -]?feature|ambiguous|too[_. -]low[_. -]aqual"
    r"|not[_. -]aligned|alignment[_. -]not[_. -]unique)|assigned|unassigned([_. -]\w+)?",
    re.I,
)
_GENE_ID = re.compile(
    r"(ncbi|hugo|hgnc|official|approved|external|entrez|ensembl|ensg|ilmn|feature)*"
    r"(genes?|symbols?|hugo|entrez|ensembl|feature)(gene)?(symbols?|names?|ids?|stableid)?"
    r"|probe(set)?(ids?|name)?|idref|geneassignment"
)


def words(name: str) -> list[str]:
    """Split a name into lower-case words: `OS.time`, `os_time` and `osTime` give the same."""
    name = _FIRST_CHANNEL.sub("", name)
    return [word.lower() for word in _WORD.findall(_GDC_ENTITY.sub("", name.lower() if name.isupper() else name))]


@lru_cache(maxsize=2**14)
def squash(name: str) -> str:
    """A name without its case, separators and padding."""
    return "".join(words(name))


def find_column(columns: Collection[str], name: str) -> str | None:
    """The column that a user means by a name, whatever its case and separators."""
    for key in (str, str.casefold, squash):
        if len(matches := [column for column in columns if key(column) == key(str(name).strip())]) == 1:
            return matches[0]
    return None


def require_id_columns(columns: Collection[str], names: str, file: str) -> list[str]:
    """The column that the user named for the ids, or several, such as a site and its patients' numbers."""
    whole = find_column(columns, names)
    found = [find_column(columns, name) for name in names.split(",")] if whole is None else [whole]
    if None in found:
        raise InputError(
            f"{file} has no column {names!r} for {option('id_column')}. Its columns are: {listing(columns, 40)}."
        )
    return [column for column in found if column is not None]


def joined_ids(columns: Iterable[Iterable[str]]) -> list[str]:
    return ["-".join(parts) if all(parts) else "" for parts in zip(*columns, strict=True)]


def names_patient(name: str) -> bool:
    """Whether a column of this name holds patient ids."""
    # Merging two tables in R or pandas leaves `patient_id.x`.
    name = re.sub(r"[._](x|y|ch2)$", "", name) if len(name) < 100 else ""
    return any(_PATIENT_ID.fullmatch(spelling) for spelling in (" ".join(words(name)), squash(name)))


def names_record_number(name: str) -> bool:
    """A hospital's number tells patients apart, but is too private to become the samples' name unasked."""
    return bool(_RECORD_NUMBER.fullmatch(squash(name)))


def names_id(name: str) -> bool:
    """Whether a column of this name holds sample or patient ids."""
    return names_patient(name) or bool(_SAMPLE_ID.fullmatch(squash(name)))


def names_gene(name: str) -> bool:
    """Whether a column of this name holds gene or probe ids."""
    return bool(_GENE_ID.fullmatch(squash(name)))


def names_labels(name: str) -> bool:
    """Whether a column of this name holds ids of any kind."""
    return names_id(name) or names_gene(name)


def is_summary(label: str) -> bool:
    """Whether a row or column of this label adds up the others."""
    return bool(_SUMMARY.fullmatch(_SPACING.sub("", label.lower())))


def is_count_summary(label: str) -> bool:
    """Whether a row of this label counts the reads that HTSeq, STAR or featureCounts gave to no gene, or to any."""
    return bool(_UNASSIGNED.fullmatch(label))


def make_unique(names: Iterable[str]) -> list[str]:
    """Number the second and later uses of a name."""
    uses: Counter[str] = Counter()
    unique = []
    for name in names:
        candidate = name
        while uses[candidate]:
            uses[name] += 1
            candidate = f"{name} ({uses[name]})"
        uses[candidate] += 1
        unique.append(candidate)
    return unique


def listing(items: Iterable[object], shown: int = 5) -> str:
    """The first few items, for a message."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - shown:,} more" if len(texts) > shown else ""
    return ", ".join(text if len(text) <= 80 else text[:79] + "…" for text in texts[:shown]) + more
