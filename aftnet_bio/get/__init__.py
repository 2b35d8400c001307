"""Results as tables. In each function `key` is the `key_added` of `tl.fit`."""

from typing import TYPE_CHECKING

from data_adapters._shared.lazy import lazy_names

if TYPE_CHECKING:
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

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "._documents": ["facts", "model", "summary"],
        "._evidence": ["cohorts", "comparison", "hazard_ratios", "subgroups"],
        "._genes": ["genes", "panel"],
        "._pathways": ["activity", "enrichment", "subnetwork", "themes"],
        "._patients": ["characteristics", "treatment"],
        "._predictions": ["predictions", "survival"],
        "._risks": ["incidence", "risk_groups"],
        "._scores": ["score_genes"],
        "._tables": ["coefficients", "performance"],
    },
)
