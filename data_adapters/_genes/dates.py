"""Symbols that a spreadsheet took for dates: SEPT2 comes back as 2-Sep, 2021-09-02 or 44441."""

import re
from datetime import date, timedelta

_SYMBOL_STEMS = {
    2: ("FEB",),
    3: ("MARCH", "MARC"),
    4: ("APR",),
    9: ("SEPT", "SEP"),
    10: ("OCT",),
    11: ("NOV",),
    12: ("DEC",),
}
# English, then the German, Dutch and Romance spellings that differ.
_MONTHS = {"FEB": 2, "MAR": 3, "APR": 4, "SEP": 9, "SEPT": 9, "OCT": 10, "NOV": 11, "DEC": 12}
_MONTHS |= {"MRZ": 3, "MÄR": 3, "MRT": 3, "MARS": 3, "SET": 9, "OKT": 10, "OTT": 10, "DEZ": 12, "DÉC": 12, "DIC": 12}

# R puts an X before a column name that starts with a digit.
_DAY_FIRST = re.compile(r"X?(\d{1,2})[-./ ]+([^\W\d_]{3,4})\.?(?:[-./ ]+\d{2,4})?")
_MONTH_FIRST = re.compile(r"([^\W\d_]{3,4})[-./ ]+(\d\d)")
_ISO = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)(?:[ T]00:00(?::00)?)?")
_NUMERIC = re.compile(r"(\d{1,2})[-./](\d{1,2})[-./](\d{4}|\d\d)(?: 0?0:00(?::00)?)?")
_SERIAL_EPOCH = date(1899, 12, 30)
_SERIALS = range(36526, 49675)  # the years 2000 to 2035


def names_behind_date(label: str) -> list[str] | None:
    """Return the symbols that a spreadsheet could have turned into this upper-case label, or None if it is no date."""
    readings = _readings(label)
    if readings is None:
        return None
    return [f"{stem}{number}" for month, number in readings for stem in _SYMBOL_STEMS.get(month, ())]


def _readings(label: str) -> list[tuple[int, int]] | None:
    if (match := _DAY_FIRST.fullmatch(label)) and match[2] in _MONTHS:
        return [(_MONTHS[match[2]], int(match[1]))]
    if (match := _MONTH_FIRST.fullmatch(label)) and match[1] in _MONTHS:
        return [(_MONTHS[match[1]], int(match[2]))]
    if match := _ISO.fullmatch(label):
        return _readings_of_date(*map(int, match.groups()))
    if match := _NUMERIC.fullmatch(label):
        first, second, year = map(int, match.groups())
        return _readings_of_date(year, first, second) + _readings_of_date(year, second, first)
    if len(label) == 5 and label.isdecimal() and int(label) in _SERIALS:
        day = _SERIAL_EPOCH + timedelta(days=int(label))
        return _readings_of_date(day.year, day.month, day.day)
    return None


def _readings_of_date(year: int, month: int, day: int) -> list[tuple[int, int]]:
    # Some locales read SEPT2 as September 2002, which is stored as the first of that month.
    return [(month, day), (month, year % 100)] if day == 1 else [(month, day)]
