"""The options that may give the outcome of a table which does not settle it. The user chooses among them."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations, product

import pandas as pd

from data_adapters._clinical.survival.calendar import calendar_columns, calendar_kind
from data_adapters._clinical.survival.columns import MAX_STATUS_VALUES, UNKNOWN_NAME, Column, is_numeric, without_unit
from data_adapters._clinical.survival.status import possible_event_values
from data_adapters._clinical.survival.status_words import is_vital_status, spelling, states_in
from data_adapters._clinical.survival.synonyms import guess_name
from data_adapters._clinical.survival.vocabulary import ENDPOINTS, is_about_outcome
from data_adapters._files.names import find_column, names_id, words
from data_adapters._options import OutcomeOptions

# "Status" alone is no hint, as receptors and mutations have one too.
_HINT = re.compile(r"surv|cens|event|outcome|cause|vital|death|dead|died|alive|relaps|recur|progress|metast")
_NO_TIME = re.compile(
    r"\b(age|birth|(pack|smok)\w*|size|[hw]eight|bmi|score|grade|stage|percent|batch|entry|t?start)\b"
)
# Where no name gives a hint, this many columns of the right kind are still worth showing.
_FEW = 3
_MAX_DATE_COLUMNS = 4


def _columns(table: pd.DataFrame) -> list[Column]:
    names = (name for name in table if not names_id(name))
    return [Column(name, guess_name(name) or UNKNOWN_NAME, table[name].tolist()) for name in names]


def _values(column: Column) -> set[str]:
    return set(map(spelling, set(column.cells))) - {""}


def _likeliest(hinted: list[Column], others: list[Column]) -> list[Column]:
    order = [*ENDPOINTS, None]
    hinted = sorted(hinted, key=lambda c: (c.meaning is UNKNOWN_NAME, order.index(c.meaning.endpoint)))
    return hinted or (others if len(others) <= _FEW else [])


def _times(columns: list[Column]) -> list[Column]:
    numeric = [
        column
        for column in columns
        if len(_values(column)) > _FEW
        and not _NO_TIME.search(" ".join(words(column.name)))
        and is_numeric(column.cells)
        and not calendar_kind(column.name, column.cells)
    ]
    hinted = [
        column
        for column in numeric
        if column.meaning is not UNKNOWN_NAME
        or is_about_outcome(column.name)
        or any(without_unit(cell)[1] for cell in column.cells)
    ]
    return _likeliest(hinted, numeric)


def _statuses(columns: list[Column]) -> list[Column]:
    coded = [column for column in columns if 1 < len(_values(column)) <= MAX_STATUS_VALUES]
    hinted = [
        column
        for column in coded
        if column.meaning is not UNKNOWN_NAME or _HINT.search(column.name.lower()) or any(states_in(column.cells))
    ]
    return _likeliest(hinted, [column for column in coded if _values(column) == {"0", "1"}])


def _belong_together(time: Column, status: Column) -> bool:
    named = {time.meaning.endpoint, status.meaning.endpoint} - {None}
    return time is not status and (len(named) < 2 or named == {"OS", "DSS"})


def plausible_options(table: pd.DataFrame, options: OutcomeOptions) -> Iterator[OutcomeOptions]:
    """Complete what the user said in each plausible way, the likeliest first. Not every one need work."""
    columns = _columns(table)

    def given(name: str | None) -> list[Column]:
        return [column for column in columns if name and column.name == find_column(table, name)]

    if wanted := options.endpoint and (guess_name(options.endpoint) or UNKNOWN_NAME).endpoint:
        of_death = wanted in ("OS", "DSS")
        columns = [
            column
            for column in columns
            if column.name in options.column_names
            or (column.meaning.endpoint in (None, wanted) and (of_death or not is_vital_status(column.cells)))
        ]
    statuses = given(options.event) or _statuses(columns)
    times = [] if options.dates else given(options.time) or _times(columns)
    pairs = [
        (replace(options, time=time.name, event=status.name), status)
        for status, time in product(statuses, times)
        if _belong_together(time, status)
    ]
    if not options.time and options.time_unit in (None, "days") and not any(is_about_outcome(t.name) for t in times):
        dated = calendar_columns(table)[:_MAX_DATE_COLUMNS]
        spans = [options.dates] if options.dates else [*permutations(dated, 3), *permutations(dated, 2)]
        pairs += [(replace(options, dates=span, event=s.name), s) for s, span in product(statuses, spans)]
    for pair, status in pairs:
        for value in possible_event_values(status.cells, status.name):
            yield replace(pair, event_value=value)
