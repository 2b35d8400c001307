"""Weights and signs from the columns beside an edge's genes."""

import logging
import re

import numpy as np

from data_adapters import InputError
from data_adapters._shared.text import is_missing, parse_numbers, split_numbers
from pathways._tables import Table

_log = logging.getLogger(__name__)

WEIGHT_NAMES = ("weight", "edgeweight", "weights", "combinedscore", "score", "confidence", "strength", "correlation")
SIGN_NAMES = ("sign", "mor", "effect", "regulation", "interaction", "interactiontype", "relation", "mode", "type")
_FLAG_NAMES = (("consensusstimulation", "consensusinhibition"), ("isstimulation", "isinhibition"))
VALUE_NAMES = frozenset(WEIGHT_NAMES).union(SIGN_NAMES, *_FLAG_NAMES)
# For these a larger number is not a stronger edge.
_NOT_A_WEIGHT = re.compile(
    r"(adj)?[pq](val.*|adj)?|fdr|dist(ance)?|cost|rank|pmids?|pubmed.*|references?|year|(edge)?id"
)
_REFERENCES = re.compile(r"((pmid|pubmed):? ?)?[1-9]\d{4,8}([;,| ]+((pmid|pubmed):? ?)?\d{5,9})*;?", re.IGNORECASE)
_POSITIVE = re.compile(r"\+|-+>|pos(itive)?|up|(activat|stimulat|up.?regulat|increas|induc).*|expression")
_NEGATIVE = re.compile(r"[-−–]|-+\||neg(ative)?|down|(inhibit|repress|suppress|inactivat|down.?regulat|decreas).*")
_UNSIGNED = re.compile(r"0|p[pdr]|interacts?([ _-]?with)?|bind(s|ing)?|in-complex-with|controls-.*")
_TRUE = re.compile(r"1([.,]0+)?|t(rue)?|y(es)?|x|wahr|vrai|verdadero", re.IGNORECASE)
_FALSE = re.compile(r"0([.,]0+)?|f(alse)?|no?|falsch|faux|falso", re.IGNORECASE)
_STRING_FULL_SCORE = 1000


def sign_of(word: str) -> int:
    """Read "+", "-1", "inhibits" and the like. Any other word has no sign."""
    word = word.strip().lower()
    if re.fullmatch(r"[+\-−]?1([.,]0+)?", word):
        return -1 if word[0] in "-−" else 1
    return 1 if _POSITIVE.fullmatch(word) else -1 if _NEGATIVE.fullmatch(word) else 0


def is_interaction(word: str) -> bool:
    return bool(sign_of(word) or _UNSIGNED.fullmatch(word.lower()))


def edge_values(table: Table, others: list[int], name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's weight (0 for no edge) and sign. `others` are the columns that do not hold its two genes."""
    weight_column, sign_column = table.find(WEIGHT_NAMES), table.find(SIGN_NAMES)
    if weight_column is not None and all(
        is_missing(cell) or cell in [*"ABCDE"] for cell in table.column(weight_column)
    ):
        _log.warning(
            "%s: %s holds grades or nothing, so it is not used as weights.", name, _label(table, weight_column)
        )
        weight_column, others = None, [column for column in others if column != weight_column]
    flags = next((pair for pair in _FLAG_NAMES if set(pair) <= set(table.names)), None)
    if weight_column is None and sign_column is None and flags is None:
        weight_column, sign_column = _unnamed_values(table, others, name)

    weights, signs = np.ones(len(table.rows)), np.zeros(len(table.rows), dtype=int)
    if flags:
        stimulates, inhibits = (_flags(table.column(table.names.index(flag)), name) for flag in flags)
        signs = stimulates - inhibits
    elif sign_column is not None:
        signs = _signs(table.column(sign_column), name)
    if weight_column is not None:
        weights = _weights(table, weight_column, name)
    if (weights < 0).any():
        if ((weights < 0) & (signs > 0)).any():
            raise InputError(f"{name} has a negative weight on an activating edge. Keep the sign in one column only.")
        signs = np.where(signs == 0, np.sign(weights), signs).astype(int)
    _log.info(
        "%s: weights from %s; %d positive and %d negative rows.",
        *(name, _label(table, weight_column), (signs > 0).sum(), (signs < 0).sum()),
    )
    return np.abs(weights), signs


def _label(table: Table, column: int | None) -> str:
    if column is None:
        return "no column (all 1)"
    return f"column {table.names[column]!r}" if table.names else f"column {column + 1}"


def _unnamed_values(table: Table, others: list[int], name: str) -> tuple[int | None, int | None]:
    """Tell the weight column and the sign column from what they hold."""
    filled = [column for column in others if any(table.column(column))]
    if table.names and (len(filled) > 1 or any(_NOT_A_WEIGHT.fullmatch(table.names[column]) for column in filled)):
        ignored = ", ".join(table.names[column] for column in filled[:8])
        _log.warning("%s: no column is named weight or sign, so all edges count alike. Not used: %s.", name, ignored)
        return None, None
    for column in [column for column in filled if _holds_references(table.column(column))]:
        _log.warning(
            "%s: %s looks like PubMed or other ids and is not used. If it holds weights, name it weight in a header.",
            *(name, _label(table, column)),
        )
        filled.remove(column)
    weights = [column for column in filled if _holds_weights(table.column(column), name)]
    signs = [column for column in filled if column not in weights]
    if len(weights) > 1 or len(signs) > 1:
        raise InputError(
            f"{name} has several columns that could be the weight or the sign. "
            "Add a header row that names the columns source, target, weight and sign."
        )
    return next(iter(weights), None), next(iter(signs), None)


def _holds_references(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return sum(bool(_REFERENCES.fullmatch(cell)) for cell in filled) > 0.8 * len(filled)


def _holds_weights(cells: list[str], name: str) -> bool:
    numbers = split_numbers(cells, name)[0]
    numbers = numbers[~np.isnan(numbers)]
    only_signs = np.isin(numbers, (-1, 0, 1)).all() and ((numbers < 0).any() or len(numbers) < len(cells))
    return not only_signs


def _weights(table: Table, column: int, name: str) -> np.ndarray:
    weights = parse_numbers(table.column(column), f"{name}, {_label(table, column)}")
    if not np.isfinite(weights).all():
        row = " ".join(table.rows[int(np.argmin(np.isfinite(weights)))]).strip()
        raise InputError(f"{name}: the row {row[:80]!r} has no finite weight. Give one on every row, or on none.")
    # STRING writes the same score as 0.9 in its web export and as 900 in its downloads.
    if table.names[column : column + 1] == ["combinedscore"] and weights.max() > 1:
        _log.info("%s: STRING scores are divided by %d.", name, _STRING_FULL_SCORE)
        return weights / _STRING_FULL_SCORE
    return weights


def _signs(cells: list[str], name: str) -> np.ndarray:
    words = sorted(set(cells))
    numbers = np.nan_to_num(split_numbers(words, name)[0])
    sign = {word: int(np.sign(number)) or sign_of(word) for word, number in zip(words, numbers, strict=True)}
    if unknown := [word for word in words if not (sign[word] or is_interaction(word) or is_missing(word))]:
        if numeral := next((word for word in unknown if re.fullmatch(r"\W*[1-9][\d\W]*", word)), None):
            raise InputError(f"{name}: {numeral!r} is not a sign. Write signs as 1, -1 or 0.")
        _log.warning("%s: these kinds of edge are taken as unsigned: %s.", name, ", ".join(unknown[:8]))
    return np.array([sign[cell] for cell in cells])


def _flags(cells: list[str], name: str) -> np.ndarray:
    for cell in dict.fromkeys(cells):
        if not (_TRUE.fullmatch(cell) or _FALSE.fullmatch(cell) or is_missing(cell)):
            raise InputError(f"{name}: {cell!r} is neither true nor false. Write stimulation and inhibition as 1 or 0.")
    return np.array([bool(_TRUE.fullmatch(cell)) for cell in cells], dtype=int)
