"""Adjacency matrices, their Laplacians and their shuffles."""

from pathways._networks.laplacian import adjacency, laplacian_of
from pathways._networks.rewire import rewire

__all__ = ["adjacency", "laplacian_of", "rewire"]
