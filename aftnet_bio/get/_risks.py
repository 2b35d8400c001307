"""Absolute risks, which are cumulative incidences where causes compete."""

import pandas as pd
from anndata import AnnData
from numpy.typing import ArrayLike

from aftnet_bio._results import slots
from aftnet_bio._results.summary import LEFT_OUT, held_out_of
from aftnet_bio.get._predictions import survival
from data_adapters import InputError


def incidence(adata: AnnData, times: ArrayLike, *, key: str = slots.KEY) -> pd.DataFrame:
    """Return each sample's predicted risk of the event by each of `times`, after `tl.fit` or `tl.predict`.

    If the model was fitted with competing events, it is the cumulative incidence. It is one minus `get.survival`.

    Parameters
    ----------
    adata
        A cohort after `tl.fit` or `tl.predict`.
    times
        Times of 0 or more, in the training cohort's unit.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> aft.get.incidence(aft.example(), [36, 60]).shape
    (115, 2)
    """
    return 1 - survival(adata, times, key=key)


def risk_groups(adata: AnnData, *, panel: bool = False, key: str = slots.KEY) -> pd.DataFrame:
    """Return the risk of the event in each risk group of the held-out patients, by `cohort` and `horizon`.

    `observed_risk`, with its 95% interval, is the cumulative incidence: one minus the Kaplan-Meier estimate, if no
    cause competes. `predicted_risk` is the group's mean prediction, if the score gives one. `n_events` and
    `n_competing` count up to the horizon.

    Parameters
    ----------
    adata
        A cohort after `tl.validate` or `tl.evaluate`.
    panel
        Give the panel instead of the whole score.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> at_three_years = aft.get.risk_groups(aft.example()).query("horizon == 36")
    """
    # Cohorts differ in their baseline risk, so the left-out ones are listed one by one.
    results = {name: each for name, each in held_out_of(adata, key, panel=panel).items() if name != LEFT_OUT}
    tables = {name: each["risk_groups"] for name, each in results.items() if "risk_groups" in each}
    if not tables:
        raise InputError(
            "No risk was observed in held-out patients. Run aft.tl.validate or aft.tl.evaluate, with horizons that "
            "lie within their follow-up."
        )
    return pd.concat(tables, names=["cohort", None]).reset_index("cohort").reset_index(drop=True)
