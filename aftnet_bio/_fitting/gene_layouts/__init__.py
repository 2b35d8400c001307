"""Finding the genes in a file, and the columns beside them: in tables, lists, formulas and what R prints."""

import logging
import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from aftnet_bio._fitting.gene_layouts.cells import tidy_rows
from aftnet_bio._fitting.gene_layouts.free_text import from_formula, from_genes_across, from_list, from_pairs
from aftnet_bio._fitting.gene_layouts.tables import from_table
from aftnet_bio._wording import counted
from data_adapters import InputError
from data_adapters._shared.text import is_missing, is_summary
from pathways._shared.tables import gene_share, only_table, user_file

_log = logging.getLogger(__name__)


def read_gene_table(path: Path, is_wanted: Callable[[str], object]) -> pd.DataFrame:
    """Text columns under their names in the file, by gene as it is written. A plain list has no columns.

    `is_wanted` tells the names of the columns that the caller looks for, which help to find the header.
    """
    path = user_file(path, "Check its name.")
    rows = tidy_rows(only_table(path))
    rows = from_formula(rows, path) or from_pairs(rows) or from_genes_across(rows) or rows
    table = from_list(rows)
    table = from_table(rows, path, is_wanted) if table is None else table
    table = table.rename(index=_without_remark)
    unnamed = table.index.map(lambda gene: is_missing(gene) or is_summary(gene)).to_numpy(dtype=bool)
    if unnamed.all():
        raise InputError(f"{path} has no genes. Check that it is the right file.")
    if unnamed.any():
        _log.warning("%s: left out %s without a gene.", path.name, counted(unnamed.sum(), "row"))
    return table[~unnamed]


def _without_remark(gene: str) -> str:
    """A known gene without another name in brackets, or the full stop of its sentence."""
    stem = re.sub(r" \([^()]*\)$|[.:]$", "", gene)
    return stem if stem != gene and gene_share([stem]) else gene
