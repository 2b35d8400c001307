"""The paper's simulation study: its cohorts, its measures of recovery, and its tables."""

from aftnet_bio.datasets._simulation.generator import SIZES, TOPOLOGIES, simulate
from aftnet_bio.datasets._simulation.paper_tables import PaperTables, paper_study
from aftnet_bio.datasets._simulation.recovery import recovery, selection_roc

__all__ = ["SIZES", "TOPOLOGIES", "PaperTables", "paper_study", "recovery", "selection_roc", "simulate"]
