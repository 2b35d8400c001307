"""Plots of stored results: the figures of the report, one at a time.

Each function returns its Axes, and shares these options. The results describe the whole cohort, so a subset of its
patients is refused.

key
    The `key_added` of `tl.fit`.
ax
    Draw here instead of in a new figure.
show
    Call `pyplot.show`. By default only if the figure is new and is not saved.
save
    Write the figure to this path, in the format of its suffix.
"""

from aftnet_bio.pl._clinical import decision_curve, nomogram, subgroups
from aftnet_bio.pl._diagnostics import cv_curve, paths, residuals
from aftnet_bio.pl._genes import coefficients, genes, heatmap
from aftnet_bio.pl._panel import panel_sizes, signatures
from aftnet_bio.pl._pathways import activity, enrichment, subnetwork
from aftnet_bio.pl._patients import clinical_nomogram, clinical_roc, hazard_ratios, ranked_risk, treatment
from aftnet_bio.pl._performance import auc, calibration, comparison, forest, kaplan_meier, roc

__all__ = [
    "activity",
    "auc",
    "calibration",
    "clinical_nomogram",
    "clinical_roc",
    "coefficients",
    "comparison",
    "cv_curve",
    "decision_curve",
    "enrichment",
    "forest",
    "genes",
    "hazard_ratios",
    "heatmap",
    "kaplan_meier",
    "nomogram",
    "panel_sizes",
    "paths",
    "ranked_risk",
    "residuals",
    "roc",
    "signatures",
    "subgroups",
    "subnetwork",
    "treatment",
]
