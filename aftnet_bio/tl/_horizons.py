"""The times that a step was asked to look at."""

from collections.abc import Sequence

import numpy as np
from anndata import AnnData

from aftnet_bio._question.follow_up import horizons_in
from aftnet_bio._results import slots
from aftnet_bio._validation.performance import checked_horizons


def horizons_of(adata: AnnData, horizons: Sequence[float | str], whose: str = "the training cohort") -> list[float]:
    """In the cohort's unit. Each is a number in that unit, or has its own, as "5y" does."""
    typed = np.atleast_1d(np.asarray(horizons, dtype=object))
    return checked_horizons(horizons_in(slots.cohort_fact(adata, "time_unit"), typed, whose))
