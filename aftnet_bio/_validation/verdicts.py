"""What the intervals allow one to say. A claim needs its whole 95% interval on its side."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from aftnet_bio._wording import counted

_WEAK_BELOW = 0.6
UNTRUSTED = ("not independent", "withheld")
FEW_EVENTS = 30
# With fewer, a bootstrap interval is far too narrow.
MIN_EVENTS_FOR_A_VERDICT = 10


def prediction_verdict(
    result: Mapping[str, Any], *, n_shared_patients: int = 0, leaked: bool = False
) -> dict[str, str]:
    """`verdict` is "predicts", "weak", "reversed", "unproven", "not independent" or "withheld"."""
    estimate, lower, upper = (result[f"c_index{part}"] for part in ("", "_lower", "_upper"))
    figures = f"C-index {estimate:.2f}, 95% interval {lower:.2f} to {upper:.2f}; 0.5 is chance"
    if pd.isna(lower) or result["n_events"] < MIN_EVENTS_FOR_A_VERDICT:
        verdict, text = "unproven", "There are too few events to measure how well the score predicts."
    elif lower == upper == 0.5:
        verdict, text = "unproven", "The score is the same for every patient, so it predicts nothing (C-index 0.50)."
    elif n_shared_patients:
        verdict = "not independent"
        shared = counted(n_shared_patients, "patient")
        text = f"This is not an independent test: it shares {shared} with the training cohort ({figures})."
    elif leaked:
        verdict = "withheld"
        text = (
            "The verdict is withheld: the genes or their weights appear to have been chosen with these patients' "
            f"survival, which inflates every figure ({figures}). Test the model in another cohort."
        )
    elif lower > 0.5 and estimate >= _WEAK_BELOW:
        verdict, text = "predicts", f"The score predicts the outcome better than chance ({figures})."
    elif lower > 0.5:
        verdict, text = "weak", f"The score predicts the outcome only weakly ({figures})."
    elif upper < 0.5:
        verdict, text = "reversed", f"The score ranks patients worse than chance ({figures})."
    else:
        verdict, text = "unproven", f"The score is not shown to predict better than chance ({figures})."
    if verdict in ("predicts", "weak") and result.get("integrated_brier", 0) > result.get(
        "integrated_brier_reference", 1
    ):
        text += " But its survival probabilities do not beat one curve for all patients (Brier score)."
    return {"verdict": verdict, "verdict_text": text}


def across_cohorts_verdict(result: Mapping[str, Any], pooled: Mapping[str, float]) -> dict[str, str]:
    """Over several cohorts a claim must also hold for their random-effects summary, which allows for disagreement."""
    lower = pooled["c_index_lower"]
    if result["verdict"] not in ("predicts", "weak") or lower > 0.5 or pd.isna(lower):
        return {}
    text = (
        f"The score is not shown to predict across cohorts: over all patients its C-index is {result['c_index']:.2f}, "
        f"but the cohorts' summary is {pooled['c_index']:.2f} (95% interval {lower:.2f} to "
        f"{pooled['c_index_upper']:.2f}; 0.5 is chance)."
    )
    return {"verdict": "unproven", "verdict_text": text}


def network_verdict(comparisons: pd.DataFrame) -> dict[str, str]:
    """The network helped only if it beats both no network and a shuffled one, which shrinks as much."""
    if "no_network" not in comparisons.index:
        return {"network_verdict": "not tested", "network_text": "No network edge entered the model."}
    plain, shuffled = comparisons.loc["no_network"], comparisons.loc["shuffled_network"]
    figures = f"change in C-index {_change(plain)} against no network, and {_change(shuffled)} against a shuffled one"
    if min(plain["difference_lower"], shuffled["difference_lower"]) > 0:
        verdict, text = "helped", "The network improved prediction"
    elif plain["difference_upper"] < 0:
        verdict, text = "hurt", "The network made prediction worse"
    else:
        verdict, text = "unproven", "The network is not shown to improve prediction"
    return {"network_verdict": verdict, "network_text": f"{text}: {figures}."}


def genes_verdict(comparisons: pd.DataFrame, overall: str, *, imputed: bool) -> dict[str, str]:
    """Genes are compared with the covariates alone or, where there are none, with chance."""
    if overall in UNTRUSTED:
        return {"genes_verdict": "unproven", "genes_text": "These patients cannot show what the genes add."}
    if "clinical" not in comparisons.index:
        helped = overall in ("predicts", "weak")
        text = (
            f"The genes {'carry' if helped else 'are not shown to carry'} prognostic information. "
            "The model has no clinical covariates, so this does not show that they add to clinical factors."
        )
        return {"genes_verdict": "helped" if helped else "unproven", "genes_text": text}
    clinical = comparisons.loc["clinical"]
    if clinical["difference_lower"] > 0:
        verdict, text = "helped", "The genes improved on the clinical covariates"
    elif clinical["difference_upper"] < 0:
        verdict, text = "hurt", "The genes made prediction worse than the clinical covariates alone"
    else:
        verdict, text = "unproven", "The genes are not shown to add to the clinical covariates"
    figures = f"change in C-index {_change(clinical)}, from {clinical['c_index']:.2f} without genes"
    caveat = " Some covariate values are missing, and the genes may only stand in for them."
    return {"genes_verdict": verdict, "genes_text": f"{text}: {figures}.{caveat * (imputed and verdict == 'helped')}"}


def _change(row: pd.Series) -> str:
    return f"{row['difference']:+.3f} ({row['difference_lower']:+.3f} to {row['difference_upper']:+.3f})"
