"""Choose the time and status columns of one endpoint."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from data_adapters._clinical.survival.calendar import calendar_kind, dates_remedy
from data_adapters._clinical.survival.status import spelling, states_vital_status
from data_adapters._clinical.survival.vocabulary import ENDPOINTS, Meaning, is_about_outcome, parse_name, unit_in
from data_adapters._errors import InputError
from data_adapters._files.header import is_number
from data_adapters._files.names import find_column, listing, squash, words
from data_adapters._files.numbers import split_numbers
from data_adapters._options import OutcomeOptions
from data_adapters._spelling import option

UNSPECIFIED = "unspecified"
_UNKNOWN_NAME = Meaning(None, None, None, "full", abbreviated=False, inverted=False)
_MAX_STATUS_VALUES = 8
_WITH_UNIT = re.compile(r"([\d.,]+)\s*([A-Za-z]+)\.?")


class NoOutcomeError(InputError):
    """The table lacks the endpoint altogether, so another table may be tried."""


@dataclass(frozen=True)
class Column:
    """A column that may be part of an endpoint."""

    name: str
    meaning: Meaning
    cells: list[str]


@dataclass(frozen=True)
class Endpoint:
    """The columns to read. `follow_ups` give the time of censored patients where `time` has only that of events."""

    name: str
    status: Column
    time: Column
    follow_ups: Sequence[Column]
    others: Sequence[str] = ()
    # If given, the columns of times hold dates, and this is the one to count from.
    start: Column | None = None


def without_unit(cell: str) -> tuple[str, str | None]:
    """Split "12.5 months" into its number and unit."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[1], unit) if match and (unit := unit_in(match[2])) else (cell, None)


def _role(name: str, meaning: Meaning, cells: list[str]) -> str | None:
    filled = [cell for cell in cells if cell]
    values = set(map(spelling, filled))
    numeric = sum(is_number(without_unit(cell)[0]) for cell in filled) > len(filled) / 2
    if not filled or calendar_kind(name, cells):
        return None
    if meaning.role == "time":
        return "time" if numeric and (values != {"0", "1"} or len(filled) < 5) else None
    if meaning.role is None and numeric and not values <= {"0", "1", "2", "3", "9"}:
        return "time"
    is_status = len(values) <= _MAX_STATUS_VALUES and (meaning.role == "status" or meaning.coverage != "follow-up")
    return "status" if is_status else None


def _candidates(table: pd.DataFrame) -> tuple[list[Column], list[Column]]:
    found: dict[str | None, list[Column]] = {"time": [], "status": [], None: []}
    for name in table:
        if meaning := parse_name(name):
            cells = table[name].tolist()
            role = _role(name, meaning, cells)
            if role == "status" and meaning.endpoint is None and states_vital_status(cells):
                meaning = replace(meaning, endpoint="OS")
            found[role].append(Column(name, meaning, cells))
    return found["time"], found["status"]


def _named(table: pd.DataFrame, name: str, argument: str, file: str) -> Column:
    column = find_column(table, name)
    if column is None:
        raise NoOutcomeError(
            f"{file} has no column {name!r} for {option(argument)}. Its columns are: {listing(table, 40)}."
        )
    return Column(column, parse_name(column) or _UNKNOWN_NAME, table[column].tolist())


def _same_times(first: Column, second: Column) -> bool:
    """Whether two columns differ only in their unit and rounding."""
    a, b = (split_numbers(column.cells, column.name)[0] for column in (first, second))
    both = (a > 0) & (b > 0) & np.isfinite(a) & np.isfinite(b)
    if not both.any():
        return False
    with np.errstate(all="ignore"):
        a, b = a[both] / a[both].max(), b[both] / b[both].max()
    return bool(np.abs(a - b).max() < 0.02)


def _same_status(first: Column, second: Column) -> bool:
    pairs = {(spelling(a), spelling(b)) for a, b in zip(first.cells, second.cells, strict=True) if a and b}
    ours, theirs = ({pair[side] for pair in pairs} for side in (0, 1))
    # Two codings may translate into each other, but the same codes must not be swapped.
    return all(a == b for a, b in pairs) if ours == theirs else len(pairs) == len(ours) == len(theirs)


def _best(columns: list[Column], same: Callable[[Column, Column], bool], argument: str, file: str) -> Column:
    """Prefer `OS` to `vital_status` and both to `censored`. Equals that disagree are for the user to settle."""

    def rank(column: Column) -> tuple[bool, ...]:
        meaning = column.meaning
        return meaning.coverage != "full" and argument == "time", meaning.inverted, not meaning.abbreviated

    best = [column for column in columns if rank(column) == min(map(rank, columns))]
    if not all(same(best[0], other) for other in best[1:]):
        names = listing(repr(column.name) for column in best)
        raise InputError(
            f"In {file}, the columns {names} could each be meant, and they differ. Choose with {option(argument)}."
        )
    return max(best, key=lambda column: (sum(map(bool, column.cells)), len(set(column.cells))))


def _of(columns: list[Column], endpoint: str | None) -> list[Column]:
    return [column for column in columns if column.meaning.endpoint == endpoint]


def _pairings(times: list[Column], statuses: list[Column]) -> dict[str, tuple[list[Column], list[Column]]]:
    """The endpoints for which both a time and a status can be told, the default first."""
    follow_ups = [column for column in _of(times, None) if column.meaning.coverage == "follow-up"]
    plain_times = [column for column in _of(times, None) if column not in follow_ups]
    plain_statuses = _of(statuses, None)
    timed, flagged = ({column.meaning.endpoint for column in columns} - {None} for columns in (times, statuses))
    pairs = {}
    for endpoint in ENDPOINTS:
        own_times, own_statuses = _of(times, endpoint), _of(statuses, endpoint)
        # A column that names no endpoint can complete one only where there is no other that it might belong to.
        if not own_times and not plain_statuses and flagged - timed == {endpoint}:
            own_times = plain_times
        if not own_times and endpoint == "OS" and not plain_statuses:
            own_times = follow_ups
        if not own_statuses and not plain_times and timed - flagged == {endpoint}:
            own_statuses = plain_statuses
        if own_times and own_statuses:
            pairs[endpoint] = (own_times, own_statuses)
    if not plain_statuses or not (plain_times or (follow_ups and not pairs and not timed)):
        return pairs
    # Columns called just "time" and "event" were prepared for the analysis, so they come before OS.
    prepared = [column for column in plain_statuses if squash(column.name) == "event"]
    plain = {UNSPECIFIED: (plain_times or follow_ups, prepared or plain_statuses)}
    if "OS" in pairs and not (prepared and any(squash(column.name) == "time" for column in plain_times)):
        return {"OS": pairs["OS"]} | plain | pairs
    return plain | pairs


def _endpoint_named(text: str) -> str:
    meaning = parse_name(text)
    return meaning.endpoint if meaning and meaning.endpoint else text


def _calendar_columns(table: pd.DataFrame) -> list[str]:
    """The columns of dates. A large number may as well be a record's, so there the name must agree."""
    found = []
    for name in table:
        cells = table[name].tolist()
        is_named = is_about_outcome(name) or "date" in words(name)
        if calendar_kind(name, cells) and (is_named or not any(map(str.isdigit, cells))):
            found.append(name)
    return found


def _explain_absence(table: pd.DataFrame, times: list[Column], statuses: list[Column], file: str) -> InputError:
    time_names, status_names = (listing(repr(column.name) for column in columns) for columns in (times, statuses))
    naming = f"Name the columns with {option('time')} and {option('event')}"
    if times and statuses:
        return InputError(
            f"{file} has times ({time_names}) and status columns ({status_names}), "
            f"but it is not clear which belong to one endpoint. {naming}."
        )
    if statuses:
        lack = f"has event flags ({status_names}) but no survival times"
    else:
        lack = f"has times ({time_names}) but no status column" if times else "has no survival columns"
    remedy = f"{naming}, or give a table that has them with {option('clinical')}."
    if not times and (dated := _calendar_columns(table)):
        remedy = f"It has dates or calendar years ({listing(map(repr, dated), 8)}). {dates_remedy()}"
    return NoOutcomeError(f"{file} {lack}. Its columns are: {listing(table, 40) or 'none'}. {remedy}")


def choose_endpoint(table: pd.DataFrame, file: str, options: OutcomeOptions) -> Endpoint:
    """Find the columns of the endpoint that the options ask for, by default overall survival."""
    wanted = options.endpoint and _endpoint_named(options.endpoint)
    status = _named(table, options.event, "event", file) if options.event else None
    if status and options.dates:
        start, end, *last_contact = (_named(table, name, "dates", file) for name in options.dates)
        return Endpoint(wanted or status.meaning.endpoint or UNSPECIFIED, status, end, last_contact, start=start)
    times, statuses = _candidates(table)
    follow_ups = [column for column in _of(times, None) if column.meaning.coverage == "follow-up"]
    time = _named(table, options.time, "time", file) if options.time else None
    if time and status:
        return Endpoint(
            wanted or status.meaning.endpoint or time.meaning.endpoint or UNSPECIFIED, status, time, follow_ups
        )
    pairs = _pairings(times, statuses)
    if given := time or status:
        # Keep the endpoints in which the given column takes part; else see what it can be paired with by itself.
        pairs = {key: pair for key, pair in pairs.items() if given.name in [c.name for c in pair[0] + pair[1]]} or (
            _pairings([time] if time else times, [status] if status else statuses)
        )
        pairs = {key: ([time] if time else pair[0], [status] if status else pair[1]) for key, pair in pairs.items()}
    if not pairs:
        raise _explain_absence(table, [time] if time else times, [status] if status else statuses, file)
    chosen = wanted or next(iter(pairs))
    if chosen not in pairs:
        raise NoOutcomeError(
            f"{file} has no time and status for the endpoint {options.endpoint!r}; it has: {', '.join(pairs)}. "
            f"Choose one of these with {option('endpoint')}, "
            f"or name the columns with {option('time')} and {option('event')}."
        )
    own_times, own_statuses = pairs[chosen]
    time = own_times[0] if own_times == follow_ups else _best(own_times, _same_times, "time", file)
    status = _best(own_statuses, _same_status, "event", file)
    return Endpoint(chosen, status, time, follow_ups, [name for name in pairs if name not in (chosen, UNSPECIFIED)])
