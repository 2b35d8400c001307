"""The options of one reading, checked once."""

from collections.abc import Collection
from dataclasses import dataclass

from data_adapters._errors import InputError
from data_adapters._spelling import option

SCALES = ("counts", "linear", "log", "zscore")
ORIENTATIONS = ("genes-in-rows", "genes-in-columns")
SEPARATORS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
DECIMAL_MARKS = {"point": ".", "comma": ","}
DAYS_PER = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}


def dates_usage() -> str:
    return f"{option('dates', ['START', 'END'])} or {option('dates', ['START', 'EVENT', 'LAST_CONTACT'])}"


def check_choice(name: str, value: str | None, choices: Collection[str]) -> None:
    """Refuse a value that is given and is not one of the choices."""
    if value is not None and not (isinstance(value, str) and value in choices):
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")


@dataclass(frozen=True)
class OutcomeOptions:
    """What the user said about the columns of the clinical data."""

    endpoint: str | None = None
    time: str | None = None
    event: str | None = None
    event_value: str | float | None = None
    time_unit: str | None = None
    id_column: str | None = None
    dates: tuple[str, ...] = ()
    competing_value: str | float | None = None

    def __post_init__(self) -> None:
        check_choice(option("time_unit"), self.time_unit, DAYS_PER)
        if self.dates and len(self.dates) not in (2, 3):
            raise InputError(f"{option('dates')} takes two or three columns, not {len(self.dates)}: {dates_usage()}.")
        if self.dates and (self.time or not self.event or self.time_unit not in (None, "days")):
            raise InputError(
                f"{option('dates')} gives the times, in days. "
                f"Give {option('event')} with it, and no {option('time')} or {option('time_unit')}."
            )

    @property
    def has_competing_events(self) -> bool:
        return self.competing_value is not None and str(self.competing_value).strip().lower() != "none"

    @property
    def column_names(self) -> list[str]:
        """The survival columns that were named."""
        return [name for name in (self.time, self.event, *self.dates) if name]

    @property
    def selects_columns(self) -> bool:
        return any(value is not None for value in (self.endpoint, self.time, self.event, self.event_value))
