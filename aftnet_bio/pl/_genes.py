"""Figures of the genes."""

from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio import get
from aftnet_bio._choices import check_count
from aftnet_bio._results import slots
from aftnet_bio.pl._drawing import effects as _effects
from aftnet_bio.pl._drawing import signature as _signature
from aftnet_bio.pl._held_out import independent_tests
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
    """Draw the score's largest weights; positive is risk. The dots of core genes are filled.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    n_genes
        How many genes to draw: core genes first, then the largest weights.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.coefficients(aft.example(), n_genes=10)
    """
    check_count("n_genes", n_genes, 1)
    slots.results(adata, key)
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
        How many genes to draw: the first of `get.genes`.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.heatmap(aft.example(), n_genes=10)
    """
    check_count("n_genes", n_genes, 1)
    return present(_signature.heatmap(adata, key, n_genes), ax, show, save)


def genes(
    adata: AnnData,
    *,
    n_genes: int = _effects.N_GENES,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the leading genes' hazard ratios with their intervals, and the same in up to four test cohorts.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    n_genes
        How many genes to draw: the first of `get.genes`.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.genes(aft.example(), n_genes=10)
    """
    check_count("n_genes", n_genes, 1)
    table, tests = get.genes(adata, key=key), independent_tests(slots.results(adata, key), "genes")
    return present(_effects.genes(table, tests, n_genes), ax, show, save)
