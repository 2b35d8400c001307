"""Preprocessing: the scale of the values, the screening rule and the network."""

from aftnet_bio._anndata.preprocessing import network, normalize, screen

__all__ = ["network", "normalize", "screen"]
