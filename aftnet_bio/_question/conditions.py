"""Conditions on a clinical column, such as "age >= 50" or "stage in II,III". They are parsed, and never evaluated."""

import operator
import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._model.factors import Factor, as_labels, read_factor
from aftnet_bio._wording import one_line, some
from data_adapters import InputError
from data_adapters._shared.text import find_column

MAX_LENGTH = 2000
_MAX_LISTED = 40
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SYNONYMS = {"=": "==", "≤": "<=", "≥": ">=", "≠": "!="}
_OPERATOR = re.compile(r"<=|>=|==|!=|[<>=≤≥≠]|(?<=\s)(?:not\s+)?in(?=[\s(\[{])", re.IGNORECASE)
_QUOTED = r"\"[^\"]*\"|'[^']*'|“[^”]*”|‘[^’]*’|`[^`]*`"
_ITEM = re.compile(rf"\s*({_QUOTED})\s*(?:,|$)|([^,]*)(?:,|$)")
_BRACKETED = re.compile(r"\((.*)\)|\[(.*)\]|\{(.*)\}", re.DOTALL)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_SUBLEVEL = re.compile(r"(.*[\dIV])[a-c]\d?", re.IGNORECASE)
_PLAIN_NAME = re.compile(r"\w(?:[^<>=!~]*[\w)\]%])?")
_JOINED = re.compile(r"\s(and|or)\s|[&|]", re.IGNORECASE)
_GRAMMAR = (
    'Write a column, one of == != < <= > >= and a value, as in "age >= 50"; or list levels after "in" or "not in", '
    'as in "stage in II,III". On a command line, put the whole condition in quotes.'
)


@dataclass(frozen=True, eq=False)
class Selection:
    """Who meets a condition, and of whom that cannot be told. No patient has the `absent` values that it names."""

    meets: NDArray[np.bool_]
    unknown: NDArray[np.bool_]
    absent: list[str]
    factor: Factor


@dataclass(frozen=True)
class Condition:
    column: str
    operator: str
    values: tuple[str, ...]

    def select(self, cells: pd.Series) -> Selection:
        factor = read_factor(cells)
        unknown = factor.values.isna().to_numpy()
        if self.operator in _ORDERS:
            return Selection(_ORDERS[self.operator](*self._on_one_scale(cells, factor)), unknown, [], factor)
        # A cell that reads as unknown, such as a stage of X, can still be named as it is written.
        having = {value: has_level(factor, value) | as_labels(cells).isin([value]).to_numpy() for value in self.values}
        named = np.any(list(having.values()), axis=0)
        absent = [value for value, rows in having.items() if not rows.any()]
        return Selection(
            named if self.operator in ("==", "in") else ~named & ~unknown, unknown & ~named, absent, factor
        )

    def unnamed_sublevels(self, factor: Factor) -> list[str]:
        """Levels such as IIA, where the condition names only II."""
        if self.operator in _ORDERS:
            return []
        named = {factor.level(value) for value in self.values}
        stems = {level: _SUBLEVEL.fullmatch(level) for level in factor.levels if level not in named}
        return [level for level, stem in stems.items() if stem and factor.level(stem[1]) in named - {None}]

    def hint(self) -> str:
        """What may have been meant by a value that cannot be used."""
        if any(_JOINED.search(value) for value in self.values):
            return " Give each condition by itself: patients must meet them all."
        is_list = self.operator in ("==", "!=") and "," in self.values[0]
        return f' For several levels, write "{self.column} {"not " * (self.operator == "!=")}in A,B".' * is_list

    def _on_one_scale(self, cells: pd.Series, factor: Factor) -> tuple[np.ndarray, float]:
        [value] = self.values
        if all(map(_NUMBER.fullmatch, factor.levels)):
            if not _NUMBER.fullmatch(value):
                remedy = self.hint() or " Write it without a unit, and with a point for decimals."
                raise InputError(f"{self.column} holds numbers, and {one_line(value, 60)!r} is not one.{remedy}")
            # In single precision, a cell of 0.3 is not quite the 0.3 that was typed.
            limit = float(np.float32(value) if cells.dtype == np.float32 else value)
            return factor.values.astype(float).to_numpy(), limit
        if cells.dtype == "category" and cells.cat.ordered:
            if (level := factor.level(value)) is None:
                raise InputError(f"{self.column} has no level {value!r}. Its levels are: {listed_levels(factor)}.")
            return factor.values.cat.codes.mask(factor.values.isna()).to_numpy(dtype=float), factor.levels.index(level)
        raise InputError(
            f"{self.column} holds levels without an order, so {self.operator} has no meaning for it. Name those to "
            f'keep, as in "{self.column} in A,B". Its levels are: {listed_levels(factor)}.'
        )


def parse(text: str, columns: Collection[str]) -> Condition:
    """A column's name may itself hold an operator, as "age in years" does, so the columns decide where it ends.

    If none fits, the condition has the name as it was typed.
    """
    if not isinstance(text, str) or len(text) > MAX_LENGTH:
        raise InputError(f"A condition is text of at most {MAX_LENGTH:,} characters. {_GRAMMAR}")
    splits = [(_unquoted(text[: sign.start()]), sign) for sign in _OPERATOR.finditer(text)]
    found = [(name, sign) for name, sign in splits if name in columns]
    # find_column overlooks punctuation, so it would take "!age", "-age" and "age ~" for the column itself.
    plain = [(name, sign) for name, sign in splits if _PLAIN_NAME.fullmatch(name)]
    found += [(column, sign) for name, sign in plain if (column := find_column(columns, name))] + plain[:1]
    if not found:
        raise InputError(f"This is not a condition. {_GRAMMAR}")
    column, sign = found[0]
    word, rest = " ".join(sign[0].lower().split()), text[sign.end() :].strip()
    values = _items(rest) if word.endswith("in") else [_unquoted(rest)]
    if not values or not all(values):
        raise InputError(f"The condition lacks a value. {_GRAMMAR}")
    return Condition(column, _SYNONYMS.get(word, word), tuple(values))


def has_level(factor: Factor, value: str) -> NDArray[np.bool_]:
    if factor.is_number:
        return factor.values.to_numpy() == (float(value) if _NUMBER.fullmatch(value) else np.nan)
    return factor.values.isin([factor.level(value) or ""]).to_numpy()


def levels_of(factor: Factor) -> list[str]:
    return factor.levels or as_labels(factor.values.dropna().drop_duplicates().sort_values()).tolist()


def listed_levels(factor: Factor) -> str:
    return some([one_line(level, 60) for level in levels_of(factor)], _MAX_LISTED) or "none"


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if re.fullmatch(_QUOTED, text) else text


def _items(text: str) -> list[str]:
    if bracketed := _BRACKETED.fullmatch(text):
        text = "".join(filter(None, bracketed.groups()))
    return [item for found in _ITEM.finditer(text) if (item := _unquoted(found[1] or found[2]))]
