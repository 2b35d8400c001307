"""Signs that an outcome which could be read is still not the one that was meant."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from data_adapters._clinical.survival.calendar import SERIAL_OF_1970
from data_adapters._clinical.survival.columns import Column
from data_adapters._clinical.survival.vocabulary import has_unread_remark
from data_adapters._errors import InputError
from data_adapters._files.names import listing, words
from data_adapters._files.record import Record
from data_adapters._options import DAYS_PER
from data_adapters._spelling import option

_LONGEST_LIFE_DAYS = 120 * DAYS_PER["years"]
# A column that is filled for this share of the censored is meant for them too.
FILLED_FOR_ALL = 0.9
_MISSING_CODES = (999, 9999)
_MANY_BLANKS = 0.1
_WHEN_DIED = re.compile(
    r"((days?|months?|years?|time|date) (to|of|until) death|death (days?|months?|years?|time|date)( to)?)"
    r"( \d| [xy])?"  # a follow-up table's column, after a merge
)
_NO_DAY = re.compile(r"0*[.,]?0*|-[\d.,]+|\D*")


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


def warn_of_living_dead(table: pd.DataFrame, events: np.ndarray, ids: Sequence[str], file: str, record: Record) -> None:
    """A day of death beside a status of alive shows that one of the two is out of date."""
    for name in table:
        if not _WHEN_DIED.fullmatch(" ".join(words(name))):
            continue
        dated = np.array([not _NO_DAY.fullmatch(cell) for cell in table[name]], dtype=bool)
        living = events == 0
        # Some studies put the last contact of the living into this column too.
        if 0 < np.sum(dated & living) < FILLED_FOR_ALL * living.sum():
            patients = dict.fromkeys(compress(ids, dated & living))
            record.warn(
                f"Patients whom {file} calls alive, but who have a value in {name!r}: {len(patients):,} "
                f"({listing(patients, 10)}). They were taken as censored. If they have died, correct their status."
            )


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
