"""Dates in clinical tables: telling them from lengths of time, and reading them where the user asks for it."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd

from data_adapters._clinical.survival.vocabulary import is_about_outcome, parse_name, unit_in
from data_adapters._errors import InputError
from data_adapters._files.names import words
from data_adapters._files.numbers import without_spacing
from data_adapters._options import dates_usage
from data_adapters._spelling import option

SERIAL_OF_1970 = 25_569
_SERIAL_OF_2050 = 54_789
_SERIAL_ORIGIN = date(1899, 12, 30)
_FEWEST_COUNTED_DAYS = 10_000
_YEAR = re.compile(r"(19\d\d|20\d\d|2100)([.,]\d+)?")
_MONTH_AND_YEAR = re.compile(r"\d\d?[.,](19|20)\d\d")
_NUMBER = re.compile(r"(\d{1,19})(?:[.,](\d+))?")
# Zeros and negative numbers stand for "no date" in many exports.
_PLACEHOLDER = re.compile(r"0*[.,]?0*|-[\d.,]+")
_CLOCK = re.compile(r"([ T]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?(Z|[+-]\d\d:?\d\d)?|\.0|\.)$", re.I)
_WRITTEN_DATE = re.compile(
    r"\d{1,4}-\d\d?-\d{1,4}|\d{4}-\d\d?|\d\d?-\d{4}|(\d\d?-?)?[^\W\d]{3,9}-?(\d\d?-)?\d\d(\d\d)?"
)
_MONTH_NAME = re.compile(r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.I)
_OCCASION = r"(death|relapse|recurrence|progression|last (contact|follow ?up|seen|visit))"
_PART_NAME = re.compile(rf"(?P<first>day|month|year) (of )?{_OCCASION}|{_OCCASION} (?P<last>day|month|year)")
_HIGHEST = {"day": 31, "month": 12, "year": 99}
# Only years of four digits: 01-02-03 could be anything.
_FORMATS = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y", "%d%b%Y")


def dates_remedy() -> str:
    return (
        f"Name the columns of full dates with {dates_usage()}, and the status with {option('event')}. "
        f"Or give {option('time')} a column with the time from the start of follow-up."
    )


def _hyphenated(cell: str) -> str:
    """A date without its time of day, and with hyphens between its parts."""
    text = re.sub(r"[-/.,\s年月]+", "-", _CLOCK.sub("", cell).removesuffix("日"))
    return re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)


def _is_whole(number: re.Match[str]) -> bool:
    return not (number[2] or "").strip("0")


def _is_date(cell: str) -> bool:
    if number := _NUMBER.fullmatch(without_spacing(cell)):
        # Days since 1900, 1960 or 1970, seconds since then, or 20190315. As a length, each would be over 27 years.
        value = int(number[1])
        return value >= _FEWEST_COUNTED_DAYS if _is_whole(number) else SERIAL_OF_1970 <= value < _SERIAL_OF_2050
    text = _hyphenated(cell)
    return bool(_WRITTEN_DATE.fullmatch(text) and (text.replace("-", "").isdigit() or _MONTH_NAME.search(text)))


def _is_part_of_date(name: str, cells: list[str]) -> bool:
    """Registries split a date into `death_day`, `death_month` and `death_year`."""
    match = _PART_NAME.fullmatch(" ".join(words(name)))
    numbers = [_NUMBER.fullmatch(cell) for cell in cells]
    if not match or not numbers:
        return False
    highest = _HIGHEST[match["first"] or match["last"]]
    return all(number and _is_whole(number) and int(number[1]) <= highest for number in numbers)


def calendar_kind(name: str, cells: Sequence[str]) -> str | None:
    """Say so if a column gives when something happened, and not how long it took."""
    counts = {cell: count for cell, count in Counter(cells).items() if not _PLACEHOLDER.fullmatch(cell)}
    filled = [cell for cell in cells if cell in counts]
    if sum(count for cell, count in counts.items() if _is_date(cell)) > len(filled) / 2:
        return "dates"
    # One or two patients may well have lived for about 2,000 days.
    if len(filled) >= 3 and all(map(_MONTH_AND_YEAR.fullmatch, filled)):
        return "dates"
    if _is_part_of_date(name, filled):
        return "parts of dates"
    unit = meaning.unit if (meaning := parse_name(name)) else unit_in(name)
    could_be_years = unit == "years" or (unit != "days" and len(filled) >= 3)
    is_years = could_be_years and sum(bool(_YEAR.fullmatch(cell)) for cell in filled) > 0.9 * len(filled)
    return "calendar years" if is_years else None


def calendar_columns(table: pd.DataFrame) -> list[str]:
    """The columns of dates. A large number may as well be a record's, so there the name must agree."""
    found = []
    for name in table:
        cells = table[name].tolist()
        is_named = is_about_outcome(name) or "date" in words(name)
        if calendar_kind(name, cells) and (is_named or not any(map(str.isdigit, cells))):
            found.append(name)
    return found


def _from_serials(cells: list[str]) -> dict[str, date]:
    """The days that a spreadsheet has counted since 1900, where a cell has lost its format as a date."""
    numbers = {cell: int(number[1]) for cell in cells if (number := _NUMBER.fullmatch(without_spacing(cell)))}
    serials = {cell: number for cell, number in numbers.items() if _FEWEST_COUNTED_DAYS <= number < _SERIAL_OF_2050}
    # SAS and R count from 1960 and 1970, which gives smaller numbers.
    if max(serials.values(), default=0) < SERIAL_OF_1970:
        return {}
    return {cell: _SERIAL_ORIGIN + timedelta(days=serial) for cell, serial in serials.items()}


def _parse(cell: str, layout: str) -> date | None:
    try:
        return datetime.strptime(_hyphenated(cell), layout).date()
    except ValueError:
        return None


def _only_reading(cells: list[str], where: str) -> dict[str, date]:
    """A column is read in one layout, and only if every layout that fits all of it gives the same days."""
    readings = [{cell: day for cell in cells if (day := _parse(cell, layout))} for layout in _FORMATS]
    best = max(readings, key=len)
    remedy = "Write the dates as 2019-03-15, or give a workbook in which they are formatted as dates."
    if unread := [cell for cell in cells if cell not in best]:
        like = f" in the form of {next(iter(best))!r}" if best else " with a year of four digits"
        raise InputError(f"{where}: {unread[0][:80]!r} is not a full date{like}. {remedy}")
    for other in readings:
        if len(other) == len(best) and other != best:
            example = next(cell for cell in cells if other[cell] != best[cell])
            raise InputError(f"{where}: no date shows whether the day or the month is first in {example!r}. {remedy}")
    return best


def day_numbers(cells: Sequence[str], where: str) -> np.ndarray:
    """Return each date as a count of days, NaN where the cell is empty."""
    distinct = list(dict.fromkeys(filter(None, cells)))
    days = _from_serials(distinct)
    written = [cell for cell in distinct if cell not in days]
    if days and any(not re.match(r"\d{4}|.*[a-z]{3}", cell, re.I) for cell in written):
        # A spreadsheet in another locale converts only some dates, and swaps their day and month.
        days, written = {}, distinct
    days |= _only_reading(written, where)
    for cell, day in days.items():
        if day.year <= 1900 or (day - date.today()).days > 1:
            raise InputError(
                f"{where}: {cell!r} cannot be a date of follow-up. If it means none, leave the cell empty."
            )
    return np.array([days[cell].toordinal() if cell else np.nan for cell in cells])
