"""`tl.enrich`."""

import logging
import os
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData
from scipy import sparse

from aftnet_bio import datasets
from aftnet_bio._discovery.collections import GeneSetCollection
from aftnet_bio._discovery.enrichment import PathwayTest, Query, add_resampling
from aftnet_bio._parallel.workers import Workers
from aftnet_bio._results import slots
from aftnet_bio._results.extract import fitted_study
from aftnet_bio._wording import counted
from pathways._shared.enrichment import GeneSets, SetIndex, enrichment_table

_log = logging.getLogger(__name__)

N_PATHWAY_PERMUTATIONS = 99


def enrich(
    adata: AnnData,
    gene_sets: GeneSets | str | os.PathLike[str] = "kegg",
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
        Genes by term, or "kegg", "wikipathways" or a file's path. With a KEGG network, "kegg" means the same maps.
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
    """
    target = slots.working_copy(adata, copy)
    study, recipe = fitted_study(target, key)
    sets = _resolve(gene_sets, target)
    coefficients = target.var[f"{key}_coefficient"].to_numpy()
    has_network = slots.results(target, key)["network"]["name"] != "none"
    screened = target.var[f"{key}_screened"].to_numpy()
    query = Query.of(coefficients, screened, study.adjacency if has_network else None, fraction)
    test = PathwayTest(SetIndex(sets, study.genes, min_size, max_size), fraction, has_network)
    if query.background.any():
        sets.check_matches(target.var_names)

    top, bottom, background = (study.genes[mask].tolist() for mask in (query.top, query.bottom, query.background))
    table, n_unconverged = enrichment_table(top, bottom, background, sets, min_size, max_size), 0
    if n_permutations:
        table, n_unconverged = add_resampling(table, study, Workers(n_jobs, scheduler), recipe, test, n_permutations)
    nodes, edges = _subnetwork(study.genes, coefficients, query, sparse.csr_array(target.varp["network"]))
    slots.results(target, key)["enrichment"] = {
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
    _log.info("Tested %s against a background of %s.", counted(len(top) + len(bottom), "gene"), f"{len(background):,}")
    return target if copy else None


def _resolve(source: GeneSets | str | os.PathLike[str], adata: AnnData) -> GeneSetCollection:
    if not isinstance(source, str | os.PathLike):
        return source if isinstance(source, GeneSetCollection) else GeneSetCollection(source)
    if source != "kegg" or "kegg_pathways" not in adata.var:
        return datasets.gene_sets(source)
    members = defaultdict(list)
    for gene, terms in adata.var["kegg_pathways"].items():
        for term in filter(None, terms.split("|")):
            members[term].append(gene)
    return GeneSetCollection(dict(sorted(members.items())), "KEGG", slots.attached_network(adata)["release"])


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
