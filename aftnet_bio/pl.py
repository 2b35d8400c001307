"""Plots of stored results: the figures of the report, one at a time.

Each function returns its Axes, and shares these options.

key
    The `key_added` of `tl.fit`.
ax
    Draw here instead of in a new figure.
show
    Call `pyplot.show`. By default only if the figure is new and is not saved.
save
    Write the figure to this path, in the format of its suffix.
"""

import os
from collections.abc import Mapping
from typing import Any

from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio._anndata import slots
from aftnet_bio._anndata.summary import held_out_results
from aftnet_bio._plotting import diagnostics as _diagnostics
from aftnet_bio._plotting import enrichment as _enrichment
from aftnet_bio._plotting import performance as _performance
from aftnet_bio._plotting import signature as _signature
from aftnet_bio._plotting import subnetwork as _subnetwork
from aftnet_bio._plotting import survival as _survival
from aftnet_bio._plotting.style import PNG_DPI, Plot
from data_adapters import InputError

__all__ = [
    "auc",
    "calibration",
    "coefficients",
    "comparison",
    "cv_curve",
    "enrichment",
    "heatmap",
    "kaplan_meier",
    "paths",
    "residuals",
    "subnetwork",
]

_Path = str | os.PathLike[str]


def kaplan_meier(
    adata: AnnData,
    *,
    cohort: str | None = None,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: _Path | None = None,
) -> Axes:
    """Draw the survival of the risk groups, with 95% bands and numbers at risk.

    Training patients are refused where they can be told. A model.json does not name them, so after `tl.predict` with
    one it is for you to ensure that the patients are new. `tl.evaluate` checks that thoroughly.

    Parameters
    ----------
    adata
        A cohort after `tl.validate` or `tl.evaluate`, or a new one with survival in `obs` after `tl.predict`.
    cohort
        A test cohort's name, or "nested cross-validation". By default the first test cohort, if there is one.
    key, ax, show, save
        As in every function of `pl`.
    """
    stored = adata.uns.get(key)
    if cohort is None and isinstance(stored, Mapping) and "prediction" in stored and "model" not in stored:
        name, result = slots.cohort_fact(adata, "name", "Predicted groups"), _survival.predicted_groups(adata, key)
    else:
        name, result = _held_out(adata, key, cohort, "samples")
    return _present(_survival.kaplan_meier(name, result), ax, show, save)


def auc(
    adata: AnnData,
    *,
    cohort: str | None = None,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: _Path | None = None,
) -> Axes:
    """Draw the time-dependent AUC in held-out patients, with its 95% band.

    Parameters
    ----------
    adata
        A cohort after `tl.validate` or `tl.evaluate`.
    cohort
        A test cohort's name, or "nested cross-validation". By default the first test cohort, if there is one.
    key, ax, show, save
        As in every function of `pl`.
    """
    return _present(_performance.auc(*_held_out(adata, key, cohort, "over_time")), ax, show, save)


def calibration(
    adata: AnnData,
    *,
    cohort: str | None = None,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: _Path | None = None,
) -> Axes:
    """Draw observed against predicted survival in held-out patients, at each horizon.

    Parameters
    ----------
    adata
        A cohort after `tl.validate` or `tl.evaluate`.
    cohort
        A test cohort's name, or "nested cross-validation". By default the first test cohort, if there is one.
    key, ax, show, save
        As in every function of `pl`.
    """
    return _present(_performance.calibration(*_held_out(adata, key, cohort, "calibration")), ax, show, save)


def comparison(
    adata: AnnData, *, key: str = slots.KEY, ax: Axes | None = None, show: bool | None = None, save: _Path | None = None
) -> Axes:
    """Draw the C-index of the model and of its rivals on the same folds, with the paired differences.

    Parameters
    ----------
    adata
        A cohort after `tl.validate`.
    key, ax, show, save
        As in every function of `pl`.
    """
    return _present(_performance.comparison(slots.step_result(adata, key, "validation")), ax, show, save)


def coefficients(
    adata: AnnData,
    *,
    n_genes: int = _signature.N_GENES,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: _Path | None = None,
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
    _check_at_least(1, "n_genes", n_genes)
    return _present(_signature.coefficients(_signature.ranked_genes(adata, key), n_genes), ax, show, save)


def heatmap(
    adata: AnnData,
    *,
    n_genes: int = _signature.N_GENES,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: _Path | None = None,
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
    _check_at_least(1, "n_genes", n_genes)
    return _present(_signature.heatmap(adata, key, _signature.ranked_genes(adata, key), n_genes), ax, show, save)


def subnetwork(
    adata: AnnData,
    *,
    n_genes: int = _subnetwork.MAX_GENES,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: _Path | None = None,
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
    _check_at_least(2, "n_genes", n_genes)
    stored = slots.step_result(adata, key, "enrichment")
    part = _subnetwork.excerpt(stored, _signature.ranked_genes(adata, key), n_genes)
    return _present(_subnetwork.subnetwork(part), ax, show, save)


def enrichment(
    adata: AnnData,
    *,
    n_terms: int = _enrichment.N_TERMS,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: _Path | None = None,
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
    _check_at_least(1, "n_terms", n_terms)
    return _present(_enrichment.dot_plot(slots.step_result(adata, key, "enrichment"), n_terms), ax, show, save)


def cv_curve(
    adata: AnnData, *, key: str = slots.KEY, ax: Axes | None = None, show: bool | None = None, save: _Path | None = None
) -> Axes:
    """Draw each candidate model's cross-validated loss along λ, with a marker at the chosen value.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    key, ax, show, save
        As in every function of `pl`.
    """
    return _present(_diagnostics.cv_curve(slots.results(adata, key)["fit"]), ax, show, save)


def paths(
    adata: AnnData,
    *,
    model: int | None = None,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: _Path | None = None,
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
    return _present(_diagnostics.paths(fit, candidate), ax, show, save)


def residuals(
    adata: AnnData, *, key: str = slots.KEY, ax: Axes | None = None, show: bool | None = None, save: _Path | None = None
) -> Axes:
    """Draw the out-of-fold residuals beside the error distribution that the model assumes.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`. After `tl.validate`, the residuals are those of nested cross-validation.
    key, ax, show, save
        As in every function of `pl`.
    """
    return _present(_diagnostics.residuals(slots.results(adata, key)), ax, show, save)


def _held_out(adata: AnnData, key: str, cohort: str | None, table: str) -> tuple[str, dict[str, Any]]:
    results = held_out_results(slots.results(adata, key))
    if not results:
        raise InputError("This plot needs held-out patients. Run aft.tl.validate or aft.tl.evaluate first.")
    name = next(iter(results)) if cohort is None else cohort
    if name not in results:
        raise InputError(f"There are no held-out results named {name!r}. Choose from {list(results)}.")
    if table not in results[name]:
        reasons = [text for kind in ("notes", "warnings") for text in results[name][kind] if "withheld" in text]
        raise InputError(" ".join([f"This was not measured in {name}.", *reasons]))
    return name, results[name]


def _check_at_least(least: int, name: str, value: int) -> None:
    if value < least:
        raise InputError(f"{name} must be at least {least}, not {value}.")


def _present(plot: Plot, ax: Axes | None, show: bool | None, save: _Path | None) -> Axes:
    from matplotlib import pyplot

    if save is not None and not isinstance(save, str | os.PathLike):
        raise TypeError(f"save takes a path, such as 'figure.svg', not {save!r}.")
    if show is None:
        show = ax is None and save is None
    if ax is None:
        ax = plot.axes_in(pyplot.figure(layout="none"))
    plot.draw(ax)
    if save is not None:
        ax.figure.figure.savefig(save, dpi=PNG_DPI, bbox_inches="tight")
    if show:
        pyplot.show()
    return ax
