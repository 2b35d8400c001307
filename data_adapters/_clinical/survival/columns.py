"""The columns of a table that may hold times or statuses, by their names and by their cells."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import pandas as pd

from data_adapters._clinical.survival.calendar import calendar_kind
from data_adapters._clinical.survival.legend import split_legend
from data_adapters._clinical.survival.status_words import DEATHS, LIVES, State, is_vital_status, spelling, states_in
from data_adapters._clinical.survival.synonyms import guess_name
from data_adapters._clinical.survival.vocabulary import Meaning, parse_name, unit_in
from data_adapters._files.names import words
from data_adapters._files.numbers import is_number

UNKNOWN_NAME = Meaning(None, None, None, "full", abbreviated=False, inverted=False)
MAX_STATUS_VALUES = 8
_WITH_UNIT = re.compile(r"([\d.,][\d.,\s'’]*?)\s*([A-Za-z]+)\.?")
# R prints a censored time as 72+, and people write >72.
_OPEN_ENDED = re.compile(r"(?:>=?|≥)\s*(\d.*)|(\d.*?)\s*\+")
# Alive and dead under such a name are not the patient's state at the end of follow-up.
_OTHER_LIFE = re.compile(
    r"\b(\d+|one|two|three|five|ten) ?(y|yrs?|years?|m|mo|months?|d|days?)\b|\b(years?|months?|days?) \d"
    r"|\b(mother|father|parents?|siblings?|spouse|relative|family|cells?|graft|discharge|hospital|predict\w*|baseline)\b"
    r"|\b(donor (type|source)|specific|dss|css)\b"
)


@dataclass(frozen=True)
class Column:
    """A column that may be part of an endpoint."""

    name: str
    meaning: Meaning
    cells: list[str]


def without_bound(cell: str) -> str:
    """A time without the mark that says "at least"."""
    return match[1] or match[2] if (match := _OPEN_ENDED.fullmatch(cell)) else cell


def without_unit(cell: str) -> tuple[str, str | None]:
    """Split "12.5 months" into its number and unit."""
    match = _WITH_UNIT.fullmatch(cell := without_bound(cell)) if len(cell) < 100 else None
    return (match[1], unit) if match and (unit := unit_in(match[2])) else (cell, None)


def is_numeric(cells: list[str]) -> bool:
    counts = Counter(filter(None, cells))
    return (
        sum(n for cell, n in counts.items() if is_number(cell) or is_number(without_unit(cell)[0])) > counts.total() / 2
    )


def _role(name: str, meaning: Meaning, cells: list[str]) -> str | None:
    filled = [cell for cell in cells if cell]
    values, numeric = set(map(spelling, set(filled))) - {""}, is_numeric(cells)
    if not filled or calendar_kind(name, cells):
        return None
    if meaning.role == "time":
        return "time" if numeric and (values != {"0", "1"} or len(filled) < 5) else None
    if meaning.role is None and numeric and not values <= {"0", "1", "2", "3", "9"}:
        return "time"
    is_status = len(values) <= MAX_STATUS_VALUES and (meaning.role == "status" or meaning.coverage != "follow-up")
    return "status" if is_status else None


def _tells_dead_from_alive(name: str, cells: list[str]) -> bool:
    stem, legend = split_legend(name)
    distinct = {legend.get(spelling(cell), cell) if legend else cell for cell in set(cells)}
    if len(distinct) > 2 * MAX_STATUS_VALUES or _OTHER_LIFE.search(" ".join(words(stem))):
        return False
    states = states_in(distinct)
    return is_vital_status(distinct) and bool(states & DEATHS) and bool(states & LIVES)


def outcome_columns(table: pd.DataFrame, *, wide: bool) -> tuple[list[Column], list[Column]]:
    """Return the times and the statuses. `wide` adds unusual names, and dead and alive under any name."""
    found: dict[str | None, list[Column]] = {"time": [], "status": [], None: []}
    for name in table:
        meaning = (guess_name if wide else parse_name)(name)
        if not (meaning or wide):
            continue
        cells = table[name].tolist()
        role = _role(name, meaning, cells) if meaning else None
        if wide and not role and _tells_dead_from_alive(name, cells):
            meaning, role = UNKNOWN_NAME, "status"
        if meaning and role == "status" and meaning.endpoint is None and is_vital_status(cells):
            meaning = replace(meaning, endpoint="OS")
        if meaning:
            found[role].append(Column(name, meaning, cells))
    if wide:
        found["status"] += [
            replace(column, meaning=replace(column.meaning, endpoint="DSS"))
            for column in found["status"]
            if column.meaning.endpoint == "OS" and states_in(column.cells) >= {State.DEAD, State.DEAD_OTHERWISE}
        ]
    return found["time"], found["status"]
