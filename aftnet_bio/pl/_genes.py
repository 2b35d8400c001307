"""Figures of the genes."""

from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio._choices import check_count
from aftnet_bio._results import slots
from aftnet_bio.pl._drawing import signature as _signature
from aftnet_bio.pl._present import SavePath, present


def coefficients(
    adata: AnnData,
    *,
    n_genes: int = _signature.N_GENES,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the coefficients of the leading genes. The dots of core genes are filled.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    n_genes
        How many genes to draw: core genes first, then the largest coefficients.
    key, ax, show, save
        As in every function of `pl`.
    """
    check_count("n_genes", n_genes, 1)
    return present(_signature.coefficients(_signature.ranked_genes(adata, key), n_genes), ax, show, save)


def heatmap(
    adata: AnnData,
    *,
    n_genes: int = _signature.N_GENES,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the leading genes' expression in the training patients, ordered by risk. It shows no performance.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    n_genes
        How many genes to draw: core genes first, then the largest coefficients.
    key, ax, show, save
        As in every function of `pl`.
    """
    check_count("n_genes", n_genes, 1)
    return present(_signature.heatmap(adata, key, _signature.ranked_genes(adata, key), n_genes), ax, show, save)
