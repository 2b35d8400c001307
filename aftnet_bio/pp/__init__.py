"""Preprocessing: the scale of the values, the cohorts' roles, the screening rule and the network."""

from aftnet_bio.pp._cohorts import check_cohorts, hold_out, reset, shared_genes
from aftnet_bio.pp._network import network
from aftnet_bio.pp._normalize import normalize
from aftnet_bio.pp._screen import screen

__all__ = ["check_cohorts", "hold_out", "network", "normalize", "reset", "screen", "shared_genes"]
