"""Adjacency matrices, their Laplacians and their shuffles."""

from pathways._laplacian import adjacency, laplacian_of
from pathways._rewire import rewire

__all__ = ["adjacency", "laplacian_of", "rewire"]
