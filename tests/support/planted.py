"""Cohorts of co-expressed modules, in which chosen genes carry a chosen effect."""

import networkx as nx
import numpy as np
import pandas as pd
from anndata import AnnData

import aftnet_bio as aft

SIZE = 12


def planted(effects=(), *, n=150, n_modules=30, correlation=0.4, seed=0, censoring=2.0):
    """`effects` are log hazard ratios of the first genes. Genes are named G0, G1, ..., twelve to a module."""
    rng = np.random.default_rng(seed)
    shared = np.repeat(rng.normal(size=(n, n_modules)), SIZE, axis=1)
    X = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * rng.normal(size=shared.shape)
    survival = rng.exponential(size=n) * np.exp(-X[:, : len(effects)] @ np.array(effects, dtype=float))
    end = rng.exponential(censoring, n)
    obs = pd.DataFrame(
        {"time": np.minimum(survival, end), "event": survival <= end}, [f"s{seed}_{row}" for row in range(n)]
    )
    return AnnData(X, obs, pd.DataFrame(index=[f"G{number}" for number in range(X.shape[1])]))


def module_sets(adata):
    return {
        f"module {number}": genes.tolist() for number, genes in enumerate(adata.var_names.to_numpy().reshape(-1, SIZE))
    }


def stars(adata):
    return nx.compose_all(nx.star_graph(genes) for genes in module_sets(adata).values())


def fitted(adata, network="stars", **options):
    aft.pp.network(adata, stars(adata) if isinstance(network, str) else network)
    aft.tl.fit(adata, **options)
    return adata
