"""Tell what a file holds from its first lines."""

import re
from collections.abc import Collection
from enum import Enum, auto
from pathlib import Path

import pandas as pd

from data_adapters._clinical.survival.status_words import is_vital_status
from data_adapters._clinical.table import count_outcome_names, outline
from data_adapters._files.names import names_gene, names_id, squash
from data_adapters._files.numbers import is_missing, is_number
from data_adapters._files.text import iter_blocks, open_text
from data_adapters._files.typed import as_rows
from data_adapters._formats.h5ad import is_h5ad
from data_adapters._formats.matrix.grid import head_rows
from data_adapters._formats.matrix.layout import describes_genes
from data_adapters._formats.matrix.orientation import gene_share

CLINICAL_NAME = re.compile(r"clin|surv|pheno|outcome|follow", re.I)
_SAMPLES_NAME = re.compile(r"sample_?(info|sheet|annot|table)|meta_?data|coldata|^(samples|patients)(\.|$)|pdata", re.I)
_COLUMNS_INSPECTED = 1000
_CELLS_INSPECTED = 20_000


class Kind(Enum):
    H5AD = auto()
    SERIES_MATRIX = auto()
    SOFT = auto()
    PLATFORM = auto()
    SAMPLE_COUNTS = auto()  # one sample, from STAR or HTSeq
    SAMPLE_SHEET = auto()  # the GDC's list of files and samples
    FOLLOW_UPS = auto()  # the GDC's follow_up.tsv
    STUDY_META = auto()  # cBioPortal's description of a data file
    MATRIX = auto()
    COMBINED = auto()  # expression and survival
    CLINICAL = auto()  # survival
    SAMPLES = auto()  # about samples or patients, with no survival that we recognise
    OTHER = auto()


# The kinds that announce themselves. The first that fits wins.
_MARKS = {
    Kind.SERIES_MATRIX: r'(?im)^"?!(series_matrix_table_begin|sample_geo_accession"?[\t,;])|^"?!series_\w+"?[\t,;]',
    Kind.SOFT: r"(?im)^\^(DATABASE|SERIES|SAMPLE)\b",
    Kind.PLATFORM: r"(?i)\A\s*(\^PLATFORM|\^Annotation|#ID =)",
    Kind.SAMPLE_COUNTS: r"\AENS[A-Z]*G\d+(\.\d+)?\t\d+\n",  # from HTSeq
    Kind.STUDY_META: r"(?m)^(cancer_study_identifier|genetic_alteration_type) ?:",
}


def _table_kind(rows: list[list[str]], name: str, named: Collection[str]) -> Kind:
    start, variables, _ = outline(rows, named)
    header, body = rows[start][:_COLUMNS_INSPECTED], rows[start + 1 :]
    keys = set(map(squash, header))
    if {"geneid", "unstranded"} <= keys:
        return Kind.SAMPLE_COUNTS
    if {"filename", "sampleid"} <= keys:
        return Kind.SAMPLE_SHEET
    if "daystofollowup" in keys and "vitalstatus" not in keys:
        return Kind.FOLLOW_UPS
    if count_outcome_names(variables, named) >= 2:
        return Kind.COMBINED if gene_share(variables) > 0.5 else Kind.CLINICAL
    if CLINICAL_NAME.search(name) or _SAMPLES_NAME.search(name):
        return Kind.SAMPLES
    worded = (j for j in range(len(header)) if not any(j < len(row) and is_number(row[j]) for row in body[:1]))
    columns = ([row[j] for row in body if j < len(row) and not is_missing(row[j])] for j in worded)
    if keys & {"characteristics", "icgcspecimenid"} or (
        any(map(is_vital_status, columns)) and gene_share(header) < 0.5
    ):
        return Kind.SAMPLES
    numeric = [
        j
        for j, label in enumerate(header)
        if j and not describes_genes(label) and any(j < len(row) and is_number(row[j]) for row in body[:20])
    ]
    described = sum(map(describes_genes, header[1:]))
    if numeric and len(numeric) >= (len(header) - 1 - described) / 2:
        return Kind.MATRIX
    if any(map(names_gene, header[1:])):
        return Kind.PLATFORM
    return Kind.SAMPLES if any(map(names_id, header)) else Kind.OTHER


def kind_of_typed(table: pd.DataFrame, name: str, named: Collection[str]) -> Kind:
    rows = as_rows(table.head(min(200, 3 + _CELLS_INSPECTED // (1 + table.shape[1]))), name)
    return _table_kind(rows, name, named) if rows else Kind.OTHER


def kind_of(path: Path, named: Collection[str]) -> Kind:
    """Return what a file holds. `named` are the survival columns that the user named."""
    if is_h5ad(path):
        return Kind.H5AD
    with open_text(path, path.name) as stream:
        text = next(iter_blocks(stream, path.name), "")
    for kind, mark in _MARKS.items():
        if re.search(mark, text[: 2**16]):
            return kind
    rows, _, _ = head_rows(text, path.name)
    return _table_kind(rows, path.name, named) if rows else Kind.OTHER
