"""Lengths of time as they are typed, such as 60 or "5y"."""

import re
from collections.abc import Iterable

from aftnet_bio._wording import one_line
from data_adapters import InputError
from data_adapters._shared.options import DAYS_PER, option

_DURATION = re.compile(r"(\d+\.?\d*|\.\d+)[\s-]*([a-z]*)")
_UNITS = {
    spelling: unit
    for unit, short in {"days": (), "weeks": ("wk", "wks"), "months": ("mo", "mos"), "years": ("yr", "yrs")}.items()
    for spelling in (unit, unit[:-1], unit[0], *short)
}


def parse_duration(given: str | float, name: str = "follow_up") -> tuple[float, str]:
    """The amount, and its unit or else an empty string."""
    text = one_line(given, 60).strip()
    found = _DURATION.fullmatch(text.lower())
    if not found or not float(found[1]) or (found[2] and found[2] not in _UNITS):
        raise InputError(
            f"{option(name, text)} is not a length of time. Give a positive number in the cohort's unit, such "
            "as 60, or with a unit: 5y, 60m, 260w or 1826d."
        )
    return float(found[1]), _UNITS.get(found[2], "")


def converted(amount: float, unit: str, to: str) -> float:
    """Rounded, so that five years are exactly 60 months."""
    return float(f"{amount * DAYS_PER[unit] / DAYS_PER[to]:.12g}")


def horizons_in(unit: str, typed: Iterable[str | float], whose: str) -> tuple[float, ...]:
    """A bare number is in `unit` already, which is that of `whose` times."""
    times = []
    for each in typed:
        amount, own_unit = parse_duration(each, "horizons") if isinstance(each, str) else (each, "")
        if own_unit and unit not in DAYS_PER:
            raise InputError(
                f"The unit of time of {whose} is unknown, so {option('horizons', each)} cannot be placed. Give a bare "
                f"number in that unit, or name the unit with {option('time_unit')} when the cohort is analysed."
            )
        times.append(converted(amount, own_unit, unit) if own_unit else amount)
    return tuple(times)
