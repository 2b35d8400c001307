"""Results as tables. In each function `key` is the `key_added` of `tl.fit`."""

from aftnet_bio.get._documents import facts, model, summary
from aftnet_bio.get._evidence import cohorts, comparison, hazard_ratios, subgroups
from aftnet_bio.get._genes import genes, panel
from aftnet_bio.get._pathways import activity, enrichment, subnetwork, themes
from aftnet_bio.get._patients import characteristics, treatment
from aftnet_bio.get._predictions import predictions, survival
from aftnet_bio.get._risks import incidence, risk_groups
from aftnet_bio.get._scores import score_genes
from aftnet_bio.get._tables import coefficients, performance

__all__ = [
    "activity",
    "characteristics",
    "coefficients",
    "cohorts",
    "comparison",
    "enrichment",
    "facts",
    "genes",
    "hazard_ratios",
    "incidence",
    "model",
    "panel",
    "performance",
    "predictions",
    "risk_groups",
    "score_genes",
    "subgroups",
    "subnetwork",
    "summary",
    "survival",
    "themes",
    "treatment",
]
