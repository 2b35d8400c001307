"""The paper's simulation study: its cohorts, its measures of recovery, and its tables."""

from aftnet_bio._simulation._generator import SIZES, TOPOLOGIES, simulate
from aftnet_bio._simulation._recovery import recovery, selection_roc
from aftnet_bio._simulation._study import Study, paper_study

__all__ = ["SIZES", "TOPOLOGIES", "Study", "paper_study", "recovery", "selection_roc", "simulate"]
