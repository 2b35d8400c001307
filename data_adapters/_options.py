"""The options of one reading, checked once."""

from collections.abc import Collection
from dataclasses import dataclass

from data_adapters._errors import InputError

SCALES = ("counts", "linear", "log", "zscore")
ORIENTATIONS = ("genes-in-rows", "genes-in-columns")
DAYS_PER = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


def check_choice(option: str, value: str | None, choices: Collection[str]) -> None:
    """Refuse a value that is given and is not one of the choices."""
    if value is not None and not (isinstance(value, str) and value in choices):
        raise InputError(f"{option} must be one of {', '.join(choices)}, not {value!r}.")


@dataclass(frozen=True)
class OutcomeOptions:
    """What the user said about the survival columns."""

    endpoint: str | None = None
    time: str | None = None
    event: str | None = None
    event_value: str | float | None = None
    time_unit: str | None = None

    def __post_init__(self) -> None:
        check_choice("--time-unit", self.time_unit, DAYS_PER)

    @property
    def selects_columns(self) -> bool:
        return any(value is not None for value in (self.endpoint, self.time, self.event, self.event_value))
