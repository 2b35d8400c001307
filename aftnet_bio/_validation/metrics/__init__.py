"""Measures of predictive performance for right-censored outcomes: arrays in, plain results out."""

from aftnet_bio._validation.metrics.calibration import (
    brier_scores,
    calibration_table,
    integrated_brier,
    supported_horizon,
)
from aftnet_bio._validation.metrics.discrimination import (
    cumulative_auc,
    harrell_c,
    harrell_c_each,
    integrated_auc,
    uno_c,
)
from aftnet_bio._validation.metrics.groups import hazard_ratio, logrank_p
from aftnet_bio._validation.metrics.incidence import event_free, event_free_at, gray_p, kaplan_meier
from aftnet_bio._validation.metrics.roc import roc_curve
from aftnet_bio._validation.metrics.sample import bootstrap_weights

__all__ = [
    "bootstrap_weights",
    "brier_scores",
    "calibration_table",
    "cumulative_auc",
    "event_free",
    "event_free_at",
    "gray_p",
    "harrell_c",
    "harrell_c_each",
    "hazard_ratio",
    "integrated_auc",
    "integrated_brier",
    "kaplan_meier",
    "logrank_p",
    "roc_curve",
    "supported_horizon",
    "uno_c",
]
