"""Figures of the pathways."""

from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio._choices import check_count
from aftnet_bio._results import slots
from aftnet_bio.pl._drawing import enrichment as _enrichment
from aftnet_bio.pl._drawing import signature as _signature
from aftnet_bio.pl._drawing import subnetwork as _subnetwork
from aftnet_bio.pl._present import SavePath, present


def enrichment(
    adata: AnnData,
    *,
    n_terms: int = _enrichment.N_TERMS,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the top pathways as a dot plot. Only those that pass the permutation test are filled.

    Parameters
    ----------
    adata
        A cohort after `tl.enrich`.
    n_terms
        How many pathways to draw, each in its best direction.
    key, ax, show, save
        As in every function of `pl`.
    """
    check_count("n_terms", n_terms, 1)
    return present(_enrichment.dot_plot(slots.enrichment(adata, key), n_terms), ax, show, save)


def subnetwork(
    adata: AnnData,
    *,
    n_genes: int = _subnetwork.MAX_GENES,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the network among the genes that were tested for enrichment: colour for direction, area for effect.

    Parameters
    ----------
    adata
        A cohort after `tl.enrich`.
    n_genes
        The most to draw. The best pathways' genes take up to two thirds of the places, then core genes and the
        largest coefficients. `get.subnetwork` has them all.
    key, ax, show, save
        As in every function of `pl`.
    """
    check_count("n_genes", n_genes, 2)
    stored = slots.enrichment(adata, key)
    part = _subnetwork.excerpt(stored, _signature.ranked_genes(adata, key), n_genes)
    return present(_subnetwork.subnetwork(part), ax, show, save)
