"""Figures of the pathways."""

from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio import get
from aftnet_bio._choices import check_count
from aftnet_bio._results import slots
from aftnet_bio.pl._drawing import effects as _effects
from aftnet_bio.pl._drawing import enrichment as _enrichment
from aftnet_bio.pl._drawing import subnetwork as _subnetwork
from aftnet_bio.pl._held_out import independent_tests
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

    Examples
    --------
    >>> ax = aft.pl.enrichment(aft.example())
    """
    check_count("n_terms", n_terms, 1)
    slots.results(adata, key)
    return present(_enrichment.dot_plot(slots.enrichment(adata, key), n_terms), ax, show, save)


def activity(
    adata: AnnData,
    *,
    n_terms: int = _effects.N_THEMES,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the hazard ratio of each theme's leading gene set, and the same in up to four test cohorts.

    Parameters
    ----------
    adata
        A cohort after `tl.activity`. If no set is significant, the best sets are drawn, with hollow dots.
    n_terms
        How many themes to draw.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.activity(aft.example())
    """
    check_count("n_terms", n_terms, 1)
    table, tests = get.activity(adata, key=key), independent_tests(slots.results(adata, key), "activity")
    return present(_effects.activity(table, tests, n_terms), ax, show, save)


def subnetwork(
    adata: AnnData,
    *,
    n_genes: int = _subnetwork.MAX_GENES,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the network within up to four named pathways: colour for a gene's direction, area for its strength.

    The pathways are the themes of `tl.activity`, or else the significant ones of `tl.enrich`. If there are none, the
    genes that `tl.enrich` tested are drawn.

    Parameters
    ----------
    adata
        A cohort after `tl.activity` or `tl.enrich`.
    n_genes
        The most to draw. Each pathway gives its strongest genes that have a link within it.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.subnetwork(aft.example(), n_genes=20)
    """
    check_count("n_genes", n_genes, 2)
    stored = slots.results(adata, key)
    pathways = _subnetwork.named_pathways(stored)
    if not pathways and ("enrichment" in stored or "activity" not in stored):
        pathways = {"Genes tested for enrichment": slots.enrichment(adata, key)["nodes"]["gene"].tolist()}
    return present(_subnetwork.subnetwork(_subnetwork.around(adata, key, pathways, n_genes)), ax, show, save)
