"""Figures that check the fit."""

from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio._results import slots
from aftnet_bio.pl._drawing import diagnostics as _diagnostics
from aftnet_bio.pl._present import SavePath, present
from data_adapters import InputError


def cv_curve(
    adata: AnnData,
    *,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw each candidate model's cross-validated loss along λ, with a marker at the chosen value.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    key, ax, show, save
        As in every function of `pl`.
    """
    return present(_diagnostics.cv_curve(slots.results(adata, key)["fit"]), ax, show, save)


def paths(
    adata: AnnData,
    *,
    model: int | None = None,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the coefficients of a candidate model's strongest genes along λ.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    model
        The candidate's number in `cv_curve`, from 1. By default the one with the lowest loss.
    key, ax, show, save
        As in every function of `pl`.
    """
    fit = slots.results(adata, key)["fit"]
    if model is not None and model not in range(1, len(fit["candidates"]) + 1):
        raise InputError(f"There is no model {model!r}. They are numbered from 1 to {len(fit['candidates'])}.")
    candidate = _diagnostics.best_candidate(fit) if model is None else model - 1
    return present(_diagnostics.paths(fit, candidate), ax, show, save)


def residuals(
    adata: AnnData,
    *,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the out-of-fold residuals beside the error distribution that the model assumes.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`. After `tl.validate`, the residuals are those of nested cross-validation.
    key, ax, show, save
        As in every function of `pl`.
    """
    return present(_diagnostics.residuals(slots.whole_results(adata, key)), ax, show, save)
