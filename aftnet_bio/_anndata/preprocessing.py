"""The steps of `pp`."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

import data_adapters
import pathways
from aftnet_bio._anndata.extract import screen_record, study_of
from aftnet_bio._anndata.slots import holds_fit, working_copy
from aftnet_bio._gene_tables import read_disease_genes
from aftnet_bio._pipeline.screening import association_scores, screened_genes
from aftnet_bio._pipeline.settings import Settings
from aftnet_bio._pipeline.study import Draw
from aftnet_bio._wording import counted
from data_adapters import InputError
from pathways._shared.networks import adjacency

_log = logging.getLogger(__name__)


def normalize(
    adata: AnnData, *, scale: str | None = None, layer: str | None = None, copy: bool = False
) -> AnnData | None:
    """Bring expression to a log-like scale, at most once. A cohort from `data_adapters.read` is left as it is.

    Parameters
    ----------
    adata
        Samples by genes.
    scale
        "counts", "linear", "log" or "zscore". By default it is detected.
    layer
        Transform this layer instead of `X`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Sets `X` or the layer, and `uns["cohort"]`.
    """
    target = working_copy(adata, copy)
    data_adapters.normalize(target, scale=scale, layer=layer)
    return target if copy else None


def screen(
    adata: AnnData,
    method: str = "dad",
    *,
    n_genes: int | None = None,
    disease_genes: str | os.PathLike[str] | Mapping[str, float] | pd.Series | None = None,
    disease: str | None = None,
    layer: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Choose how genes are screened, and show what that keeps of the whole cohort.

    No gene is dropped, and none should be: `tl.fit` and `tl.validate` apply the rule afresh in every fold.

    Parameters
    ----------
    adata
        Samples by genes, with `obs["time"]` and `obs["event"]`.
    method
        "dad" (association with survival), "bmd" (disease-gene scores), "bmd+dad" (their union) or "none".
    n_genes
        How many genes each ranking keeps. By default 500 for BMD, and the preset's choice for DAD.
    disease_genes
        For BMD: a score table's path, or scores by gene. Higher is stronger evidence.
    disease
        Keep the table's rows whose disease name has a word that starts with this.
    layer
        Use this layer instead of `X`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Sets `var["screened"]`, `var["screen_score"]` (the score test's z; positive is protective),
    `var["disease_score"]` for BMD, and `uns["screen"]`.
    """
    target = working_copy(adata, copy)
    settings = Settings(screen=method, n_genes=n_genes, layer=layer)
    screen_record(target)
    if "bmd" in method and disease_genes is None:
        raise InputError(f"--screen {method} needs a table of disease-gene scores. Give it with --disease-genes FILE.")
    if "bmd" not in method and (disease_genes is not None or disease is not None):
        raise InputError(f"--screen {method} does not use disease genes. Choose --screen bmd or bmd+dad.")
    if disease_genes is not None:
        target.var["disease_score"] = _disease_scores(disease_genes, disease, target.var_names)

    if any(map(holds_fit, target.uns.values())):
        _log.warning("The stored fit keeps the screening rule that it had. Run aft.tl.fit to use this one.")
    design = study_of(target, settings, np.ones(target.n_vars)).design
    [scores] = association_scores(design, [Draw(design.rows, design.rows)])
    target.var["screen_score"] = scores
    target.var["screened"] = screened_genes(design, scores, max(each.n_genes for each in settings.candidates))
    target.uns["screen"] = {"method": method, "n_candidates": target.n_vars} | ({"n_genes": n_genes} if n_genes else {})
    return target if copy else None


def _disease_scores(
    source: str | os.PathLike[str] | Mapping[str, float] | pd.Series, disease: str | None, genes: pd.Index
) -> np.ndarray:
    if isinstance(source, str | os.PathLike):
        scores = read_disease_genes(Path(source), disease)
    elif disease is not None:
        raise InputError("`disease` selects rows of a file. Leave it out when giving the scores themselves.")
    else:
        scores = pd.Series(source, dtype=float).groupby(level=0).max()
    matched = scores.reindex(genes).fillna(0).clip(lower=0).to_numpy()
    if not matched.any():
        raise InputError(
            f"No disease gene, such as {list(scores.index[:3])}, is among the cohort's, such as {list(genes[:3])}. "
            "Map probes to genes with --platform, or use --screen dad."
        )
    _log.info("The cohort has %s of the %s.", f"{np.count_nonzero(matched):,}", counted(len(scores), "disease gene"))
    return matched


def network(
    adata: AnnData, graph: nx.Graph | str | os.PathLike[str] | None = "kegg", *, copy: bool = False
) -> AnnData | None:
    """Attach a gene network, cut down to the cohort's genes.

    Parameters
    ----------
    adata
        Samples by genes.
    graph
        A graph on gene symbols, or "kegg", "string" or a file's path for `pathways.load_network`. None or "none"
        fits without a network.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Sets `varp["network"]` (edge weights, negative for inhibition) and `uns["network"]`. A KEGG
    network also sets `var["kegg_pathways"]`, which `tl.enrich` tests by default.
    """
    target = working_copy(adata, copy)
    if isinstance(graph, str | os.PathLike):
        graph = None if graph == "none" else pathways.load_network(graph)
    if "kegg_pathways" in target.var:
        del target.var["kegg_pathways"]
    if graph is None:
        target.varp["network"] = sparse.csr_matrix((target.n_vars, target.n_vars))
        target.uns["network"] = {"name": "none", "source": "none", "release": "none", "n_source_edges": 0}
        return target if copy else None

    matrix = adjacency(graph, target.var_names, signed=True)
    if not matrix.nnz:
        _log.warning("No edge of the network joins two of the cohort's genes, so it has no effect.")
    target.varp["network"] = sparse.csr_matrix(matrix)
    labels = {"name": "custom", "source": "given in Python", "release": "unknown"}
    target.uns["network"] = {name: str(graph.graph.get(name) or default) for name, default in labels.items()}
    target.uns["network"]["n_source_edges"] = graph.number_of_edges()
    if memberships := nx.get_node_attributes(graph, "kegg_pathways"):
        target.var["kegg_pathways"] = pd.Categorical([memberships.get(gene, "") for gene in target.var_names])
    edges = counted(matrix.nnz // 2, "edge")
    _log.info("The %s network has %s among the cohort's genes.", target.uns["network"]["name"], edges)
    return target if copy else None
