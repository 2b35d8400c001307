"""Tables with a number for each gene: disease scores, penalty weights and coefficients."""

import logging
import re
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from aftnet_bio._wording import counted
from data_adapters import InputError
from data_adapters._shared.gene_ids import known_share
from data_adapters._shared.options import option
from data_adapters._shared.text import is_missing, is_summary, parse_numbers, squash
from pathways._shared.tables import Rows, current_symbols, is_comment, only_table, split_header, trim, user_file

_log = logging.getLogger(__name__)

# Header names, best first, in lower case without punctuation.
_GENE_NAMES = ("genesymbol", "symbol", "gene", "genes", "genename", "hgncsymbol", "geneid", "entrez", "entrezid")
_SCORE_NAMES = ("score", "scoregda", "gdascore", "globalscore", "relevancescore", "confidence", "probability", "weight")
_DISEASE_NAMES = ("diseasename", "disease")
COEFFICIENT_NAMES = ("coefficient", "coef", "beta", "estimate")
WEIGHT_NAMES = ("penaltyweight", "weight", "penaltyfactor")
_SIGNATURE_COLUMNS: dict[str, Sequence[str]] = {
    "time ratio": ("timeratio",),
    "weight": ("weight",),
    "hazard ratio": ("hazardratio", "hr"),
    "direction": ("direction", "sign", "effect", "prognosis"),
}
_ANY_SIGNATURE_COLUMN = (*COEFFICIENT_NAMES, "loghr", "loghazardratio", "score", *chain(*_SIGNATURE_COLUMNS.values()))
_RISK_WORDS = ("risk", "highrisk", "adverse", "poor", "bad", "unfavourable", "unfavorable", "up", "+", "1", "+1")
_PROTECTIVE_WORDS = ("protective", "lowrisk", "good", "favourable", "favorable", "down", "-", "-1")
_SIGNS = dict.fromkeys(_RISK_WORDS, 1.0) | dict.fromkeys(_PROTECTIVE_WORDS, -1.0)


def read_gene_values(path: Path, names: Sequence[str], species: str = "human") -> pd.Series:
    """The column with the first of `names` that the file has, by gene."""
    table = _read_columns(path, {"value": [squash(name) for name in names]})
    if "value" not in table:
        raise InputError(f"{path} lists genes, but has no column named {names[0]!r}. Add one.")
    return _one_for_each_gene(_numbers(table["value"], path), table["gene"], path, names[0], species)


def read_signature(path: Path, species: str = "human") -> pd.Series:
    """Weights by gene, positive for risk. A direction decides the sign; else a number is read as a Cox model's."""
    table = _read_columns(path, _SIGNATURE_COLUMNS | {"value": _ANY_SIGNATURE_COLUMN, "association": ("association",)})
    if "value" not in table:
        raise InputError(f"{path} lists genes, but not which way they act. Add a column named 'weight' or 'direction'.")
    kind = next(kind for kind in ("time ratio", "weight", "hazard ratio", "value") if kind in table)
    has_numbers = "direction" not in table or not table[kind].equals(table["direction"])
    weights = _numbers(table[kind], path) if has_numbers else np.ones(len(table))
    if kind.endswith("ratio"):
        if (weights <= 0).any():
            raise InputError(f"{path} has a ratio of 0 or less. If these are logarithms, name their column 'weight'.")
        weights = np.log(weights)
    # Our own coefficients are log time ratios, whose sign is opposite to a Cox model's. Our tables are known by these.
    if kind == "time ratio" or (kind == "value" and "association" in table):
        weights = -weights
    if "direction" in table:
        weights = np.abs(weights) * _signs(table["direction"], path)
    return _one_for_each_gene(weights, table["gene"], path, "weight", species)


def _signs(directions: pd.Series, path: Path) -> np.ndarray:
    words = directions.str.lower().str.replace("−", "-").str.replace(r"[ _]|(?<=\w)-|\.0$", "", regex=True)
    signs = words.map(_SIGNS)
    if signs.isna().any():
        raise InputError(
            f"{path} has the direction {directions[signs.isna()].iloc[0]!r}. Write 'risk' or 'protective'."
        )
    return signs.to_numpy(dtype=float)


def _one_for_each_gene(numbers: np.ndarray, genes: pd.Series, path: Path, name: str, species: str) -> pd.Series:
    values = pd.Series(numbers, index=_symbols(genes, species))
    if values.isna().any():
        raise InputError(f"{path} has no {name} for {values.index[values.isna()][0]}. Fill it in, or drop the row.")
    if not values.index.is_unique:
        raise InputError(f"{path} has several rows for {values.index[values.index.duplicated()][0]}. Keep one.")
    return values


def read_gene_list(path: Path, species: str = "human") -> list[str]:
    return _symbols(_read_columns(path, {})["gene"], species)


def read_disease_genes(path: Path, disease: str | None = None, species: str = "human") -> pd.Series:
    """Each gene's best score among the diseases that match `disease`. A plain list scores 1."""
    table = _read_columns(path, {"value": _SCORE_NAMES, "disease": _DISEASE_NAMES})
    if "disease" in table:
        table = _rows_for_disease(table, disease, path)
    elif disease is not None:
        raise InputError(
            f"{path} has no disease column, so {option('disease')} has nothing to match. Leave that option out."
        )

    scores = _numbers(table["value"], path) if "value" in table else np.ones(len(table))
    usable = np.nan_to_num(scores) > 0
    if not usable.any():
        raise InputError(f"{path} has no gene with a positive score. Give scores where higher means stronger evidence.")
    if not usable.all():
        _log.info("%s: left out %s without a positive score.", path.name, counted((~usable).sum(), "row"))
    return pd.Series(scores[usable], index=_symbols(table["gene"][usable], species)).groupby(level=0).max()


def _symbols(ids: pd.Series, species: str) -> list[str]:
    return ids.map(current_symbols(ids, "Gene table", species)).tolist()


def _numbers(cells: pd.Series, path: Path) -> np.ndarray:
    numbers = parse_numbers(cells.tolist(), str(path))
    for cell in cells[~np.isfinite(numbers)]:
        if not is_missing(cell):
            raise InputError(f"{path} has {cell!r} where a number belongs. Correct that cell.")
    return numbers


def _read_columns(path: Path, wanted: Mapping[str, Sequence[str]]) -> pd.DataFrame:
    """Text columns by role. Without a header, the file must be one of the layouts that need none."""
    path = user_file(path, "Check its name.")
    rows = trim(only_table(path))
    if len(rows) > 1 and not set(map(squash, rows[0])) & set(_GENE_NAMES) and _has_row_names(rows):
        rows[0] = ["gene", *rows[0][1 if rows[0][0] == "" else 0 :]]
    roles = {"gene": _GENE_NAMES, **wanted}

    def is_header(names: list[str]) -> bool:
        has_value = "value" not in wanted or len(names) == 1 or not set(names).isdisjoint(wanted["value"])
        return has_value and not set(names).isdisjoint(_GENE_NAMES)

    header, rows = split_header(rows, is_header)
    if header:
        found = {role: [header.index(name) for name in names if name in header] for role, names in roles.items()}
        columns = {role: places[0] for role, places in found.items() if places}
        if longer := [row for row in rows if len(row) > len(header)]:
            raise InputError(
                f"{path}: the row {' '.join(longer[0])[:80]!r} has more cells than the header. Name them all."
            )
    else:
        rows = [row for row in rows if not is_comment(row)]
        columns = _columns_without_header(rows, path, wanted.get("value", ("value",))[0])
    cells = {role: [row[at] if at < len(row) else "" for row in rows] for role, at in columns.items()}
    table = pd.DataFrame(cells, dtype=object)
    unnamed = table["gene"].map(lambda cell: is_missing(cell) or is_summary(cell)).astype(bool)
    if unnamed.all():
        raise InputError(f"{path} has a header but no genes. Check that it is the right file.")
    if unnamed.any():
        _log.warning("%s: left out %s without a gene.", path.name, counted(unnamed.sum(), "row"))
    return table[~unnamed]


def _has_row_names(rows: Rows) -> bool:
    """R and pandas write the genes under an empty heading, or under none."""
    is_unnamed = rows[0][0] == "" or len(rows[0]) + 1 == len(rows[1]) > 2
    return is_unnamed and known_share([row[0] for row in rows[1:]]) > 0.5


def _columns_without_header(rows: Rows, path: Path, value_name: str) -> dict[str, int]:
    widths = {len(row) for row in rows}
    if widths in ({5}, {7}) and rows[0][2].startswith(("DOID:", "ICD10:", "AmyCo:")):
        # The DISEASES database. Its text-mining channel ends in a link, after the confidence.
        return {"gene": 1, "disease": 3, "value": len(rows[0]) - (2 if rows[0][-1].startswith("http") else 1)}
    if rows and known_share([row[0] for row in rows]) > 0.5:
        if widths == {1}:
            return {"gene": 0}
        if widths == {2} and re.fullmatch(r"[\d.,eE+-]+", rows[0][1]):
            return {"gene": 0, "value": 1}
    raise InputError(f"{path} has no recognisable header. Name its columns 'gene' and {value_name!r}.")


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
