"""The time at which follow-up ends, such as 60 or "5y"."""

import re

from aftnet_bio._wording import one_line
from data_adapters import InputError
from data_adapters._shared.options import DAYS_PER, option

_DURATION = re.compile(r"(\d+\.?\d*|\.\d+)[\s-]*([a-z]*)")
_UNITS = {
    spelling: unit
    for unit, short in {"days": (), "weeks": ("wk", "wks"), "months": ("mo", "mos"), "years": ("yr", "yrs")}.items()
    for spelling in (unit, unit[:-1], unit[0], *short)
}


def parse_duration(given: str | float) -> tuple[float, str]:
    """The amount, and its unit or else an empty string."""
    text = one_line(given, 60).strip()
    found = _DURATION.fullmatch(text.lower())
    if not found or not float(found[1]) or (found[2] and found[2] not in _UNITS):
        raise InputError(
            f"{option('follow_up', text)} is not a length of time. Give a positive number in the cohort's unit, such "
            "as 60, or with a unit: 5y, 60m, 260w or 1826d."
        )
    return float(found[1]), _UNITS.get(found[2], "")


def converted(amount: float, unit: str, to: str) -> float:
    """Rounded, so that five years are exactly 60 months."""
    return float(f"{amount * DAYS_PER[unit] / DAYS_PER[to]:.12g}")
