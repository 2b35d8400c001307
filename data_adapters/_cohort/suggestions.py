"""Where a table does not settle its outcome, show what each plausible reading gives, with the options to paste."""

from collections.abc import Callable
from itertools import islice

import pandas as pd

from data_adapters._clinical.survival.readings import plausible_options
from data_adapters._clinical.survival.status import UnclearOutcomeError
from data_adapters._errors import InputError
from data_adapters._files.record import QuietRecord, Record
from data_adapters._options import OutcomeOptions
from data_adapters._spelling import either, option

_TRIED = 30
_SHOWN = 10
# A reading that keeps far fewer patients than the best has taken a column that is filled for only some.
_LEAST_SHARE = 0.5

Joined = tuple[list[int], pd.DataFrame]


def _typed(options: OutcomeOptions) -> str:
    values = {"time": options.time, "dates": options.dates, "event": options.event, "event_value": options.event_value}
    values["competing_value"] = options.competing_value
    return either(python=", ", command=" ").join(
        option(name, value) for name, value in values.items() if value or value == 0
    )


def _line(options: OutcomeOptions, obs: pd.DataFrame, unit: str) -> str:
    median = f"{obs['time'].median():,.5g}{'' if unit == 'unknown' else f' {unit}'}"
    return f"  {len(obs):,} patients, {obs['event'].sum():,} events, median follow-up {median}: {_typed(options)}"


def _readings(
    attempt: Callable[[OutcomeOptions, Record], Joined], cells: pd.DataFrame, options: OutcomeOptions
) -> list[str]:
    found = []
    for candidate in islice(plausible_options(cells, options), _TRIED):
        try:
            _, obs = attempt(candidate, trial := QuietRecord())
        except InputError:
            continue  # only what works is offered
        if obs["event"].any():
            found.append((len(obs), _line(candidate, obs, trial.time_unit)))
    most = max((count for count, _ in found), default=0)
    return [line for count, line in found if count > _LEAST_SHARE * most]


def with_suggestions(
    attempt: Callable[[OutcomeOptions, Record], Joined], cells: pd.DataFrame, options: OutcomeOptions, record: Record
) -> Joined:
    """Run `attempt`. Each suggestion has been through it too, so its figures are those that the user will get."""
    try:
        return attempt(options, record)
    except UnclearOutcomeError as error:
        if not (lines := _readings(attempt, cells, options)):
            raise
        more = [f"  and {len(lines) - _SHOWN} more"] * (len(lines) > _SHOWN)
        heading = "These readings are possible. Compare them with the study's own figures, and give the right one:"
        raise type(error)("\n".join([str(error), heading, *lines[:_SHOWN], *more])) from None
