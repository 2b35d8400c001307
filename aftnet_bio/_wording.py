"""Names and numbers as they are shown, in messages, in figures and on the page."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, Self

from data_adapters._shared.options import DAYS_PER

UNDEFINED = "–"
DISTRIBUTION_NAMES = {"weibull": "Weibull", "lognormal": "log-normal", "loglogistic": "log-logistic"}
_BREAKS = re.compile("[\t\n\r\u2028\u2029]")
# What XML or UTF-8 cannot hold, and the marks that would reorder the text around them.
_UNSHOWABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class Notice(str):
    """A sentence for the user. Its wording may change between releases, and its `code` never does."""

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def __reduce__(self) -> tuple[type[Self], tuple[str, str]]:
        return type(self), (self.code, str(self))

    def prefixed(self, prefix: str) -> "Notice":
        return Notice(self.code, prefix + self)


def one_line(text: object, most: int) -> str:
    """Users' text on one line of at most `most` characters. Its end is kept, as long ids often differ only there."""
    line = str(text)
    if len(line) > most:
        tail = most // 3
        line = f"{line[: most - tail - 1]}…{line[-tail:]}"
    return line if line.isprintable() else _UNSHOWABLE.sub("\ufffd", _BREAKS.sub(" ", line))


def with_short_words(sentence: str) -> str:
    """For a sentence that lists ids, which can be of any length."""
    return re.sub(r"\S{61,}", lambda word: one_line(word[0], 60), sentence)


def number(value: float, spec: str = ".2f") -> str:
    if not math.isfinite(value):
        return UNDEFINED
    text = format(value, spec)
    return f"−{text[1:]}" if text[0] == "-" else text


def with_interval(estimate: float, lower: float, upper: float, spec: str = ".2f") -> str:
    if not math.isfinite(lower):
        return number(estimate, spec)
    return f"{number(estimate, spec)} ({number(lower, spec)} to {number(upper, spec)})"


def p_value(value: float) -> str:
    if value == 0:  # underflow
        return "under 1e-300"
    return number(value, ".1e" if value < 0.001 else ".3f" if value < 0.1 else ".2f")


def duration(time: float, unit: str) -> str:
    amount = f"{time:,.0f}" if time >= 100 else f"{time:.3g}"
    if unit not in DAYS_PER:
        return f"time {amount}"
    return f"{amount} {unit.removesuffix('s') if amount == '1' else unit}"


def horizon_name(time: float, unit: str) -> str:
    """In years, where it is a whole number of them."""
    years = time * DAYS_PER.get(unit, math.nan) / DAYS_PER["years"]
    is_whole = years > 0.5 and abs(years - round(years)) < 1e-3
    return counted(round(years), "year") if is_whole else duration(time, unit)


def endpoint_name(endpoint: str) -> str:
    """Empty if the data did not name it."""
    return "" if endpoint in ("unknown", "unspecified", "none") else one_line(endpoint, 60)


def time_axis(unit: str) -> str:
    return f"Time ({unit})" if unit in DAYS_PER else "Time (unit unknown)"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (int(count) != 1)}"


def some(names: Sequence[str], most: int, separator: str = ", ") -> str:
    return separator.join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def listed(items: Sequence[str], conjunction: str = "and") -> str:
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else "".join(items)


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def group_name(group: str, result: Mapping[str, Any]) -> str:
    """Where a gene or a list names no direction, its high group may do better, and is not said to be at high risk."""
    return f"{group} {'score' if 'claim' in result else 'risk'}"
