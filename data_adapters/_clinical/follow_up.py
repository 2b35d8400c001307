"""Further tables about the same patients. Registries record later deaths in a table of their own."""

import numpy as np
import pandas as pd

from data_adapters._clinical.link import best_link, candidate_columns
from data_adapters._clinical.patients import best_outcome_first
from data_adapters._clinical.survival.columns import outcome_columns
from data_adapters._clinical.survival.endpoints import UNSPECIFIED
from data_adapters._clinical.survival.outcome import read_outcomes
from data_adapters._clinical.table import Table
from data_adapters._errors import InputError
from data_adapters._files.names import find_column, listing
from data_adapters._files.record import QuietRecord, Record
from data_adapters._options import DAYS_PER, OutcomeOptions
from data_adapters._spelling import option


def _with_status(cells: pd.DataFrame) -> pd.DataFrame:
    """In a table with no status, a day of death shows the dead and a visit the living."""
    times, statuses = outcome_columns(cells, wide=True)
    if any(column.meaning.endpoint in (None, "OS") for column in statuses):
        return cells
    deaths = [column.name for column in times if (column.meaning.endpoint, column.meaning.coverage) == ("OS", "event")]
    return cells.assign(vital_status=np.where(cells[deaths].ne("").any(axis=1), "dead", "alive"))


def _later_outcomes(later: Table, main: Table, options: OutcomeOptions, record: Record) -> pd.DataFrame:
    """The outcomes of another table's rows, for the endpoint and in the unit that were read from the main one."""
    cells, trial = later.cells, QuietRecord()
    if not (options.column_names and all(find_column(cells, name) for name in options.column_names)):
        if options.has_competing_events:
            raise InputError(f"It may not tell competing events apart. Put the later outcomes into {main.name}.")
        endpoint = None if record.endpoint == UNSPECIFIED else record.endpoint
        value = None if options.event else options.event_value
        options = OutcomeOptions(endpoint=endpoint, event_value=value)
        cells = _with_status(cells) if endpoint == "OS" else cells
    outcomes = read_outcomes(cells, later.name, options, trial)
    if trial.endpoint != record.endpoint:
        raise InputError(f"Its endpoint is {trial.endpoint}, and that of {main.name} is {record.endpoint}.")
    if trial.time_unit in DAYS_PER and record.time_unit in DAYS_PER:
        outcomes["time"] *= DAYS_PER[trial.time_unit] / DAYS_PER[record.time_unit]
    elif not any(find_column(main.cells, column.name) for column in outcome_columns(cells, wide=True)[0]):
        raise InputError(f"Its times may be in another unit than those of {main.name}. Put the unit in their names.")
    return outcomes


def _for_each_row(later: Table, outcomes: pd.DataFrame, main: Table) -> pd.DataFrame:
    """The later table's outcome for each row of the main one that it names, with the patient's `id`."""
    ours = candidate_columns(main)
    column, matches = best_link(main.cells[ours[0]].tolist() if ours else [], main.cells[ours], later)
    ids = pd.Series(matches, dtype=object).loc[lambda found: found != ""]
    if ids.empty:
        raise InputError(f"It names none of the patients of {main.name}.")
    # A death with no date must not hide a row that dates it, or the last visit.
    visits = outcomes.assign(id=later.cells[column], event=outcomes["event"] & (outcomes["reason"] == ""))
    visits["any_event"] = outcomes["event"].groupby(visits["id"]).transform("any")
    best = best_outcome_first(visits).drop_duplicates("id").set_index("id", drop=False)
    return best.loc[ids].set_axis(ids.index)


def _merge(outcomes: pd.DataFrame, later: pd.DataFrame, name: str, record: Record) -> None:
    before = outcomes.loc[later.index]
    usable, was_usable = later["reason"] == "", before["reason"] == ""
    causes = [name for name in ("event", "competing") if name in outcomes]
    ends, had_ended = later[causes].any(axis=1), before[causes].any(axis=1)
    dies = usable & ends & ~(had_ended & was_usable)
    lives_on = usable & ~ends & ~had_ended & ~(was_usable & (later["time"] <= before["time"]))
    changed = later.index[dies | lives_on]
    for column in ("time", *causes):
        outcomes.loc[changed, column] = later.loc[changed, column]
    outcomes.loc[changed, "reason"] = ""
    record.note(
        f"Outcomes were brought up to date from {name}. Later events: {later['id'][dies].nunique():,}. "
        f"Longer follow-up: {later['id'][lives_on].nunique():,}."
    )
    if len(undated := later["id"][later["any_event"] & ~dies & ~before["event"]].unique()):
        record.warn(f"{name} gives an event but no time for {listing(undated)}, who stay censored. Add their times.")
    if len(early := later["id"][dies & was_usable & (later["time"] < before["time"])].unique()):
        record.warn(f"{name} dates the event of {listing(early)} before their last follow-up. Its time was used.")


def bring_up_to_date(outcomes: pd.DataFrame, main: Table, options: OutcomeOptions, record: Record) -> None:
    """Take later events and visits from a table's follow-up tables, and warn of events that only a rival table has."""
    for table, is_follow_up in [*((t, True) for t in main.follow_ups), *((t, False) for t in main.rivals)]:
        try:
            later = _for_each_row(table, _later_outcomes(table, main, options, record), main)
        except InputError as error:
            if is_follow_up:
                report = record.warn if outcome_columns(table.cells, wide=False)[0] else record.note
                report(f"The outcomes were not brought up to date from {table.name}. {error}")
            continue
        if is_follow_up:
            _merge(outcomes, later, table.name, record)
            continue
        before = outcomes.loc[later.index]
        if len(missed := later["id"][later["any_event"] & ~before["event"] & (before["reason"] == "")].unique()):
            record.warn(
                f"{table.name} was not used, but has events for patients whom {main.name} censors: {len(missed):,} "
                f"({listing(missed, 3)}). To merge it, put 'follow_up' in its name, and give a folder with both "
                f"tables as {option('clinical')}."
            )
