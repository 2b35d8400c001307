"""The tables of the patients, and of their treatment."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from anndata import AnnData

from aftnet_bio._results import slots
from aftnet_bio._results.described import arm_table, patient_tables
from aftnet_bio._results.question import question_of
from aftnet_bio._results.summary import held_out_of
from data_adapters import InputError
from data_adapters._shared.options import check_choice


def characteristics(adata: AnnData, *, panel: bool = False, key: str = slots.KEY) -> pd.DataFrame:
    """Return the table of patients, with a row for each `cohort`, `risk_group`, `characteristic` and `level`.

    It describes the factors that were named, and usual ones such as age, sex, stage and grade. `summary` is the cell as
    a paper prints it. The rows of the high-risk group have its `standardised_difference` from the low-risk group, and
    the `p_value` of a rank-sum or chi-squared test.

    Parameters
    ----------
    adata
        A cohort after `tl.fit` or `tl.evaluate_score`. Training patients are grouped by their cross-validated risk
        after `tl.validate`, and else by their fitted risk.
    panel
        Use the panel's risk groups, which needs held-out patients.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> aft.get.characteristics(aft.example()).query("characteristic == 'events' and risk_group == 'all'")["n"].tolist()
    [38, 35]
    """
    if not (tables := list(patient_tables(adata, key, panel=panel))):
        raise InputError("The panel was not measured in held-out patients. Run aft.tl.validate or aft.tl.evaluate.")
    return pd.concat(tables, ignore_index=True)


def treatment(adata: AnnData, table: str = "effects", *, panel: bool = False, key: str = slots.KEY) -> pd.DataFrame:
    """Return the treatment's effect by the score, in each `cohort` of held-out patients.

    Parameters
    ----------
    adata
        A cohort after `pp.ask` with a `treatment`, and after `tl.validate`, `tl.evaluate` or `tl.evaluate_score`.
    table
        "effects" has the treatment's `hazard_ratio` in each `risk_group` and in all, unadjusted and adjusted, with each
        arm's observed risk at `horizon`. "interactions" has the factor by which that ratio changes `with` one standard
        deviation of the score, or from the low-risk to the high-risk group. "along_score" has the ratio by percentile
        of the score. "arms" shows how the arms differ, in the form of `get.characteristics`.
    panel
        Give the panel instead of the whole score.
    key
        The `key_added` of `tl.fit`.

    References
    ----------
    Ballman (2015), Journal of Clinical Oncology 33, 3968-3971.

    Examples
    --------
    >>> adata = aft.datasets.breast("GSE4335")
    >>> adata.obs["arm"] = ["drug", "placebo"] * 57 + ["drug"]
    >>> adata = aft.pp.ask(adata, treatment="arm")
    >>> aft.tl.evaluate_score(adata, "MKI67")
    >>> aft.get.treatment(adata)["risk_group"].tolist()
    ['all', 'low', 'high']
    """
    check_choice("table", table, ("effects", "interactions", "along_score", "arms"))
    found = {
        name: each["treatment"] for name, each in held_out_of(adata, key, panel=panel).items() if "treatment" in each
    }
    if not found:
        raise InputError(
            "No treatment was measured in held-out patients. Name its column in aft.pp.ask before the fit, and run "
            "aft.tl.validate or aft.tl.evaluate."
        )

    def of(name: str, evidence: Mapping[str, Any]) -> pd.DataFrame:
        if table == "arms":
            return arm_table(adata, key, name, evidence)
        about = {"contrast": question_of(adata).contrast, "adjusted_for": evidence["adjusted_for"]}
        return evidence[table].assign(
            **about, **{"interaction_p": evidence["interaction_p"]} if table == "effects" else {}
        )

    tables = {name: of(name, evidence) for name, evidence in found.items()}
    return pd.concat(tables, names=["cohort", None]).reset_index(level="cohort").reset_index(drop=True)
