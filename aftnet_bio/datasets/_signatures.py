"""Which way each gene of a published signature acts, from all the columns that say so."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from aftnet_bio._fitting.gene_layouts import read_gene_table
from aftnet_bio._fitting.gene_tables import numbers_of, one_for_each_gene, symbols
from aftnet_bio._wording import counted, listed, some
from data_adapters import InputError
from data_adapters._shared.text import is_missing, squash

_log = logging.getLogger(__name__)

_OF_MODEL = r"cox|lasso|ridge|regression|(uni|multi)(variate|variable)?|model|signature|os|(rf|df|pf|ds)s"
_BEFORE = rf"({_OF_MODEL}|coxs|(un)?adjusted|crude|estimated|risk|gene|active|final)*"
_AFTER = rf"({_OF_MODEL}|(in|of|for|from)(the)?|death|values?|se|ci|confidenceinterval|persd|hr|β|beta|b|\d)*"
_COEFFICIENT = r"(beta|β|b)?coef(f|ficient)?s?|betas?|β|b|(parameter)?estimates?|(log|ln)(hr|hazardratio)"
# The first kind that a table has gives the weights. Those after it only have to agree.
_KINDS = {
    kind: re.compile(pattern)
    for kind, pattern in {
        "time ratio": f"timeratio{_AFTER}",
        "weight": f"{_BEFORE}weights?{_AFTER}",
        "coefficient": f"{_BEFORE}({_COEFFICIENT}){_AFTER}",
        "hazard ratio": f"{_BEFORE}(a?hr|haz(ard)?ratios?|exp(coef|beta|β|b)){_AFTER}",
        "unnamed": r"s[01]|lambda(min|1se)|x|v1|[01]",
        "score": r"scores?|effect(size)?",
        "direction": r"direction\w*|sign|prognosis",
        "statistic": r"z(score|value)?|statistic",
    }.items()
}
_PROGNOSIS = {
    1.0: r"(high(er)?|increased)?risky?|adverse|poor(er)?|bad|worse|unfavou?rable|harmful|hazardous|short(er)?",
    -1.0: r"(low(er)?|decreased|reduced)risk|protect(ive|ion)?|good|better|favou?rable|long(er)?",
}
_OF_WHAT = r"(prognos[ie]s|prognostic|survival|outcome)?(factors?|genes?)?"
# These may also compare tumours with normal tissue, so they do not turn a coefficient round.
_LEVEL = {1.0: r"up(regulated)?(genes)?|↑", -1.0: r"down(regulated)?(genes)?|↓"}
_SIGNS = {1.0: r"\+|\+?1(\.0)?", -1.0: r"-|-1(\.0)?"}
_NO_WEIGHT = re.compile(r"|no|n|rank|order|index|\w*(id|entrez|chr|chromosome|start|end)|unnamed0")


@dataclass(frozen=True, eq=False)
class _Column:
    name: str
    kind: str
    values: pd.Series  # positive is higher risk


def read_signature(path: Path, species: str = "human") -> pd.Series:
    """Weights by gene, positive for risk."""
    table = _genes_only(read_gene_table(path, _kind), path)
    columns = _columns(table, path)
    if not columns or columns[0].kind == "statistic":
        _check_is_plain_list(table, path)
        _log.info("%s gives no weights or directions, so each gene counts as higher risk, equally.", path.name)
        return pd.Series(dict.fromkeys(symbols(table.index, species), 1.0))
    first, *others = columns
    for other in others:
        if other.kind == first.kind and not np.allclose(other.values, first.values, equal_nan=True):
            names = f"{first.name!r} columns" if first.name == other.name else f"{first.name!r} and {other.name!r}"
            raise InputError(f"{path}: both {names} could be the weights. Keep one.")
    weights, as_ratios = first.values, _doubt_of_ratios(first)
    if first.kind in ("weight", "coefficient", "score") and not (weights < 0).any():  # perhaps sizes without a sign
        kinds = ("direction",) if first.kind == "coefficient" else ("direction", "level")
        weights = weights * next((other.values.to_numpy() for other in others if other.kind in kinds), 1)
    for other in others:
        if len(genes := weights.index[weights.to_numpy() * other.values.to_numpy() < 0]):
            raise InputError(
                f"{path}: the columns {first.name!r} and {other.name!r} disagree about the direction of "
                f"{some(list(genes), 4)}. Keep the column that belongs to the signature, and delete the other."
                + f" {as_ratios}"
                * bool(as_ratios)
            )
    if as_ratios and len(columns) == 1:
        _log.warning("%s: every gene counts as higher risk. %s", path.name, as_ratios)
    _log.info("%s: %s, weighted by %r; positive is higher risk.", path.name, counted(len(table), "gene"), first.name)
    return one_for_each_gene(weights, path, "weight", species)


def _doubt_of_ratios(column: _Column) -> str:
    """Hazard ratios that are taken for coefficients turn every protective gene into a risk."""
    values = column.values
    if column.kind.endswith("ratio") or not (0 < values.min() < 1 < values.max() and 0.5 < values.median() < 2):
        return ""
    return "If these numbers, which lie on both sides of 1, are hazard ratios, name their column 'hazard_ratio'."


def _kind(name: str) -> str | None:
    key = squash(name.replace("(-", " minus "))
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(key)), None)


def _genes_only(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Without a model's other terms, and the genes that glmnet prints as "."."""
    terms = table.index.map(squash)
    if "logscale" in terms:
        raise InputError(
            f"{path} is from a model of survival times, whose positive coefficients mean lower risk. "
            "Give the genes alone, with their signs reversed, as 'weight'."
        )
    if "intercept" in terms:
        _log.warning("%s has an intercept, which no Cox model has. Check that positive is higher risk.", path.name)
    is_zero = (table == ".").all(axis=1).to_numpy() & (table.shape[1] == 1)
    return table[(terms != "intercept") & ~is_zero]


def _columns(table: pd.DataFrame, path: Path) -> list[_Column]:
    """Every column that tells the genes' directions, the best first."""
    names = set(map(squash, table.columns))
    if {"correlationwithscore", "hazardratio"} <= names:  # our genes.tsv, whose other columns are not the genes' own
        sizes = _numbers("hazard_ratio", table["hazard_ratio"], "hazard ratio", path).abs()
        return [_Column("hazard_ratio", "weight", sizes * _signs(table["direction"], _PROGNOSIS).to_numpy())]
    # Our own coefficients are log time ratios, whose sign is opposite to a Cox model's.
    is_of_time = bool(names & {"timeratio", "riskz"}) or (
        list(table.columns) == ["coefficient", "association"] and _holds_numbers(table["association"])
    )
    columns = []
    for name, cells in table.items():
        kind = _kind(str(name))
        if (direction := _direction(str(name), cells, kind, path)) is not None:
            columns.append(direction)
        elif kind:
            values = _numbers(str(name), cells, kind, path)
            columns.append(_Column(str(name), kind, -values if is_of_time and kind == "coefficient" else values))
    columns.sort(key=lambda column: [*list(_KINDS)[:-1], "level", "statistic"].index(column.kind))

    def is_evidence(column: _Column) -> bool:
        """A vague name says nothing against a clear one, nor does the genes' expression in tumours."""
        is_vague = column.kind in ("unnamed", "score", "level") and _kind(column.name) != "direction"
        return not is_vague or column.kind == columns[0].kind

    return list(filter(is_evidence, columns))


def _numbers(name: str, cells: pd.Series, kind: str, path: Path) -> pd.Series:
    values = numbers_of(cells, path)
    if not kind.endswith("ratio"):
        return values
    if (values <= 0).any():
        raise InputError(f"{path} has a ratio of 0 or less in {name!r}. If these are logarithms, name it 'weight'.")
    return values.map(np.log) * (-1 if kind == "time ratio" else 1)


def _direction(name: str, cells: pd.Series, kind: str | None, path: Path) -> _Column | None:
    """Words are a direction under any name. Signs are one only where the name says so."""
    prognosis, level = _signs(cells, _PROGNOSIS), _signs(cells, _LEVEL)
    signs = prognosis.where(prognosis.notna(), level)
    if kind == "direction" or (kind in ("score", "unnamed") and not _holds_numbers(cells)):
        signs = signs.where(signs.notna(), _signs(cells, _SIGNS))
    elif signs.notna().mean() <= 0.5:
        return None
    if len(unread := cells[signs.isna() & ~cells.map(is_missing)]):
        raise InputError(f"{path} has the direction {unread.iloc[0]!r}. Write 'risk' or 'protective'.")
    return _Column(name, "level" if level.notna().any() else "direction", signs)


def _signs(cells: pd.Series, words: dict[float, str]) -> pd.Series:
    texts = cells.str.lower().str.replace(r"[ _:]|\.$|(?<=\w)-", "", regex=True)
    found = [texts.str.fullmatch(f"(?:{pattern}){_OF_WHAT}").to_numpy(dtype=bool) for pattern in words.values()]
    return pd.Series(np.select(found, list(words), np.nan), cells.index)


def _holds_numbers(cells: pd.Series) -> bool:
    return bool(cells.str.match(r"[-+]?[.,]?\d").any())


def _check_is_plain_list(table: pd.DataFrame, path: Path) -> None:
    """Equal weights would be wrong where the file says more in a way that was not understood."""
    unread = [
        repr(name)
        for name, cells in table.items()
        if _holds_numbers(cells) and not _NO_WEIGHT.fullmatch(squash(str(name)))
    ]
    if unread:
        raise InputError(
            f"{path} has numbers in {listed(unread[:4])}, but no column that is known to be the weights. Name that "
            "column 'weight', 'coefficient' or 'hazard_ratio'. For equal weights, give the genes alone."
        )
