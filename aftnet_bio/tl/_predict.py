"""`tl.predict`."""

import json
import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from anndata import AnnData

from aftnet_bio._json_types import json_ready
from aftnet_bio._model.json_format import from_json, read_model, to_json
from aftnet_bio._model.model import Model
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT, Scored, score_cohort
from aftnet_bio._results import slots
from aftnet_bio._results.extract import expression_of
from aftnet_bio._results.schema import Prediction
from aftnet_bio._validation.independence import timed_identities
from aftnet_bio._wording import counted
from data_adapters import InputError
from data_adapters._shared.options import option

_log = logging.getLogger(__name__)
_MIN_SHARE_FOR_LIBRARY_SIZE = 0.95
# Under this many genes, and under this share of the training genes, their counts say little of the sequencing depth.
_GENES_FOR_A_LIBRARY_SIZE, _TOO_FEW_FOR_LIBRARY_SIZE = 1000, 0.5


def predict(
    adata: AnnData,
    model: AnnData | Mapping[str, Any] | str | os.PathLike[str],
    *,
    scaling: str | None = None,
    like: str | None = None,
    max_missing: float = MAX_MISSING_WEIGHT,
    layer: str | None = None,
    key: str = slots.KEY,
    key_added: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Score a cohort with a fitted model. It needs no survival data.

    Parameters
    ----------
    adata
        The samples to score, with the model's covariates in `obs`.
    model
        A cohort after `tl.fit`, the result of `get.model`, or the path of a model.json or a panel.json.
    scaling
        How genes are standardised: "training" (as in the training cohort; works for one sample), "cohort" (within
        `adata`; for another platform) or "quantile" (to the training cohort's distribution, then as "training").
        By default "training", but "cohort" (with a warning) if the values are plainly on another scale.
    like
        For a model of several cohorts: the one whose platform these samples share. Its scale and its baseline survival
        are used. By default the one that the values resemble most; with "cohort" scaling, the one with most events.
    max_missing
        Refuse if genes with more than this share of the model's weight are missing.
    layer
        Use this layer. By default that of the fit, if `adata` has it, and else `X`.
    key
        The `key_added` of `tl.fit`, if `model` is a cohort.
    key_added
        The name to store results under; by default `key`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. With the default key it sets `obs["aftnet_risk"]` (higher is worse), `obs["aftnet_risk_group"]`,
    `obs["aftnet_median_time"]` (in the training cohort's unit) and `uns["aftnet"]["prediction"]`.
    """
    target, key_added = slots.working_copy(adata, copy), key_added or key
    if isinstance(model, AnnData):
        fitted = slots.stored_model(model, key)
    elif isinstance(model, Mapping):
        fitted = from_json(json.dumps(dict(model), default=json_ready), "The model")
    else:
        fitted = read_model(Path(model))
    text = to_json(fitted)
    slots.check_key_is_ours(target, key_added)
    if key_added in slots.fitted_keys(target) and to_json(slots.stored_model(target, key_added)) != text:
        raise InputError(f"This cohort has a model of its own under {key_added!r}. Choose another key_added.")
    layer = layer or layer_of_fit(fitted, target)
    expression = pd.DataFrame(expression_of(target, layer), target.obs_names, target.var_names, copy=False)
    check_library_sizes(fitted, target, scaling)
    scored = score_cohort(fitted, expression, target.obs, scaling, max_missing, like)
    warnings = slots.announced(scored.warnings + scale_warnings(scored, target, layer))
    _log.info("Scored %s with %s scaling.", counted(target.n_obs, "sample"), scored.scaling)
    if fitted.platforms:
        baseline = fitted.platforms[0].training if scored.model.platforms else scored.model.training
        use = "baseline survival" if scored.model.platforms else "scale and the baseline survival"
        _log.info("These predictions use the %s of %s; times are in %s.", use, baseline.name, baseline.time_unit)
    for name, column in scored.predictions.items():
        target.obs[f"{key_added}_{name}"] = column.array
    record: Prediction = {
        "model": to_json(scored.model) if fitted.platforms else text,
        "scaling": scored.scaling,
        "missing_weight": scored.missing_weight,
        "n_shared_patients": _count_training_samples(target, model) if isinstance(model, AnnData) else 0,
        "warnings": warnings,
    }
    slots.store_prediction(target, key_added, record)
    return target if copy else None


def _count_training_samples(adata: AnnData, training: AnnData) -> int:
    """By id and time, as an id alone may be a label that both cohorts happen to use."""
    if not all("time" in cohort.obs for cohort in (adata, training)):
        return 0
    ours, theirs = (timed_identities(cohort) for cohort in (adata, training))
    known = set().union(*theirs)
    return sum(bool(names & known) for names in ours)


def layer_of_fit(model: Model, other: AnnData) -> str | None:
    layer = model.training.layer
    return layer if layer is not None and layer in other.layers else None


def check_library_sizes(model: Model, adata: AnnData, scaling: str | None) -> None:
    """Refuse counts of a few genes, whose sum is no library size. Scaling within the cohort, if asked for, is warned
    of.
    """
    if (
        scaling == "cohort"
        or not _has_own_library_sizes(adata)
        or _share_of_genes(model, adata) >= _TOO_FEW_FOR_LIBRARY_SIZE
    ):
        return
    ours = model.training.transform
    needed = ours if ours not in ("none", "unknown") else "the logarithmic scale of the training cohort"
    raise InputError(
        f"This table has raw counts of only {counted(adata.n_vars, 'gene')}, so each sample's sequencing depth is "
        f"unknown. The model needs values normalised as in training: {needed}. Compute them from each sample's whole "
        f"library, and give them with {option('scale', 'log')}; or give the counts of all genes."
    )


def scale_warnings(scored: Scored, adata: AnnData, layer: str | None) -> list[str]:
    """Signs, in how the values were processed, that they are not on the scale that was assumed."""
    training, warnings = scored.model.training, []
    ours, theirs, share = (
        training.transform,
        slots.cohort_fact(adata, "transform"),
        _share_of_genes(scored.model, adata),
    )
    if scored.scaling == "training" and ours != theirs and "unknown" not in (ours, theirs):
        warnings.append(
            f"The training values had the transform {ours!r}, and these have {theirs!r}. Check that they are on one "
            f"scale, or use {option('scaling', 'cohort')}."
        )
    if scored.scaling == "training" and training.layer is not None and layer is None:
        warnings.append(
            f"The model was fitted to the layer {training.layer!r}, which this cohort lacks. Check that its "
            "values were processed in the same way."
        )
    if scored.scaling == "training" and "CPM" in ours and "none" not in theirs and share < _MIN_SHARE_FOR_LIBRARY_SIZE:
        warnings.append(
            f"This cohort has {share:.0%} of the training genes. Library sizes from other genes shift every value, and "
            f"so the risk groups and times. Give the whole count table, or use {option('scaling', 'cohort')}."
        )
    elif _has_own_library_sizes(adata) and share < _TOO_FEW_FOR_LIBRARY_SIZE:
        warnings.append(
            f"Sequencing depth was estimated from only {counted(adata.n_vars, 'gene')}, which removes part of their "
            "signal. Normalise by each sample's whole library, or by reference genes."
        )
    return warnings


def _has_own_library_sizes(adata: AnnData) -> bool:
    return "CPM" in slots.cohort_fact(adata, "transform") and adata.n_vars < _GENES_FOR_A_LIBRARY_SIZE


def _share_of_genes(model: Model, adata: AnnData) -> float:
    return float(adata.var_names.isin(model.training.genes).sum() / len(model.training.genes))
