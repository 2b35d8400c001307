"""Figures of held-out patients: ranked by their risk, beside their clinical factors, and by their treatment."""

from collections.abc import Mapping
from typing import Any

from anndata import AnnData
from matplotlib.axes import Axes

from aftnet_bio._results import slots
from aftnet_bio._results.question import question_of
from aftnet_bio._results.summary import LEFT_OUT, held_out_of
from aftnet_bio.pl._drawing import factors as _factors
from aftnet_bio.pl._drawing import nomogram as _nomogram
from aftnet_bio.pl._drawing import ranked as _ranked
from aftnet_bio.pl._drawing import treatment as _treatment
from aftnet_bio.pl._held_out import held_out
from aftnet_bio.pl._present import SavePath, present
from data_adapters import InputError
from data_adapters._shared.options import check_choice

_NAME_FACTORS = "Name clinical factors with aft.tl.adjust."


def ranked_risk(
    adata: AnnData,
    *,
    cohort: str | None = None,
    panel: bool = False,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw held-out patients in the order of their risk: the score, each one's outcome, and a heat map of the genes.

    Parameters
    ----------
    adata
        A cohort after `tl.validate`, `tl.evaluate` or `tl.evaluate_score`.
    cohort
        A test cohort's name, "NAME (left out)" or "nested cross-validation". By default the first that has this result.
    panel
        Draw the panel instead of the whole score.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.ranked_risk(aft.example(), panel=True)
    """
    name, result = held_out(adata, key, cohort, "samples", panel=panel)
    _check_one_cohort(name)
    return present(_ranked.ranked(adata, key, name, result, panel=panel), ax, show, save)


def hazard_ratios(
    adata: AnnData,
    *,
    cohort: str | None = None,
    panel: bool = False,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the forest of the unadjusted and adjusted hazard ratios of the held-out score and the clinical factors.

    Parameters
    ----------
    adata
        A cohort with held-out patients and clinical factors.
    cohort
        A test cohort's name, "NAME (left out)" or "nested cross-validation". By default the first that has this result.
    panel
        Draw the panel instead of the whole score.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.hazard_ratios(aft.example())
    """
    name, result = held_out(adata, key, cohort, "clinical", panel=panel, remedy=_NAME_FACTORS)
    return present(_factors.hazard_ratios(name, result), ax, show, save)


def clinical_roc(
    adata: AnnData,
    *,
    cohort: str | None = None,
    panel: bool = False,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the score's ROC curve at the last horizon, beside those of each factor, of all, and of all with the score.

    Parameters
    ----------
    adata
        A cohort with held-out patients and clinical factors.
    cohort
        A test cohort's name, "NAME (left out)" or "nested cross-validation". By default the first that has this result.
    panel
        Draw the panel instead of the whole score.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.clinical_roc(aft.example())
    """
    return present(_factors.roc(*_having(adata, key, cohort, "roc", panel=panel)), ax, show, save)


def clinical_nomogram(
    adata: AnnData,
    *,
    cohort: str | None = None,
    panel: bool = False,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the nomogram of a Cox model of the frozen score and the clinical factors.

    The score's own weights are not refitted. Its points and those of the factors are fitted to these held-out patients,
    so the nomogram itself still needs a test elsewhere.

    Parameters
    ----------
    adata
        A cohort with held-out patients and clinical factors.
    cohort
        A test cohort's name, "NAME (left out)" or "nested cross-validation". By default the first that has this result.
    panel
        Draw the panel instead of the whole score.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> ax = aft.pl.clinical_nomogram(aft.example())
    """
    name, result = _having(adata, key, cohort, "nomogram", panel=panel)
    return present(_nomogram.with_factors(name, result, "panel" if panel else "score"), ax, show, save)


def treatment(
    adata: AnnData,
    *,
    risk_group: str | None = None,
    cohort: str | None = None,
    panel: bool = False,
    key: str = slots.KEY,
    ax: Axes | None = None,
    show: bool | None = None,
    save: SavePath | None = None,
) -> Axes:
    """Draw the treatment's hazard ratio along the held-out score, or the arms' curves within a risk group.

    Parameters
    ----------
    adata
        A cohort after `pp.ask` with a `treatment`, and after `tl.validate`, `tl.evaluate` or `tl.evaluate_score`.
    risk_group
        "low", "high" or "all": draw the curves of the two arms among these patients.
    cohort
        A test cohort's name, "NAME (left out)" or "nested cross-validation". By default the first that has this result.
    panel
        Draw the panel instead of the whole score.
    key, ax, show, save
        As in every function of `pl`.

    Examples
    --------
    >>> adata = aft.datasets.breast("GSE4335")
    >>> adata.obs["arm"] = ["drug", "placebo"] * 57 + ["drug"]
    >>> adata = aft.pp.ask(adata, treatment="arm")
    >>> aft.tl.evaluate_score(adata, "MKI67")
    >>> ax = aft.pl.treatment(adata, risk_group="high")
    """
    check_choice("risk_group", risk_group, ("low", "high", "all"))
    remedy = "Name the treatment's column in aft.pp.ask, before the fit."
    name, result = held_out(adata, key, cohort, "treatment", panel=panel, remedy=remedy)
    if risk_group is None:
        return present(_treatment.along_score(name, result, "panel" if panel else "score"), ax, show, save)
    _check_one_cohort(name)
    return present(_treatment.curves(name, result, question_of(adata), risk_group, panel=panel), ax, show, save)


def _check_one_cohort(name: str) -> None:
    if name == LEFT_OUT:
        raise InputError(
            'Cohorts differ in their baseline risk, so this figure shows one. Give cohort="NAME (left out)".'
        )


def _having(adata: AnnData, key: str, cohort: str | None, table: str, *, panel: bool) -> tuple[str, Mapping[str, Any]]:
    """The named results, or else the first whose clinical evidence has this table."""
    having = [name for name, each in held_out_of(adata, key, panel=panel).items() if table in each.get("clinical", {})]
    name, result = held_out(
        adata, key, cohort or next(iter(having), None), "clinical", panel=panel, remedy=_NAME_FACTORS
    )
    if name not in having:
        raise InputError(" ".join([f"This was not estimated in {name}.", *result["clinical"]["notes"]]))
    return name, result
