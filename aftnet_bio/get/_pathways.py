"""The results about pathways."""

import re

import networkx as nx
import pandas as pd
from anndata import AnnData

from aftnet_bio._results import slots
from aftnet_bio._results.evidence import with_tests

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def enrichment(adata: AnnData, *, key: str = slots.KEY) -> pd.DataFrame:
    """Return the table of `tl.enrich`, smallest p-value first, with a row for each term and direction.

    Parameters
    ----------
    adata
        A cohort after `tl.enrich`.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> passed = aft.get.enrichment(aft.example()).query("significant")
    """
    return slots.enrichment(adata, key)["table"].reset_index(drop=True)


def subnetwork(adata: AnnData, *, key: str = slots.KEY) -> nx.Graph:
    """Return the genes that `tl.enrich` tested, with the edges among them.

    Nodes have a `weight` (positive is risk), its negative `coefficient`, and a `role`: "protective", "risk", or
    "neighbour" for a gene that is shown only because it connects a tested one.
    Edges have `weight` and `inhibits`.

    Parameters
    ----------
    adata
        A cohort after `tl.enrich`.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> graph = aft.get.subnetwork(aft.example())
    """
    stored = slots.enrichment(adata, key)
    graph = nx.Graph(name=_xml_safe(slots.network_name(adata, key)))
    for node in stored["nodes"].itertuples():
        coefficient = float(node.coefficient)
        graph.add_node(_xml_safe(node.gene), coefficient=coefficient, weight=0.0 - coefficient, role=str(node.role))
    for edge in stored["edges"].itertuples():
        graph.add_edge(
            _xml_safe(edge.source), _xml_safe(edge.target), weight=float(edge.weight), inhibits=bool(edge.inhibits)
        )
    return graph


def _xml_safe(text: object) -> str:
    return _NOT_XML.sub("\ufffd", str(text))


def activity(adata: AnnData, *, key: str = slots.KEY) -> pd.DataFrame:
    """Return the table of `tl.activity`, the strongest evidence first.

    Beside the hazard ratio and its test, a significant set has a `theme` (the set that leads its group), and
    `stands_out` if it beats 95% of random sets of its size. Cohorts add the same columns as in `get.genes`.

    Parameters
    ----------
    adata
        A cohort after `tl.activity`.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> passed = aft.get.activity(aft.example()).query("significant")
    """
    table = slots.activity(adata, key)["table"].reset_index(drop=True)
    return with_tests(table, slots.results(adata, key), "activity")


def themes(adata: AnnData, *, key: str = slots.KEY) -> pd.DataFrame:
    """Return a row for each group of significant sets that overlap or move together: that of its leading set.

    `n_sets` counts the theme's sets, and `other_sets` lists the rest of them.

    Parameters
    ----------
    adata
        A cohort after `tl.activity`.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> themes = aft.get.themes(aft.example())[["theme", "hazard_ratio", "leading_genes"]]
    """
    passed = activity(adata, key=key).query("significant")
    members = passed["term"].astype(object).groupby(passed["theme"].astype(object)).agg(list)
    leaders = passed[passed["term"].astype(object) == passed["theme"].astype(object)].drop(
        columns=["term", "significant"]
    )
    sets = [members[theme] for theme in leaders["theme"]]
    leaders = leaders.assign(n_sets=[len(each) for each in sets], other_sets=["; ".join(each[1:]) for each in sets])
    return leaders[["theme", "n_sets", *leaders.columns.drop(["theme", "n_sets"])]].reset_index(drop=True)
