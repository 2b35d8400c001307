"""Results as tables. In each function `key` is the `key_added` of `tl.fit`."""

from aftnet_bio.get._documents import cohort, model, summary
from aftnet_bio.get._pathways import enrichment, subnetwork
from aftnet_bio.get._tables import coefficients, performance, predictions, survival

__all__ = [
    "coefficients",
    "cohort",
    "enrichment",
    "model",
    "performance",
    "predictions",
    "subnetwork",
    "summary",
    "survival",
]
