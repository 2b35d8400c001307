"""Figures of the panel."""

from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio._results import slots
from aftnet_bio._results.slots import in_order
from aftnet_bio._results.summary import held_out_of
from aftnet_bio.pl._drawing import panel as _panel
from aftnet_bio.pl._present import SavePath, present
from data_adapters import InputError


def panel_sizes(
    adata: AnnData,
    *,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the held-out C-index of panels of several sizes, beside that of the whole score.

    Parameters
    ----------
    adata
        A cohort after `tl.panel`, and after `tl.validate` or `tl.evaluate`.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.panel_sizes(aft.example())
    """
    results, n_asked = held_out_of(adata, key), slots.panel(adata, key)["n_asked"]
    measured = {name: result for name, result in results.items() if "panel_sizes" in result}
    if not measured:
        raise InputError("The panel was not measured in held-out patients. Run aft.tl.validate or aft.tl.evaluate.")
    return present(_panel.sizes(measured, n_asked), ax, show, save)


def signatures(
    adata: AnnData,
    *,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the panel's held-out C-index beside those of random gene lists, proliferation and published signatures.

    Parameters
    ----------
    adata
        A cohort after `tl.compare`. `get.comparison` has the paired differences.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.signatures(aft.example())
    """
    results, ours = held_out_of(adata, key), "This panel" if key in slots.fitted_keys(adata) else "This score"
    return present(_panel.signatures(in_order(slots.comparison(adata, key)["sets"]), results, ours), ax, show, save)
