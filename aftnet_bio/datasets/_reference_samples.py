"""Reading another lab's reference samples, of which some, all or none have an outcome."""

import logging
from typing import Any

from anndata import AnnData

from aftnet_bio._results.slots import reading_of, store_reading
from data_adapters import InputError, read
from data_adapters._shared.cohort import NoOutcomeError

_log = logging.getLogger(__name__)
_ASK_FOR_OUTCOMES = ("endpoint", "time", "event", "event_value", "competing_value", "time_unit", "dates")


def read_reference_samples(
    source: str, reading: dict[str, Any], *, wants_outcomes: bool, has_covariates: bool
) -> tuple[AnnData, bool]:
    """All samples, with the outcomes of those that have one, and whether any has."""
    if not wants_outcomes:
        return read(source, survival=False, **reading), False
    try:
        followed = read(source, **reading)
    except NoOutcomeError as absence:
        if any(reading.get(name) for name in _ASK_FOR_OUTCOMES) or (reading["clinical"] and not has_covariates):
            raise InputError(f"{absence} To adapt without outcomes, add --no-outcomes.") from absence
        _log.info("No outcomes were found, so only the scale is adapted.")
        return read(source, survival=False, **reading), False
    record = reading_of(followed)
    if followed.n_obs == record.n_samples_read:
        return followed, True
    _log.info("Samples without an outcome still help to fix the scale, so all are read again.")
    everyone = read(source, survival=False, **reading)
    outcomes = followed.obs.filter(["time", "event", "competing"])
    everyone.obs = everyone.obs.drop(columns=outcomes.columns, errors="ignore").join(outcomes)
    store_reading(everyone, record)
    return everyone, True
