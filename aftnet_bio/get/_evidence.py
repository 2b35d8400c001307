"""The tables that a journal asks for: results by cohort, against other signatures, and beside clinical factors."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from anndata import AnnData

from aftnet_bio._results import slots
from aftnet_bio._results.slots import in_order
from aftnet_bio._results.summary import held_out_of, left_out_results, panel_results, pooled_tests, test_results
from aftnet_bio._validation.across_cohorts import ADJUSTED, adjusted_effect, adjusted_for
from data_adapters import InputError
from data_adapters._shared.options import option

_METRICS = ("c_index", "hazard_ratio_per_sd")
_PARTS = ("", "_lower", "_upper")
_OF_SUMMARIES = ("_next_lower", "_next_upper", "_i2", "_heterogeneity_p")


def cohorts(adata: AnnData, *, panel: bool = False, key: str = slots.KEY) -> pd.DataFrame:
    """Return the rows of the forest plot: each left-out or test cohort's C-index and hazard ratio, and their summaries.

    `role` is "left out" or "test". A row with `is_summary` is the random-effects mean of that role's cohorts, with
    their heterogeneity, and from three cohorts on the 95% range to expect in a new one (`_next_lower`, `_next_upper`).
    `adjusted_for` names the factors behind each row's `adjusted_hazard_ratio_per_sd`.
    With `panel`, the figures are those of the panel.

    Parameters
    ----------
    adata
        A cohort after `tl.evaluate`, or several after `tl.validate`.
    panel
        Give the panel instead of the whole score.
    key
        The `key_added` of `tl.fit`.

    References
    ----------
    DerSimonian and Laird (1986), Controlled Clinical Trials 7, 177-188.

    Examples
    --------
    >>> aft.get.cohorts(aft.example())["cohort"].tolist()
    ['GSE1992']
    """
    stored = slots.evaluation(adata, key)
    groups: dict[str, Any] = {"left out": left_out_results(stored), "test": test_results(stored)}
    if panel:
        slots.panel(adata, key)
        groups = {
            role: [each for each in panel_results(results) if "c_index" in each] for role, results in groups.items()
        }
    rows: list[dict[str, Any]] = []
    for role, results in groups.items():
        rows += [
            {**each, **_adjustment(each), "cohort": each["name"], "role": role, "is_summary": False} for each in results
        ]
        pooled = (
            pooled_tests(results)
            if role == "test" or not results
            else stored["validation"]["panel_pooled" if panel else "pooled"]
        )
        if pooled.get("n_cohorts"):
            label = {"cohort": f"all {role.replace(' ', '-')} cohorts", "role": role, "is_summary": True}
            n_adjusted = pooled.get("n_adjusted_cohorts")
            rows.append(
                pooled | label | {"adjusted_for": f"their own factors, in {n_adjusted} cohorts" * bool(n_adjusted)}
            )
    if not rows:
        raise InputError("No cohort was held out. Run aft.tl.evaluate, or aft.tl.validate on several cohorts.")
    figures = [f"{metric}{part}" for parts in (_PARTS, _OF_SUMMARIES) for metric in _METRICS for part in parts]
    columns = ["cohort", "role", "is_summary", "n_samples", "n_events", "verdict", *figures]
    columns += ["adjusted_for", *(f"{ADJUSTED}{part}" for part in _PARTS)]
    return pd.DataFrame([{name: row[name] for name in columns if name in row} for row in rows], columns=columns)


def _adjustment(result: Mapping[str, Any]) -> dict[str, Any]:
    factors = adjusted_for(result)
    return {"adjusted_for": ", ".join(factors)} | (adjusted_effect(result) if factors else {})


def comparison(adata: AnnData, *, key: str = slots.KEY) -> pd.DataFrame:
    """Return the table of `tl.compare`, with a row for each held-out `cohort` and `signature`.

    `difference` is the panel's C-index minus the signature's, with its paired interval. `panel_hazard_ratio` and
    `score_hazard_ratio` are per standard deviation, adjusted for the signature. Random lists have a `p_value`: the
    share of them that did as well as the panel. After `tl.evaluate_score`, the given score stands in the panel's place,
    and a score beside it also has its own `hazard_ratio_per_sd` and the `difference_in_strength`.

    Parameters
    ----------
    adata
        A cohort after `tl.compare`.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> gains = aft.get.comparison(aft.example())[["cohort", "signature", "difference"]]
    """
    tables = []
    for each in in_order(slots.comparison(adata, key)["sets"]):
        table = each["table"].reset_index(drop=True).assign(p_value=pd.Series([each["random_p_value"]]))
        table.insert(0, "cohort", each["name"])
        table.insert(4, "panel_c_index", each["panel_c_index"])
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def hazard_ratios(adata: AnnData, *, panel: bool = False, key: str = slots.KEY) -> pd.DataFrame:
    """Return the univariable and adjusted hazard ratios of the held-out score and the clinical factors, by `cohort`.

    Each term also has a test of proportional hazards. With `panel`, the score is that of the panel.

    Parameters
    ----------
    adata
        A cohort that was fitted with `covariates` or `adjust`, after `tl.validate` or `tl.evaluate`.
    panel
        Give the panel instead of the whole score.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> table = aft.get.hazard_ratios(aft.example(), panel=True)
    """
    return _clinical_table(held_out_of(adata, key, panel=panel), "hazard_ratios")


def subgroups(adata: AnnData, *, panel: bool = False, key: str = slots.KEY) -> pd.DataFrame:
    """Return the held-out score's hazard ratio within each level of each clinical factor, with the interaction test.

    Parameters
    ----------
    adata
        A cohort that was fitted with `covariates` or `adjust`, after `tl.validate` or `tl.evaluate`.
    panel
        Give the panel instead of the whole score.
    key
        The `key_added` of `tl.fit`.

    Examples
    --------
    >>> by_age = aft.get.subgroups(aft.example())
    """
    return _clinical_table(held_out_of(adata, key, panel=panel), "subgroups")


def _clinical_table(held_out: Mapping[str, Mapping[str, Any]], table: str) -> pd.DataFrame:
    tables = {name: result["clinical"][table] for name, result in held_out.items() if "clinical" in result}
    if not tables:
        raise InputError(
            f"No clinical factor was set beside a held-out score. Name some with {option('covariates')} or "
            f"{option('adjust')} or with aft.tl.adjust, and test in held-out patients."
        )
    return pd.concat(tables, names=["cohort", None]).reset_index(level="cohort").reset_index(drop=True)
