"""The real cohorts and KEGG maps of the benchmarks, from the folder that AFTNET_REFERENCE_DATA names."""

import os
from functools import cache
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from anndata import AnnData

import data_adapters
import pathways


def reference_folder() -> Path:
    if not os.environ.get("AFTNET_REFERENCE_DATA"):
        raise SystemExit("Set AFTNET_REFERENCE_DATA to the folder of real cohorts; docs/benchmarks.md lists them.")
    return Path(os.environ["AFTNET_REFERENCE_DATA"])


def kegg_archive() -> Path:
    return reference_folder() / "kegg" / "kgml_hsa_2022-03.tar.gz"


@cache
def kegg() -> nx.Graph:
    return pathways.kegg_network(kegg_archive())


@cache
def cohort(name: str) -> AnnData:
    platform = reference_folder() / "maps" / "GPL570_probe_symbol.tsv.gz" if name.startswith("DLBCL") else None
    return data_adapters.read(reference_folder() / "cohorts" / name, platform=platform, offline=True)


def permuted(name: str, seed: int) -> AnnData:
    """A cohort whose outcomes were dealt out at random."""
    adata = cohort(name).copy()
    order = np.random.default_rng(seed).permutation(adata.n_obs)
    for column in ("time", "event"):
        adata.obs[column] = adata.obs[column].to_numpy()[order]
    return adata


def cox_z(adata: AnnData) -> pd.Series:
    """Cox's score test of each winsorised gene, written apart from the package. Positive is risk."""
    values, time, event = adata.to_df(), adata.obs["time"].to_numpy(), adata.obs["event"].to_numpy()
    values = values.clip(values.quantile(0.025), values.quantile(0.975), axis=1)
    X = (values - values.mean()).fillna(0).to_numpy()
    at_risk = (time[event, None] <= time).astype(float)
    at_risk /= at_risk.sum(axis=1, keepdims=True)
    means = at_risk @ X
    variance = (at_risk @ X**2 - means**2).sum(axis=0)
    return pd.Series(
        (X[event] - means).sum(axis=0) / np.sqrt(np.where(variance > 1e-12, variance, np.nan)), adata.var_names
    )


def print_markdown(table: pd.DataFrame, decimals: int = 3) -> None:
    def cell(value: object) -> str:
        return f"{value:.{decimals}f}" if isinstance(value, float) else str(value)

    rows = [
        list(map(str, table.columns)),
        ["---"] * table.shape[1],
        *(map(cell, row) for row in table.to_numpy(object)),
    ]
    print("\n".join(f"| {' | '.join(row)} |" for row in rows) + "\n")
