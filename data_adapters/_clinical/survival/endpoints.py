"""Choose the time and status columns of one endpoint."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from data_adapters._clinical.survival.calendar import calendar_columns, dates_remedy
from data_adapters._clinical.survival.columns import UNKNOWN_NAME, Column, outcome_columns, without_unit
from data_adapters._clinical.survival.status import UnclearOutcomeError, is_understood
from data_adapters._clinical.survival.status_words import DEATHS, State, spelling, state_of
from data_adapters._clinical.survival.synonyms import guess_name
from data_adapters._clinical.survival.vocabulary import ENDPOINTS
from data_adapters._errors import InputError
from data_adapters._files.names import find_column, listing, squash
from data_adapters._files.numbers import split_numbers
from data_adapters._options import OutcomeOptions
from data_adapters._spelling import option

UNSPECIFIED = "unspecified"
_EVENTS = DEATHS | {State.EVENT}
# For each endpoint, the columns that may give its times and its statuses.
_Pairings = dict[str, tuple[list[Column], list[Column]]]


class NoOutcomeError(UnclearOutcomeError):
    """The table lacks the endpoint altogether, so another table may be tried."""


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


def _named(table: pd.DataFrame, name: str, argument: str, file: str) -> Column:
    column = find_column(table, name)
    if column is None:
        raise NoOutcomeError(
            f"{file} has no column {name!r} for {option(argument)}. Its columns are: {listing(table, 40)}."
        )
    return Column(column, guess_name(column) or UNKNOWN_NAME, table[column].tolist())


def _same_times(first: Column, second: Column) -> bool:
    """Whether two columns differ only in their unit and rounding."""
    a, b = (
        split_numbers([without_unit(cell)[0] for cell in column.cells], column.name)[0] for column in (first, second)
    )
    both = (a > 0) & (b > 0) & np.isfinite(a) & np.isfinite(b)
    if not both.any():
        return False
    with np.errstate(all="ignore"):
        a, b = a[both] / a[both].max(), b[both] / b[both].max()
    return bool(np.abs(a - b).max() < 0.02)


def _same_status(first: Column, second: Column) -> bool:
    pairs = set(filter(all, zip(map(spelling, first.cells), map(spelling, second.cells), strict=True)))
    ours, theirs = ({pair[side] for pair in pairs} for side in (0, 1))
    states = [(state_of(a), state_of(b)) for a, b in pairs]
    if states and all(a and b for a, b in states):
        return all((a in _EVENTS) == (b in _EVENTS) for a, b in states)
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
        raise UnclearOutcomeError(
            f"In {file}, the columns {names} could each be meant, and they differ. Choose with {option(argument)}."
        )
    return max(best, key=lambda column: (sum(map(bool, column.cells)), len(set(column.cells))))


def _of(columns: list[Column], endpoint: str | None) -> list[Column]:
    return [column for column in columns if column.meaning.endpoint == endpoint]


def _follow_ups(times: list[Column]) -> list[Column]:
    return [column for column in _of(times, None) if column.meaning.coverage == "follow-up"]


def _pairings(times: list[Column], statuses: list[Column]) -> _Pairings:
    """The endpoints for which both a time and a status can be told, the default first."""
    follow_ups = _follow_ups(times)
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


def endpoint_named(text: str) -> str:
    meaning = guess_name(text)
    return meaning.endpoint if meaning and meaning.endpoint else text


def _explain_absence(table: pd.DataFrame, times: list[Column], statuses: list[Column], file: str) -> InputError:
    time_names, status_names = (listing(dict.fromkeys(repr(c.name) for c in each)) for each in (times, statuses))
    naming = f"Name the columns with {option('time')} and {option('event')}"
    if times and statuses:
        return UnclearOutcomeError(
            f"{file} has times ({time_names}) and status columns ({status_names}), "
            f"but it is not clear which belong to one endpoint. {naming}."
        )
    if statuses:
        lack = f"has event flags ({status_names}) but no survival times"
    else:
        lack = f"has times ({time_names}) but no status column" if times else "has no survival columns"
    remedy = f"{naming}, or give a table that has them with {option('clinical')}."
    if not times and (dated := calendar_columns(table)):
        remedy = f"It has dates or calendar years ({listing(map(repr, dated), 8)}). {dates_remedy()}"
    return NoOutcomeError(f"{file} {lack}. Its columns are: {listing(table, 40) or 'none'}. {remedy}")


def _widened(usual: _Pairings, times: list[Column], statuses: list[Column]) -> _Pairings:
    """Add the endpoints that only unusual names or the cells show. They never replace one of the usual names."""
    derived = [c for c in _of(statuses, "DSS") if any(c.name == other.name for other in _of(statuses, "OS"))]
    statuses = [c for c in statuses if c not in derived and (c.meaning.endpoint or is_understood(c.cells))]
    wide = _pairings(times, statuses)
    # A death of the disease ends the same follow-up as any other death.
    death_times = _of(times, "DSS") or (wide["OS"][0] if "OS" in wide else _of(times, "OS") or _follow_ups(times))
    of_disease = _of(statuses, "DSS") or derived
    if "DSS" not in wide and death_times and of_disease and ("OS" in wide or not (wide or _of(statuses, None))):
        wide["DSS"] = (death_times, of_disease)
    has_plain = UNSPECIFIED in usual and any(is_understood(column.cells) for column in usual[UNSPECIFIED][1])
    first = ["OS"] if "OS" in wide and not has_plain else []
    return {name: usual.get(name) or wide[name] for name in dict.fromkeys([*first, *usual, *wide])}


def _with_given(
    pairs: _Pairings, times: list[Column], statuses: list[Column], time: Column | None, status: Column | None
) -> _Pairings:
    """Keep the endpoints in which the given column takes part; else see what it can be paired with by itself."""
    if not (given := time or status):
        return pairs
    pairs = {key: pair for key, pair in pairs.items() if given.name in [c.name for c in pair[0] + pair[1]]} or (
        _pairings([time] if time else times, [status] if status else statuses)
    )
    return {key: ([time] if time else pair[0], [status] if status else pair[1]) for key, pair in pairs.items()}


def choose_endpoint(table: pd.DataFrame, file: str, options: OutcomeOptions) -> Endpoint:
    """Find the columns of the endpoint that the options ask for, by default overall survival."""
    wanted = options.endpoint and endpoint_named(options.endpoint)
    status = _named(table, options.event, "event", file) if options.event else None
    if status and options.dates:
        start, end, *last_contact = (_named(table, name, "dates", file) for name in options.dates)
        return Endpoint(wanted or status.meaning.endpoint or UNSPECIFIED, status, end, last_contact, start=start)
    searched = table
    if status and options.time:
        searched = table[[name for name in table if (meaning := guess_name(name)) and meaning.coverage == "follow-up"]]
    usual_times, usual_statuses = outcome_columns(searched, wide=False)
    times, statuses = outcome_columns(searched, wide=True)
    follow_ups = _follow_ups(usual_times) or _follow_ups(times)
    time = _named(table, options.time, "time", file) if options.time else None
    if time and status:
        return Endpoint(
            wanted or status.meaning.endpoint or time.meaning.endpoint or UNSPECIFIED, status, time, follow_ups
        )
    usual = _pairings(usual_times, usual_statuses)
    pairs = _with_given(usual, usual_times, usual_statuses, time, status) if time or status else {}
    pairs = pairs or _with_given(_widened(usual, times, statuses), times, statuses, time, status)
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
    if own_times == _follow_ups(own_times) and not time and len(follow_ups) <= len(own_times):
        time = next((column for column in own_times if column in follow_ups), own_times[0])
    time = time or _best(own_times, _same_times, "time", file)
    status = _best(own_statuses, _same_status, "event", file)
    return Endpoint(chosen, status, time, follow_ups, [name for name in pairs if name not in (chosen, UNSPECIFIED)])
