"""Figures that check the fit."""

from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio._results import slots
from aftnet_bio._results.schema import FitRecord
from aftnet_bio.pl._drawing import diagnostics as _diagnostics
from aftnet_bio.pl._present import SavePath, present
from data_adapters import InputError


def cv_curve(
    adata: AnnData,
    *,
    model: int | None = None,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw candidate models' cross-validated loss along λ, with a marker at the chosen value.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    model
        A candidate's number, from 1; by default the best in the score. It is drawn with those whose loss can be
        compared with its own: they are fitted to the same cohort, on the same scale of time.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.cv_curve(aft.example())
    """
    fit = slots.results(adata, key)["fit"]
    return present(_diagnostics.cv_curve(fit, _candidate(fit, model)), ax, show, save)


def paths(
    adata: AnnData,
    *,
    model: int | None = None,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the weights (positive is risk) of a candidate model's strongest genes along λ.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    model
        The candidate's number in `cv_curve`, from 1. By default the best in the score.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.paths(aft.example())
    """
    fit = slots.results(adata, key)["fit"]
    return present(_diagnostics.paths(fit, _candidate(fit, model)), ax, show, save)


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
        A cohort after `tl.fit`. After `tl.validate` on one cohort, the residuals are those of nested cross-validation.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.residuals(aft.example())
    """
    return present(_diagnostics.residuals(slots.results(adata, key)), ax, show, save)


def _candidate(fit: FitRecord, model: int | None) -> int:
    if model is not None and model not in range(1, len(fit["candidates"]) + 1):
        raise InputError(f"There is no model {model!r}. They are numbered from 1 to {len(fit['candidates'])}.")
    return _diagnostics.best_candidate(fit) if model is None else model - 1
