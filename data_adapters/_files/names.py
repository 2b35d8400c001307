"""What the names of columns say, however they are spelled."""

import re
from collections import Counter
from collections.abc import Collection, Iterable

from data_adapters._errors import InputError
from data_adapters._spelling import option

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+")
# The GDC's tables since 2025 put the entity before each field.
_GDC_ENTITY = re.compile(r"^(cases|demographic|diagnoses|follow_ups)\.|\.(demographic|diagnoses)$")
_PATIENT_ID = re.compile(
    r"(bcr)?(patient|case|subject|donor|individual|participant)(submitter)?(id|identifier|barcode|number|no|code)?"
    r"|submitterid|pid|patid"
)
_SAMPLE_ID = re.compile(
    r"(bcr|tumor|tcga)?(samples?|specimen|aliquot|array)(id|identifier|barcode|name|number|no)?"
    r"|(tcga)?(id|barcode)|(geo|gsm|sample)(geo)?(id|acc\w*|ass\w*)?|accession"
)
_GENE_ID = re.compile(
    r"(ncbi|hugo|hgnc|official|approved|external|entrez|ensembl|ensg|ilmn|feature)*"
    r"(genes?|symbols?|hugo|entrez|ensembl|feature)(gene)?(symbols?|names?|ids?|stableid)?"
    r"|probe(set)?(ids?|name)?|idref|geneassignment"
)


def words(name: str) -> list[str]:
    """Split a name into lower-case words: `OS.time`, `os_time` and `osTime` give the same."""
    return [word.lower() for word in _WORD.findall(_GDC_ENTITY.sub("", name.lower() if name.isupper() else name))]


def squash(name: str) -> str:
    """A name without its case, separators and padding."""
    return "".join(words(name))


def find_column(columns: Collection[str], name: str) -> str | None:
    """The column that a user means by a name, whatever its case and separators."""
    for key in (str, str.casefold, squash):
        if len(matches := [column for column in columns if key(column) == key(str(name).strip())]) == 1:
            return matches[0]
    return None


def require_id_column(columns: Collection[str], name: str, file: str) -> str:
    """The column that the user named for the ids."""
    if (column := find_column(columns, name)) is None:
        raise InputError(
            f"{file} has no column {name!r} for {option('id_column')}. Its columns are: {listing(columns, 40)}."
        )
    return column


def names_patient(name: str) -> bool:
    """Whether a column of this name holds patient ids."""
    return bool(_PATIENT_ID.fullmatch(squash(name)))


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
    return label.lower().rstrip(":") in {"total", "totals", "grand total", "sum", "mean", "median", "average"}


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
