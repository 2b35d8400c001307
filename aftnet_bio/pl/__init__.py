"""Plots of stored results: the figures of the report, one at a time.

Each function returns its Axes, and shares these options.

key
    The `key_added` of `tl.fit`.
ax
    Draw here instead of in a new figure.
show
    Call `pyplot.show`. By default only if the figure is new and is not saved.
save
    Write the figure to this path, in the format of its suffix.
"""

from aftnet_bio.pl._diagnostics import cv_curve, paths, residuals
from aftnet_bio.pl._genes import coefficients, heatmap
from aftnet_bio.pl._pathways import enrichment, subnetwork
from aftnet_bio.pl._performance import auc, calibration, comparison, kaplan_meier

__all__ = [
    "auc",
    "calibration",
    "coefficients",
    "comparison",
    "cv_curve",
    "enrichment",
    "heatmap",
    "kaplan_meier",
    "paths",
    "residuals",
    "subnetwork",
]
