"""The time and event of each row of a clinical table, or the reason why it has none."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from data_adapters._clinical.survival.calendar import calendar_kind, dates_remedy, day_numbers
from data_adapters._clinical.survival.causes import tell_of_cause_column
from data_adapters._clinical.survival.columns import Column, without_bound, without_unit
from data_adapters._clinical.survival.doubts import (
    FILLED_FOR_ALL,
    check_blank_statuses,
    warn_of_doubtful_name,
    warn_of_living_dead,
    warn_of_long_times,
)
from data_adapters._clinical.survival.endpoints import UNSPECIFIED, Endpoint, choose_endpoint, endpoint_named
from data_adapters._clinical.survival.rows import check_entry, rows_of_endpoint
from data_adapters._clinical.survival.status import COMPETING, UnclearOutcomeError, read_status
from data_adapters._clinical.survival.status_words import is_vital_status
from data_adapters._clinical.survival.vocabulary import unit_in
from data_adapters._errors import InputError
from data_adapters._files.dialect import stated
from data_adapters._files.names import find_column, listing
from data_adapters._files.numbers import parse_numbers, two_marks
from data_adapters._files.record import Record
from data_adapters._options import DAYS_PER, OutcomeOptions
from data_adapters._spelling import option

NO_STATUS = "status is missing"
# The difference between the censored and the others, in the share with no time, that biases survival.
_LOPSIDED = 0.2
_MANY_LOST = 20  # from here on, half that difference is no chance
# ICGC's projects give it for the dead, and for only some of the living.
_ICGC_TIME = "donor_survival_time"
_FEW_DAYS_OR_THOUSANDS = re.compile(r"[1-9][.,]\d{3}")
# A column that only this portal's table has, and the names under which it gives times in days.
_DAYS_BY_FORMAT = {
    "_patient": (".time", "_time_to_event"),  # UCSC Xena
    "redaction": (".time",),  # TCGA-CDR
    "pfi.time.1": (".time",),  # its extra endpoints
    "attrib_name": ("overall_survival",),  # LinkedOmics
    _ICGC_TIME: (_ICGC_TIME, "donor_interval_of_last_followup"),
    "donor_interval_of_last_followup": (_ICGC_TIME, "donor_interval_of_last_followup"),
}


def _unit(column: Column, times: np.ndarray, table: pd.DataFrame, in_cells: set[str]) -> str | None:
    """The unit that name, cells, a unit column or the format state. The size of the times never suggests one."""
    if unit := column.meaning.unit or unit_in(column.name) or next(iter(in_cells), None):
        return unit
    for name in (f"{column.name} unit", f"{column.name}U", f"{column.meaning.endpoint} unit", "time unit"):
        if unit_column := find_column(table, name):
            units = {unit_in(cell) for cell in set(table[unit_column]) if cell}
            return units.pop() if len(units) == 1 else None
    in_days = any(column.name.lower().endswith(_DAYS_BY_FORMAT.get(name.lower(), ())) for name in table)
    # The portals write whole days, so fractions show that the table was edited.
    present = times[np.isfinite(times)]
    return "days" if in_days and np.array_equal(present, np.round(present)) else None


def _read_times(column: Column, table: pd.DataFrame, file: str, record: Record) -> tuple[np.ndarray, str | None]:
    if kind := calendar_kind(column.name, column.cells):
        raise InputError(f"The column {column.name!r} of {file} holds {kind}, not lengths of time. {dates_remedy()}")
    split = [without_unit(cell) for cell in column.cells]
    times = parse_numbers([number for number, _ in split], f"The column {column.name!r} of {file}")
    if len(in_cells := {unit for _, unit in split if unit}) > 1:
        raise InputError(f"The column {column.name!r} of {file} mixes {listing(sorted(in_cells))}. Use one unit.")
    unit, filled = _unit(column, times, table, in_cells), [number for number, _ in split if number]
    if in_cells - {unit}:
        record.warn(
            f"The cells of {column.name!r} in {file} say {min(in_cells)}, but were read as {unit}, as its name says: R "
            f"keeps the unit of a time that is divided. If they are right, give {option('time_unit', min(in_cells))}."
        )
    if unit == "days" and filled and not stated("decimal") and all(map(_FEW_DAYS_OR_THOUSANDS.fullmatch, filled)):
        raise two_marks(filled[0], f"The column {column.name!r} of {file}")
    return times, unit


def _last_contact(endpoint: Endpoint, unit: str | None, table: pd.DataFrame, file: str, record: Record) -> np.ndarray:
    latest = np.full(len(table), np.nan)
    for column in endpoint.follow_ups:
        times, own_unit = _read_times(column, table, file, record)
        if unit and own_unit:
            times = times * (DAYS_PER[own_unit] / DAYS_PER[unit])
        elif unit != own_unit:
            raise InputError(
                f"In {file}, only one of {endpoint.time.name!r} and {column.name!r} states its unit, so they cannot be "
                f"combined. Put the unit in both names, or give one column for all patients with {option('time')}."
            )
        latest = np.fmax(latest, times)
    return latest


def _times(
    endpoint: Endpoint, events: np.ndarray, table: pd.DataFrame, file: str, record: Record
) -> tuple[np.ndarray, str | None, str]:
    """Return the times, their unit, and where they came from."""
    times, unit = _read_times(endpoint.time, table, file, record)
    origin = repr(endpoint.time.name)
    censored = events == 0
    follow_ups = listing(repr(column.name) for column in endpoint.follow_ups)
    untimed = censored & ~(times > 0)
    share = 1 - untimed.sum() / max(censored.sum(), 1)
    of_death = endpoint.name in ("OS", "DSS") and endpoint.time not in endpoint.follow_ups
    is_lopsided = 1 - share - np.mean(~(times[events == 1] > 0) if np.any(events == 1) else 0) > _LOPSIDED
    only_of_events = endpoint.time.meaning.coverage == "event" and share < (FILLED_FOR_ALL if of_death else 0.5)
    if follow_ups and (only_of_events or (share == 0 and endpoint.time not in endpoint.follow_ups)):
        latest = _last_contact(endpoint, unit, table, file, record)
        times = np.where(censored & (np.isfinite(latest) | (share < 0.5)), latest, times)
        origin += f" for events and {follow_ups} for the censored"
    elif follow_ups and of_death and untimed.any() and (is_lopsided or endpoint.time.name.lower() == _ICGC_TIME):
        times = np.where(untimed, _last_contact(endpoint, unit, table, file, record), times)
        origin += f", or {follow_ups} for the censored who have none"
    elif len(endpoint.follow_ups) > 1 and endpoint.time in endpoint.follow_ups:
        times, origin = _last_contact(endpoint, unit, table, file, record), f"the latest of {follow_ups}"
    return times, unit, origin


def _days_between(
    start: Column, endpoint: Endpoint, events: np.ndarray, file: str, record: Record
) -> tuple[np.ndarray, str | None, str]:
    """Like `_times`, for columns of dates."""

    def days(column: Column) -> np.ndarray:
        return day_numbers(column.cells, f"The column {column.name!r} of {file}")

    ends, origin = days(endpoint.time), f"{start.name!r} to {endpoint.time.name!r}"
    for last_contact in endpoint.follow_ups:
        censored = events == 0
        if dated := np.count_nonzero(censored & np.isfinite(ends)):
            record.warn(
                f"Censored rows of {file} with a date in {endpoint.time.name!r}, which was not used: {dated:,}. "
                f"Check their status, and the order of {option('dates')}."
            )
        ends = np.where(censored, days(last_contact), ends)
        origin += f" for events and to {last_contact.name!r} for the censored"
    return ends - days(start), "days", origin


def _reasons(times: np.ndarray, events: np.ndarray) -> np.ndarray:
    no_time = ~np.isfinite(times)
    return np.select(
        [np.isnan(events), no_time & (events == 1), no_time, times == 0, times < 0],
        [NO_STATUS, "event with no date", "time is missing", "time is zero", "time is negative"],
        "",
    ).astype(object)


def check_balance(outcomes: pd.DataFrame, file: str, record: Record) -> None:
    """Times that are missing mostly for the censored, or mostly for events, bias every estimate."""
    reasons, event = outcomes["reason"].to_numpy(), outcomes["event"].to_numpy()
    known, lost = reasons != NO_STATUS, reasons != ""
    for flag, group in ((False, "censored patients"), (True, "patients with an event")):
        ours, theirs = lost[known & (event == flag)], lost[known & (event != flag)]
        if len(ours) >= 5 and ours.all() and not theirs.all():
            raise UnclearOutcomeError(
                f"In {file}, none of the {len(ours):,} {group} has a time. "
                f"Give a column that covers all patients with {option('time')} or {option('dates')}, "
                "or the portal's whole download."
            )
        limit = _LOPSIDED / 2 if ours.sum() >= _MANY_LOST else _LOPSIDED
        if len(ours) >= 10 and len(theirs) and ours.mean() - theirs.mean() > limit:
            record.warn(f"In {file}, {ours.mean():.0%} of the {group} have no usable time, which biases survival.")


def _check_bounds(column: Column, events: np.ndarray, file: str) -> None:
    for cell, event in zip(column.cells, events, strict=True):
        if event == 1 and without_bound(cell) != cell:
            raise InputError(
                f"The column {column.name!r} of {file} has {cell!r} for a patient with an event. "
                "Give the event's own time, or leave the cell empty."
            )


def read_outcomes(
    table: pd.DataFrame, file: str, options: OutcomeOptions, record: Record, ids: Sequence[str] = ()
) -> pd.DataFrame:
    """Return `time`, `event` and `reason` for each row of a table of text. The reason is empty for usable rows.

    `competing` is added if the options name such a status. `ids` name the rows in warnings.
    """
    ids = ids or [f"row {row + 1}" for row in range(len(table))]
    if (wanted := rows_of_endpoint(table, ids, file, options)) is None:
        endpoint = choose_endpoint(table, file, options)
    else:
        table = table.where(wanted, "", axis=0)
        endpoint = choose_endpoint(table, file, replace(options, endpoint=None))
        endpoint = replace(endpoint, name=endpoint_named(str(options.endpoint)))
    if endpoint.time.name == endpoint.status.name:
        raise InputError(
            f"The column {endpoint.time.name!r} of {file} cannot be both. Check {option('time')} and {option('event')}."
        )
    known = None if endpoint.name == UNSPECIFIED else endpoint.name
    status = read_status(endpoint.status.cells, endpoint.status.name, known, file, options, record)
    # A competing event has its time where events have theirs, or else at the last contact.
    events = np.where(status == COMPETING, [cell != "" for cell in endpoint.time.cells], status)
    _check_bounds(endpoint.time, events, file)
    if endpoint.start:
        times, unit, origin = _days_between(endpoint.start, endpoint, events, file, record)
    else:
        times, unit, origin = _times(endpoint, events, table, file, record)
        check_entry(table, endpoint.time.name, times, ids, file, record, is_chosen=bool(options.time))
        if endpoint.name == "OS" or (known is None and is_vital_status(endpoint.status.cells)):
            warn_of_living_dead(table, events, ids, file, record)
        if (endpoint.time.meaning.role, endpoint.status.meaning.role) == ("status", "time"):
            unit = unit or endpoint.status.meaning.unit  # the two names were swapped
    check_blank_statuses(times, events, f"The column {endpoint.status.name!r} of {file}", record)
    if not (options.time or options.dates):
        warn_of_doubtful_name(endpoint.time, "time", table, file, record)
    if not options.event:
        warn_of_doubtful_name(endpoint.status, "event", table, file, record)
    name = "DSS" if options.has_competing_events and endpoint.name == "OS" else endpoint.name
    others = f" Also there, for {option('endpoint')}: {', '.join(endpoint.others)}." if endpoint.others else ""
    record.note(f"Endpoint {name} from {file}: time from {origin}, status from {endpoint.status.name!r}.{others}")
    named = {endpoint.time.meaning.endpoint, endpoint.status.meaning.endpoint} - {None}
    if len(named) > 1 and not (endpoint.name == "DSS" and named == {"OS", "DSS"}):
        record.warn(f"{endpoint.time.name!r} and {endpoint.status.name!r} seem to belong to different endpoints.")
    if endpoint.time.meaning.endpoint is None and named - {"OS"} and not (options.time or options.dates):
        record.warn(f"{endpoint.time.name!r} names no endpoint, and was taken as the time of {endpoint.name}.")
    if unit and options.time_unit and unit != options.time_unit:
        record.warn(f"{file} gives its times in {unit}, but they are taken as {options.time_unit}, as was asked.")
    record.endpoint, record.time_unit = name, options.time_unit or unit or "unknown"
    warn_of_long_times(times, f"{endpoint.time.name!r} of {file}", record)
    if options.competing_value is None:
        tell_of_cause_column(table, endpoint.status.name, record)
    outcomes = pd.DataFrame({"time": times, "event": status == 1, "reason": _reasons(times, events)}, index=table.index)
    return outcomes.assign(competing=status == COMPETING) if options.has_competing_events else outcomes
