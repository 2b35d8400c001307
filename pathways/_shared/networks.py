"""Adjacency matrices, their Laplacians and their shuffles."""

from pathways._networks.laplacian import adjacency, diagonal_like, laplacian_of
from pathways._networks.rewire import rewire

__all__ = ["adjacency", "diagonal_like", "laplacian_of", "rewire"]
