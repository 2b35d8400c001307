"""Signs that an outcome which could be read is still not the one that was meant."""

import re

import numpy as np
import pandas as pd

from data_adapters._clinical.survival.calendar import SERIAL_OF_1970
from data_adapters._clinical.survival.endpoints import Column
from data_adapters._clinical.survival.vocabulary import has_unread_remark
from data_adapters._errors import InputError
from data_adapters._files.record import Record
from data_adapters._options import DAYS_PER
from data_adapters._spelling import option

_LONGEST_LIFE_DAYS = 120 * DAYS_PER["years"]
_MISSING_CODES = (999, 9999)
_MANY_BLANKS = 0.1


def warn_of_long_times(times: np.ndarray, where: str, record: Record) -> None:
    times = times[np.isfinite(times)]
    advice = f"Check for dates and for codes of missing values, and check {option('time')} and {option('time_unit')}."
    if too_long := np.count_nonzero(times > _LONGEST_LIFE_DAYS / DAYS_PER.get(record.time_unit, 1)):
        record.warn(f"Times in {where} that exceed 120 years: {too_long:,}. {advice}")
    elif serials := np.count_nonzero((times >= SERIAL_OF_1970) & (times % 1 == 0)):
        record.warn(f"Times in {where} that may be a spreadsheet's dates: {serials:,}. {advice}")
    elif (
        np.count_nonzero(coded := np.isin(times, _MISSING_CODES)) > 1 and times[~coded].max(initial=0) < times.max() / 2
    ):
        record.warn(f"Times in {where} of exactly {times.max():.0f} lie far above all others. {advice}")


def check_blank_statuses(times: np.ndarray, events: np.ndarray, where: str, record: Record) -> None:
    """People often mark the deaths and leave the rest empty, which would leave a cohort of events only."""
    blank = np.count_nonzero(np.isnan(events) & (times > 0))
    if not blank or np.any(events == 0) or not np.any(events == 1):
        return
    sentence = (
        f"{where} marks only events. Rows with a time and no status: {blank:,}. "
        "If these are censored, write that in their cells; if their status is unknown, remove them."
    )
    if blank >= _MANY_BLANKS * np.count_nonzero(times > 0):
        raise InputError(sentence)
    record.warn(sentence)


def warn_of_doubtful_name(column: Column, argument: str, table: pd.DataFrame, file: str, record: Record) -> None:
    """For a column that was chosen by its name, and not by the user."""
    if has_unread_remark(column.name):
        record.warn(
            f"{column.name!r} of {file} was used, whatever its brackets say. "
            f"Confirm or change it with {option(argument)}."
        )
    # R and pandas number the second use of a name.
    twins = [name for name in table if re.fullmatch(rf"{re.escape(column.name)}\.+\d+", name)]
    if twins and column.meaning.endpoint is None:
        record.warn(
            f"{column.name!r} of {file} was used, and not {twins[0]!r}. Confirm or change it with {option(argument)}."
        )
