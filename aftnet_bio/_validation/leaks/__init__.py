"""Whether genes, weights or disease scores were chosen by the survival of the patients who are to test them."""

from aftnet_bio._validation.leaks.guard import Prior, find_leaks, leaks_in, priors_of
from aftnet_bio._validation.leaks.screens import Seen

__all__ = ["Prior", "Seen", "find_leaks", "leaks_in", "priors_of"]
