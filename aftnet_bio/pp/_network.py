"""`pp.network`."""

import logging
import os

import networkx as nx
import pandas as pd
from anndata import AnnData
from scipy import sparse

import pathways
from aftnet_bio._results import slots
from aftnet_bio._results.slots import working_copy
from aftnet_bio._wording import counted
from pathways._shared.networks import adjacency

_log = logging.getLogger(__name__)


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

    Examples
    --------
    >>> adata = aft.datasets.breast()
    >>> aft.pp.network(adata, "string")
    """
    target = working_copy(adata, copy)
    if isinstance(graph, str | os.PathLike):
        graph = None if graph == "none" else pathways.load_network(graph)
    if "kegg_pathways" in target.var:
        del target.var["kegg_pathways"]
    if graph is None:
        target.varp["network"] = sparse.csr_matrix((target.n_vars, target.n_vars))
        slots.store_network(target, name="none", source="none", release="none", n_source_edges=0)
        return target if copy else None

    matrix = adjacency(graph, target.var_names, signed=True)
    if not matrix.nnz:
        _log.warning("No edge of the network joins two of the cohort's genes, so it has no effect.")
    target.varp["network"] = sparse.csr_matrix(matrix)
    labels = {"name": "custom", "source": "given in Python", "release": "unknown"}
    labels = {name: str(graph.graph.get(name) or default) for name, default in labels.items()}
    slots.store_network(target, n_source_edges=graph.number_of_edges(), **labels)
    if memberships := nx.get_node_attributes(graph, "kegg_pathways"):
        target.var["kegg_pathways"] = pd.Categorical([memberships.get(gene, "") for gene in target.var_names])
    edges = counted(matrix.nnz // 2, "edge")
    _log.info("The %s network has %s among the cohort's genes.", labels["name"], edges)
    return target if copy else None
