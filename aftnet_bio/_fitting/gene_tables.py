"""Users' files of genes: lists, disease scores, penalty weights and coefficients."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from aftnet_bio._fitting.gene_layouts import read_gene_table
from aftnet_bio._fitting.gene_layouts.tables import UNNAMED
from aftnet_bio._wording import counted
from data_adapters import InputError
from data_adapters._shared.options import option
from data_adapters._shared.text import is_missing, parse_numbers, squash
from pathways._shared.tables import current_symbols

_log = logging.getLogger(__name__)

# Header names, best first, in lower case without punctuation.
_SCORE_NAMES = ("score", "scoregda", "gdascore", "globalscore", "relevancescore", "confidence", "probability", "weight")
_DISEASE_NAMES = ("diseasename", "disease")
COEFFICIENT_NAMES = ("coefficient", "coef", "beta", "estimate")
WEIGHT_NAMES = ("penaltyweight", "weight", "penaltyfactor")


def read_gene_ids(path: Path) -> pd.Index:
    """As they are written."""
    return read_gene_table(path, lambda _: False).index


def read_gene_list(path: Path, species: str = "human") -> list[str]:
    """Current symbols in the file's order, each once."""
    return list(dict.fromkeys(symbols(read_gene_ids(path), species)))


def read_gene_values(path: Path, names: Sequence[str], species: str = "human") -> pd.Series:
    """The column with the first of `names` that the file has, by gene."""
    table = read_gene_table(path, lambda name: squash(name) in map(squash, names))
    if (cells := _first_column(table, [*names, UNNAMED], path)) is None:
        raise InputError(f"{path} lists genes, but has no column named {names[0]!r}. Add one.")
    return one_for_each_gene(numbers_of(cells, path), path, names[0], species)


def read_disease_genes(path: Path, disease: str | None = None, species: str = "human") -> pd.Series:
    """Each gene's best score among the diseases that match `disease`. A plain list scores 1."""
    table = read_gene_table(path, lambda name: squash(name) in _SCORE_NAMES)
    cells, diseases = (_first_column(table, names, path) for names in ([*_SCORE_NAMES, UNNAMED], _DISEASE_NAMES))
    if cells is None and len(table.columns):
        raise InputError(f"{path} has no recognisable header. Name its columns 'gene' and 'score'.")
    table = pd.DataFrame({"value": "1" if cells is None else cells, "disease": diseases}, table.index)
    if diseases is not None:
        table = _rows_for_disease(table, disease, path)
    elif disease is not None:
        raise InputError(
            f"{path} has no disease column, so {option('disease')} has nothing to match. Leave that option out."
        )
    scores = numbers_of(table["value"], path)
    if not (usable := scores > 0).any():
        raise InputError(f"{path} has no gene with a positive score. Give scores where higher means stronger evidence.")
    if not usable.all():
        _log.info("%s: left out %s without a positive score.", path.name, counted((~usable).sum(), "row"))
    return scores[usable].set_axis(symbols(scores.index[usable], species)).groupby(level=0).max()


def one_for_each_gene(numbers: pd.Series, path: Path, name: str, species: str) -> pd.Series:
    values = pd.Series(numbers.to_numpy(), symbols(numbers.index, species))
    if values.isna().any():
        raise InputError(f"{path} has no {name} for {values.index[values.isna()][0]}. Fill it in, or drop the row.")
    if not values.index.is_unique:
        raise InputError(f"{path} has several rows for {values.index[values.index.duplicated()][0]}. Keep one.")
    return values


def symbols(ids: pd.Index, species: str) -> list[str]:
    return ids.map(current_symbols(ids, "Gene table", species)).tolist()


def numbers_of(cells: pd.Series, path: Path) -> pd.Series:
    """As papers print them: with an interval or a standard error behind, or with a power of ten."""
    texts = cells.str.replace(r"(?<=\d)\**\s*[(\[±].*|(?<=^[-+])\s+", "", regex=True)
    numbers = parse_numbers(texts.str.replace(r"\s*[×x*]\s*10\^?(?=[-−])", "e", regex=True).tolist(), str(path))
    for cell in cells[~np.isfinite(numbers)]:
        if not is_missing(cell):
            raise InputError(f"{path} has {cell!r} where a number belongs. Correct that cell.")
    return pd.Series(numbers, cells.index)


def _first_column(table: pd.DataFrame, names: Sequence[str], path: Path) -> pd.Series | None:
    for name in names:
        found = table.loc[:, [squash(column) == squash(name) for column in table.columns]]
        if found.shape[1] > 1:
            raise InputError(f"{path} has several columns named {name!r}. Keep one.")
        if found.shape[1]:
            return found.iloc[:, 0]
    return None


def _rows_for_disease(table: pd.DataFrame, disease: str | None, path: Path) -> pd.DataFrame:
    names = table["disease"].str.casefold()
    examples = "; ".join(table["disease"].value_counts().index[:5])
    if disease is None:
        if names.nunique() > 1:
            raise InputError(
                f"{path} covers {names.nunique():,} diseases, such as: {examples}. "
                f"Choose with {option('disease', 'TEXT')}, which keeps the diseases with a word that starts with TEXT."
            )
        return table
    chosen = table[names.str.contains(rf"(?<!\w){re.escape(disease.casefold())}")]
    if chosen.empty:
        raise InputError(
            f"No disease in {path} has {disease!r} in its name. Try {option('disease')} with part of: {examples}."
        )
    matched = chosen["disease"].value_counts().index
    _log.info("%r matches %s in %s: %s", disease, counted(len(matched), "disease"), path.name, "; ".join(matched[:8]))
    return chosen
