"""`tl.enrich`."""

import logging
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from aftnet_bio._discovery.enrichment import PathwayTest, Query, add_resampling
from aftnet_bio._parallel.blas import one_blas_thread
from aftnet_bio._parallel.workers import Workers
from aftnet_bio._results import slots
from aftnet_bio._results.evidence import by_gene, stored_genes
from aftnet_bio._results.schema import Enrichment
from aftnet_bio._results.study import fitted_study, gene_column
from aftnet_bio._wording import counted
from aftnet_bio.tl._gene_sets import GeneSetSource, resolve_gene_sets
from pathways._shared.enrichment import SetIndex, enrichment_table, p_values_by_gseapy

_log = logging.getLogger(__name__)

N_PATHWAY_PERMUTATIONS = 99


def enrich(
    adata: AnnData,
    gene_sets: GeneSetSource = "kegg",
    *,
    fraction: float = 0.2,
    min_size: int = 5,
    max_size: int = 500,
    n_permutations: int = N_PATHWAY_PERMUTATIONS,
    n_jobs: int = 1,
    scheduler: Any = None,
    key: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Test which pathways are over-represented among the connected genes at the two ends of the signature.

    The background is the screened genes that have a screened neighbour: only they could have been tested.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    gene_sets
        Genes by term, or "kegg", "hallmark", "reactome", "wikipathways", a file's path, or a list of those. With a
        KEGG network, "kegg" means the same maps.
    fraction
        The share of the non-zero coefficients to take from each end.
    min_size, max_size
        A set is tested if its number of background genes lies within these bounds.
    n_permutations
        Refits on permuted data, which show how small a p-value noise gives. With 0 there is no resampling, and no
        pathway is called significant.
    n_jobs
        Threads, or -1 for all cores. Results do not depend on it.
    scheduler
        A Dask scheduler's address, or a client, to run on instead.
    key
        The `key_added` of `tl.fit`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Sets `uns[key]["enrichment"]`, which `get.enrichment` and `get.subnetwork` read.

    References
    ----------
    Angelini, De Canditiis, De Feis and Iuliano (2024), arXiv:2402.18242.

    Benjamini and Hochberg (1995), Journal of the Royal Statistical Society B 57, 289-300.

    Examples
    --------
    >>> adata = aft.example()
    >>> aft.tl.enrich(adata, "hallmark", n_permutations=19)
    >>> passed = aft.get.enrichment(adata).query("significant")
    """
    target = slots.working_copy(adata, copy)
    study, recipes = fitted_study(target, key)
    sets = resolve_gene_sets(gene_sets, target)
    coefficients = gene_column(target, study, key, "coefficient")
    has_network = slots.results(target, key)["network"]["name"] != "none"
    screened = gene_column(target, study, key, "screened")
    query = Query.of(coefficients, screened, study.adjacency if has_network else None, fraction)
    test = PathwayTest(SetIndex(sets, study.genes, min_size, max_size), fraction, has_network)
    if query.background.any():
        sets.check_matches(target.var_names)

    top, bottom, background = (study.genes[mask].tolist() for mask in (query.top, query.bottom, query.background))
    # Results of the older formats have gseapy's p-values, which a repeat must match to the last digit.
    p_values = p_values_by_gseapy if slots.results(target, key)["format_version"] < 3 else SetIndex.p_values
    table, n_unconverged = enrichment_table(top, bottom, background, sets, min_size, max_size, p_values), 0
    if n_permutations:
        workers, gene_p = Workers(n_jobs, scheduler), by_gene(stored_genes(target, key), "p_value", study)
        with one_blas_thread():
            table, n_unconverged = add_resampling(table, study, workers, recipes, test, n_permutations, gene_p)
    signed = sparse.csr_array(target.varp["network"])[study.gene_positions][:, study.gene_positions].sorted_indices()
    nodes, edges = _subnetwork(study.genes, coefficients, query, signed)
    found: Enrichment = {
        "gene_sets": sets.name,
        "release": sets.release,
        "fraction": fraction,
        "min_size": min_size,
        "max_size": max_size,
        "n_permutations": n_permutations,
        "n_protective": len(top),
        "n_risk": len(bottom),
        "n_background": len(background),
        "n_tested_sets": int(test.index.is_eligible(test.index.membership @ query.background).sum()),
        "table": table.sort_values(["p_value", "term", "direction"], ignore_index=True),
        "nodes": nodes,
        "edges": edges,
        "warnings": slots.announced(slots.convergence_warnings(n_unconverged, "the pathway permutations")),
    }
    slots.store(target, key, "enrich", enrichment=found)
    _log.info("Tested %s against a background of %s.", counted(len(top) + len(bottom), "gene"), f"{len(background):,}")
    return target if copy else None


def _subnetwork(
    genes: np.ndarray, coefficients: np.ndarray, query: Query, adjacency: sparse.csr_array
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tested genes and their edges. One with no tested neighbour brings its strongest screened neighbour."""
    tested = query.top | query.bottom
    shown = tested.copy()
    for gene in np.flatnonzero(tested):
        neighbours = adjacency.indices[adjacency.indptr[gene] : adjacency.indptr[gene + 1]]
        neighbours = neighbours[query.background[neighbours]]
        if len(neighbours) and not tested[neighbours].any():
            shown[neighbours[np.abs(coefficients[neighbours]).argmax()]] = True
    role = np.select([query.top, query.bottom], ["protective", "risk"], "neighbour").astype(object)
    nodes = pd.DataFrame({"gene": genes[shown], "coefficient": coefficients[shown], "role": role[shown]})
    upper = sparse.triu(adjacency[shown][:, shown], k=1, format="coo")
    ends = {"source": genes[shown][upper.row], "target": genes[shown][upper.col]}
    return nodes, pd.DataFrame(ends | {"weight": np.abs(upper.data), "inhibits": upper.data < 0})
