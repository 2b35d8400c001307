"""Everything that one set of held-out patients shows about a model and about those that it is compared with."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from aftnet_bio._fitting.study import outcome_order
from aftnet_bio._validation.clinical import clinical_evidence, decision_curve
from aftnet_bio._validation.performance import HeldOut, performance
from aftnet_bio._validation.treatment import treatment_evidence
from aftnet_bio._validation.verdicts import (
    RANKS,
    adjusted_genes_verdict,
    direction_of,
    genes_verdict,
    has_extreme_values,
    prediction_verdict,
)
from aftnet_bio._wording import Notice

PANEL = "panel"
_OF_SIZE = "panel of "
_EXTREME_RISKS = Notice(
    "extreme-values",
    "A few patients have risks so extreme that they decide the hazard ratio per SD, so go by the C-index. The usual "
    "cause is a rare level or a far value of a covariate: check those patients, or join that level with another.",
)


def panel_of(size: int) -> str:
    """The name of a panel that is only a point on the curve of accuracy against size."""
    return f"{_OF_SIZE}{size}"


def assess(
    held_out: HeldOut,
    others: Mapping[str, pd.DataFrame],
    clinical: pd.DataFrame,
    horizons: Sequence[float],
    training_horizon: float = np.inf,
    *,
    arms: pd.Series | None = None,
    panel_leaked: bool = False,
    **caveats: Any,
) -> dict[str, Any]:
    """`others` holds other models' predictions for the same patients, and `arms` their treatment.

    `caveats` go to `prediction_verdict`.
    """
    models = {"model": held_out} | {name: replace(held_out, samples=samples) for name, samples in others.items()}
    sizes = {int(name.removeprefix(_OF_SIZE)): models.pop(name) for name in list(models) if name.startswith(_OF_SIZE)}
    results = {name: performance(each, horizons, training_horizon) for name, each in models.items()}
    for name, result in results.items():
        is_extreme = has_extreme_values(result["samples"]["risk"])
        if (claim := caveats.get("claim", RANKS)) != RANKS:
            result |= {"claim": claim, "has_extreme_values": is_extreme}
        elif is_extreme:
            result["warnings"].append(_EXTREME_RISKS)
        # The covariates alone owe nothing to how the genes were chosen.
        own: dict[str, Any] = caveats | ({"leaked": False} if name == "clinical" else {})
        own |= {"leaked": True} if name == PANEL and panel_leaked else {}
        result |= prediction_verdict(result, **own)
        if name in ("model", PANEL):
            result |= _beside_factors(result, models[name], clinical) | _by_treatment(
                result, models[name], clinical, arms
            )
    comparisons = pd.DataFrame([paired(held_out, each) for each in models.values()], pd.Index(list(models), object))
    result = results.pop("model")
    for control in results.values():
        del control["warnings"]  # they are those of the model
    result |= {"controls": results, "comparisons": comparisons.reset_index(names="variant")}
    result |= _what_genes_add(result, clinical)
    if sizes:
        result["panel_sizes"] = pd.DataFrame(
            [{"n_genes": size} | paired(held_out, sizes[size]) for size in sorted(sizes)]
        )
    if "calibration" in result:
        result["decision_curves"] = _decision_curves(models, result["calibration"]["horizon"].unique())
    return result


def readjusted(
    result: Mapping[str, Any], clinical: pd.DataFrame, seed: int, *, by_cohort: bool = False
) -> dict[str, Any]:
    """A stored assessment beside other clinical factors. The risks that it holds are all that this needs."""

    def renewed(each: Mapping[str, Any]) -> dict[str, Any]:
        held_out = HeldOut(each["samples"], None, each["time_unit"], seed, by_cohort)
        arms = each["treatment"]["samples"]["arm"].rename(each["treatment"]["column"]) if "treatment" in each else None
        return {**each, **_beside_factors(each, held_out, clinical), **_by_treatment(each, held_out, clinical, arms)}

    controls = {name: renewed(each) if name == PANEL else each for name, each in result.get("controls", {}).items()}
    whole = renewed(result) | {"controls": controls}
    return whole | (_what_genes_add(whole, clinical) if "comparisons" in whole else {})


def _what_genes_add(result: Mapping[str, Any], clinical: pd.DataFrame) -> dict[str, str]:
    lower = result["clinical"]["hazard_ratios"]["adjusted_lower"].iloc[0] if "clinical" in result else np.nan
    comparisons, imputed = result["comparisons"].set_index("variant"), bool(clinical.isna().any(axis=None))
    if "clinical" not in comparisons.index and not np.allclose(*result["samples"][["risk", "gene_risk"]].to_numpy().T):
        return adjusted_genes_verdict(result["verdict"], remains=lower > 1)
    return genes_verdict(comparisons, result["verdict"], imputed=imputed, remains=not lower <= 1)


def _beside_factors(result: Mapping[str, Any], held_out: HeldOut, clinical: pd.DataFrame) -> dict[str, Any]:
    if not clinical.shape[1]:
        return {}
    evidence = _clinical(held_out, clinical, result["auc_at"]["horizon"].tolist() if "auc_at" in result else [])
    return {"clinical": evidence | {"direction": direction_of(result)}}


def _by_treatment(
    result: Mapping[str, Any], held_out: HeldOut, clinical: pd.DataFrame, arms: pd.Series | None
) -> dict[str, Any]:
    if arms is None or arms.reindex(held_out.samples.index).nunique() < 2:
        return {}
    horizon = result["auc_at"]["horizon"].max() if "auc_at" in result and not held_out.by_cohort else np.nan
    return {"treatment": treatment_evidence(held_out, arms, clinical, horizon)}


def paired(ours: HeldOut, theirs: HeldOut) -> dict[str, float]:
    """Their C-index, and ours minus theirs on the same bootstrap samples."""
    (own, own_replicates), (other, replicates) = ours.own_concordance, theirs.own_concordance
    named = ours.intervals.named
    return named("c_index", other, replicates) | named(
        "difference", own - other, own_replicates - replicates, lowest=-1
    )


def _clinical(held_out: HeldOut, clinical: pd.DataFrame, horizons: Sequence[float]) -> dict[str, Any]:
    samples = held_out.samples.filter(["time", "event", "competing"]).assign(score=held_out.samples["gene_risk"])
    order = outcome_order(*held_out.outcome, samples.index)
    return clinical_evidence(
        samples.iloc[order],
        clinical.loc[samples.index[order]],
        horizons=horizons,
        strata=None if held_out.folds is None else held_out.folds[order],
        by_cohort=held_out.by_cohort,
        variance_factor=held_out.intervals.variance_factor,
        seed=held_out.seed,
    )


def _decision_curves(models: Mapping[str, HeldOut], horizons: np.ndarray) -> pd.DataFrame:
    chances = {name: 1 - models[name].survival(horizons) for name in ("model", PANEL, "clinical") if name in models}
    outcome, competing = models["model"].outcome, models["model"].competing
    curves = [
        decision_curve(*outcome, {name: each[:, column] for name, each in chances.items()}, horizon, competing)
        for column, horizon in enumerate(horizons)
    ]
    return pd.concat([curve.assign(horizon=at) for curve, at in zip(curves, horizons, strict=True)], ignore_index=True)
