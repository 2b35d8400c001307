"""Tables that know their types. A DataFrame, Parquet, R and .h5ad all hand on a DataFrame with its ids in front."""

import datetime
import hashlib
import re
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from data_adapters._files import limits
from data_adapters._files.numbers import is_missing, is_number, is_plus

# For each categorical column, the level that each of its cells stands for.
Levels: TypeAlias = dict[str, pd.Series]
_LIKE_THOUSANDS = re.compile(r"-?\d{1,3}\.\d{3}")


@dataclass(frozen=True)
class Labelled:
    """A code with its value label. A status is read from both, and a covariate keeps the label."""

    code: str
    label: str

    def __str__(self) -> str:
        return f"{self.code}: {self.label}"


def with_ids(frame: pd.DataFrame) -> pd.DataFrame:
    """Move the index into the first columns, unless it only counts the rows. Of several headers, the finest is kept."""
    header = max(map(frame.columns.get_level_values, range(frame.columns.nlevels)), key=pd.Index.nunique)
    if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
        header = [*frame.index.names, *header]
        frame = pd.concat([frame.index.to_frame(), frame], axis=1)
    return frame.set_axis(list(map(cell_text, header)), axis=1)


def cell_text(value: Any) -> str:
    """A value in the one spelling that leaves nothing to guess."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, float) and value == value:
        text = repr(float(value)).removesuffix(".0")
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text
    if pd.isna(value) is True:
        return ""
    if isinstance(value, datetime.timedelta):
        return f"{cell_text(value / datetime.timedelta(days=1))} days"
    return value.isoformat().removesuffix("T00:00:00") if isinstance(value, datetime.date) else str(value)


def as_text(frame: pd.DataFrame, name: str) -> np.ndarray:
    """The cells in which ids, statuses and other words are looked for."""
    limits.check_text_cells(frame.size, name)
    cells = np.fromiter(map(cell_text, frame.astype(object).to_numpy().flat), object, frame.size).reshape(frame.shape)
    # A factor stores a long level once, but later steps copy it for each cell.
    limits.check_size(sum(map(len, cells.flat)), limits.MAX_TEXT_BYTES, f"The text in {name}")
    return cells


def as_rows(frame: pd.DataFrame, name: str) -> list[list[str]]:
    """The header and the non-empty rows."""
    return list(filter(any, [list(frame.columns), *as_text(frame, name).tolist()]))


def number_columns(frame: pd.DataFrame) -> np.ndarray:
    return np.array([dtype.kind in "iuf" for dtype in frame.dtypes], dtype=bool)


def levels_of(frame: pd.DataFrame) -> Levels:
    """The declared categories, without the words for a missing value. Such a word alone makes no factor of numbers."""
    levels = {}
    for name, dtype in frame.dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype):
            labels = {
                cell_text(level): level.label if isinstance(level, Labelled) else cell_text(level)
                for level in dtype.categories
            }
            dash = "-" if any(map(is_plus, labels.values())) else None
            known = list(dict.fromkeys(label for label in labels.values() if not is_missing(label) or label == dash))
            if dtype.ordered or set(labels) == set(known) or not all(map(is_number, known)):
                typed = pd.CategoricalDtype(pd.Index(known, dtype=object), dtype.ordered)
                series = pd.Series(labels, dtype=object)
                levels[str(name).strip()] = series.where(series.isin(known)).astype(typed)
    return levels


def checksum(frame: pd.DataFrame, name: str) -> str:
    """The SHA-256 of a table in memory."""
    is_number = number_columns(frame)
    digest = hashlib.sha256(repr([*frame.columns, *as_text(frame.iloc[:, ~is_number], name).flat]).encode())
    digest.update(np.ascontiguousarray(frame.iloc[:, is_number].to_numpy(float, na_value=np.nan).T).ravel().data)
    return digest.hexdigest()
