"""Whether genes, weights or disease scores were chosen by the survival of the patients who are to test them."""

from aftnet_bio._validation.leaks.guard import (
    IN_TRAINING,
    Prior,
    find_leaks,
    leak_notice,
    leaks_in,
    leaks_in_training,
    priors_of,
    training_cohorts,
)
from aftnet_bio._validation.leaks.screens import Seen

__all__ = [
    "IN_TRAINING",
    "Prior",
    "Seen",
    "find_leaks",
    "leak_notice",
    "leaks_in",
    "leaks_in_training",
    "priors_of",
    "training_cohorts",
]
