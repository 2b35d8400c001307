"""What the intervals allow one to say. A claim needs its whole 95% interval on its side."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from aftnet_bio._validation.intervals import Z_95
from aftnet_bio._wording import counted, p_value, with_interval

WEAK_BELOW = 0.6
# What a score claims: that it ranks patients, as a model does; that more of it is worse; or that it matters either way.
RANKS, ADVERSE, EITHER = "ranks", "adverse", "either"
GOOD = ("predicts", "weak", "prognostic", "protective")
_POOR_PROBABILITIES = " But its survival probabilities do not beat one curve for all patients (Brier score)."
SIZE_DIFFERS = (
    "The cohorts' combined evidence shows that there is an effect. The interval is of its average size, and is wide "
    "because that differs between them."
)
_OPPOSED = (
    "The cohorts point in opposite directions: their combined evidence goes one way, and their average the other."
)
UNTRUSTED = ("not independent", "withheld")
FEW_EVENTS = 30
EXTREME_SDS = 6
# With fewer, a bootstrap interval is far too narrow.
MIN_EVENTS_FOR_A_VERDICT = 10


def prediction_verdict(
    result: Mapping[str, Any], *, n_shared_patients: int = 0, leaked: bool = False, claim: str = RANKS
) -> dict[str, str]:
    """`verdict` is "predicts", "weak", "reversed", "unproven", "not independent" or "withheld".

    A score that is no model is judged by its hazard ratio, and is "prognostic" or "protective" where that holds.
    """
    estimate, lower, upper = (result[f"c_index{part}"] for part in ("", "_lower", "_upper"))
    figures = f"C-index {estimate:.2f}, 95% interval {lower:.2f} to {upper:.2f}; 0.5 is chance"
    figures, (side, remark) = figures + _combined_p(result, "c_index"), _side(result, "c_index", 0.5)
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
    elif claim != RANKS:
        verdict, text = _by_direction(result, claim)
    elif side and result.get("rests_on_one_cohort"):
        verdict = "unproven"
        text = f"The score is not shown to predict across cohorts: the evidence rests on one of them ({figures})."
    elif side > 0 and estimate >= WEAK_BELOW:
        verdict, text = "predicts", f"The score predicts the outcome better than chance ({figures}).{remark}"
    elif side > 0:
        verdict, text = "weak", f"The score predicts the outcome only weakly ({figures}).{remark}"
    elif side < 0:
        verdict, text = "reversed", f"The score ranks patients worse than chance ({figures}).{remark}"
    else:
        verdict, text = "unproven", f"The score is not shown to predict better than chance ({figures}).{remark}"
    return {
        "verdict": verdict,
        "verdict_text": text + _POOR_PROBABILITIES * is_miscalibrated({**result, "verdict": verdict}),
    }


def has_extreme_values(score: pd.Series) -> bool:
    """Whether a few patients would decide a hazard ratio per standard deviation."""
    return bool(((score - score.mean()).abs() > EXTREME_SDS * score.std()).any())


def direction_of(result: Mapping[str, Any]) -> int:
    """The side on which a hazard ratio of the score must lie to count: 1, -1, or 0 for neither.

    A score that names no direction must keep the one that it has by itself. Where a few values decide its hazard
    ratios, only the order of the patients can vouch for one.
    """
    if result.get("has_extreme_values"):
        return {"prognostic": 1, "protective": -1}.get(result["verdict"], 0)
    return -1 if result.get("claim") == EITHER and result["hazard_ratio_per_sd"] < 1 else 1


def is_on_side(figures: Mapping[str, Any], name: str, direction: int) -> bool:
    return side_of(figures, name) * direction > 0


def _side(result: Mapping[str, Any], metric: str, none: float) -> tuple[int, str]:
    """Over cohorts, whether there is an effect is asked apart from its size. A remark says when they seem to clash."""
    of_interval = side_of(result, metric, none)
    if f"{metric}_z" not in result:
        return of_interval, ""
    side = int(result[f"{metric}_z"] > Z_95) - int(result[f"{metric}_z"] < -Z_95)
    if side * (result[metric] - none) < 0:
        return 0, f" {_OPPOSED}"
    return side, f" {SIZE_DIFFERS}" * (side not in (0, of_interval))


def _combined_p(result: Mapping[str, Any], metric: str) -> str:
    return f"; combined p {p_value(result[f'{metric}_p_value'])}" if f"{metric}_z" in result else ""


def _by_direction(result: Mapping[str, Any], claim: str) -> tuple[str, str]:
    metric, none = ("c_index", 0.5) if result.get("has_extreme_values") else ("hazard_ratio_per_sd", 1)
    side, remark = _side(result, metric, none)
    ratio, c_index = (
        with_interval(*(result[f"{name}{part}"] for part in ("", "_lower", "_upper")))
        for name in ("hazard_ratio_per_sd", "c_index")
    )
    figures = f"hazard ratio {ratio} per standard deviation, C-index {c_index}{_combined_p(result, metric)}"
    if side > 0:
        return "prognostic", f"Higher values go with shorter survival: {figures}.{remark}"
    if side < 0 and claim == EITHER:
        return "protective", f"Higher values go with longer survival: {figures}.{remark}"
    if side < 0:
        return (
            "reversed",
            f"Higher values go with longer survival, against the score's own direction: {figures}.{remark}",
        )
    return "unproven", f"The score is not shown to be prognostic: {figures}.{remark}"


def is_miscalibrated(result: Mapping[str, Any]) -> bool:
    """Whether a model ranks patients well, but its probabilities are no better than one curve for all."""
    return result["verdict"] in GOOD and result.get("integrated_brier", 0) > result.get("integrated_brier_reference", 1)


def verdict_text(result: Mapping[str, Any]) -> str:
    """Without the caveat on probabilities, which a report gives once for all."""
    return str(result["verdict_text"]).removesuffix(_POOR_PROBABILITIES)


def across_cohorts_verdict(result: Mapping[str, Any], pooled: Mapping[str, float]) -> dict[str, str]:
    """Several cohorts are judged by their summary, which allows for disagreement. A claim must also hold overall."""
    if pd.isna(pooled["c_index"]):
        return {}
    brier = {name: result[name] for name in ("integrated_brier", "integrated_brier_reference") if name in result}
    judged = prediction_verdict({**pooled, **brier}, leaked=result["verdict"] == "withheld")
    if judged["verdict"] in GOOD and result["verdict"] not in GOOD:
        figures = with_interval(*(result[f"c_index{part}"] for part in ("", "_lower", "_upper")))
        text = f"The score is not shown to predict: over all patients, its C-index is {figures}."
        return {"verdict": "unproven", "verdict_text": text}
    return judged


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


def genes_verdict(comparisons: pd.DataFrame, overall: str, *, imputed: bool, remains: bool = True) -> dict[str, str]:
    """Genes are compared with the covariates alone or, where there are none, with chance.

    The model takes its covariates as straight lines, so a gain counts only if the score `remains` prognostic when it
    is adjusted flexibly.
    """
    if overall in UNTRUSTED:
        return {"genes_verdict": "unproven", "genes_text": "These patients cannot show what the genes add."}
    if "clinical" not in comparisons.index:
        helped = overall in GOOD
        text = (
            f"The genes {'carry' if helped else 'are not shown to carry'} prognostic information. "
            "The model has no clinical covariates, so this does not show that they add to clinical factors."
        )
        return {"genes_verdict": "helped" if helped else "unproven", "genes_text": text}
    clinical = comparisons.loc["clinical"]
    if clinical["difference_lower"] > 0 and remains:
        verdict, text = "helped", "The genes improved on the clinical covariates"
    elif clinical["difference_lower"] > 0:
        verdict = "unproven"
        text = "The genes improved on the model's own covariates, but not once the factors are adjusted for in full"
    elif clinical["difference_upper"] < 0:
        verdict, text = "hurt", "The genes made prediction worse than the clinical covariates alone"
    else:
        verdict, text = "unproven", "The genes are not shown to add to the clinical covariates"
    figures = f"change in C-index {_change(clinical)}, from {clinical['c_index']:.2f} without genes"
    caveat = " Some covariate values are missing, and the genes may only stand in for them."
    return {"genes_verdict": verdict, "genes_text": f"{text}: {figures}.{caveat * (imputed and verdict == 'helped')}"}


def adjusted_genes_verdict(overall: str, *, remains: bool) -> dict[str, str]:
    """For a stored model with covariates, whose file holds no model of the covariates alone to compare with."""
    helped = remains and overall in GOOD
    text = f"Adjusted for the model's covariates, its genes {'remain' if helped else 'are not shown to be'} prognostic."
    return {"genes_verdict": "helped" if helped else "unproven", "genes_text": text}


def _change(row: pd.Series) -> str:
    return f"{row['difference']:+.3f} ({row['difference_lower']:+.3f} to {row['difference_upper']:+.3f})"


def side_of(figures: Mapping[str, Any], name: str, none: float = 1.0) -> int:
    """1 or -1 if the whole interval lies above or below the value that means no effect, and else 0."""
    return int(figures[f"{name}_lower"] > none) - int(figures[f"{name}_upper"] < none)
