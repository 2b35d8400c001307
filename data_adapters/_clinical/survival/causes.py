"""Competing events in a clinical table: signs that it tells them apart, and a column that already marks them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from data_adapters._clinical.survival.columns import MAX_STATUS_VALUES
from data_adapters._clinical.survival.status_words import State, spelling, state_of
from data_adapters._files.names import listing, words
from data_adapters._files.record import Record
from data_adapters._spelling import option


def tell_of_other_causes(
    is_event: Mapping[str, bool | None], legend: Mapping[str, str], where: str, record: Record
) -> None:
    """For a status whose values are all read as the event or as censored."""
    others = [value for value in is_event if state_of(legend.get(value, value).strip()) is State.DEAD_OTHERWISE]
    remedy = f"give {option('competing_value', ','.join(others) or 'VALUE')}"
    censored = [value for value, happened in is_event.items() if not happened]
    if set(others) & set(censored):
        record.warn(
            f"{where} tells deaths from other causes apart, and they were taken as censored, which overstates "
            f"absolute risks. To treat them as competing events, {remedy}."
        )
    elif others:
        record.note(f"{where} tells deaths from other causes apart. To treat them as competing events, {remedy}.")
    elif len(censored) > 1 and not all(map(state_of, censored)):
        record.note(f"Several values are censored ({listing(censored)}). If one is a competing event, {remedy}.")


def tell_of_cause_column(table: pd.DataFrame, status: str, record: Record) -> None:
    for name in table.columns.drop(status):
        if "cause" in words(name) and 2 < table[name].nunique() <= MAX_STATUS_VALUES:
            record.note(
                f"The column {name!r} may tell competing events apart. To use it, give {option('event', name)} "
                f"with {option('competing_value')}."
            )


def marked_events(column: pd.Series, event: pd.Series) -> np.ndarray | None:
    """A column's flags, if it has one for everyone and none is set beside an event, as `competing` in our cohorts."""
    values = [spelling(cell) for cell in column]
    flags = np.isin(values, ("1", "true"))
    return flags if set(values) <= {"0", "1", "false", "true"} and not (flags & event.to_numpy()).any() else None
