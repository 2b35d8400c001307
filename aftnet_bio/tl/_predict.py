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


def predict(
    adata: AnnData,
    model: AnnData | Mapping[str, Any] | str | os.PathLike[str],
    *,
    scaling: str | None = None,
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
        A cohort after `tl.fit`, the result of `get.model`, or the path of a model.json.
    scaling
        How genes are standardised: "training" (as in the training cohort; works for one sample), "cohort" (within
        `adata`; for another platform) or "quantile" (to the training cohort's distribution, then as "training").
        By default "training", but "cohort" (with a warning) if the values are plainly on another scale.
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
        fitted = from_json(json.dumps(json_ready(dict(model))), "The model")
    else:
        fitted = read_model(Path(model))
    text = to_json(fitted)
    slots.check_key_is_ours(target, key_added)
    if key_added in slots.fitted_keys(target) and to_json(slots.stored_model(target, key_added)) != text:
        raise InputError(f"This cohort has a model of its own under {key_added!r}. Choose another key_added.")
    scored = score_adata(fitted, target, scaling, max_missing, layer or layer_of_fit(fitted, target))
    for name, column in scored.predictions.items():
        target.obs[f"{key_added}_{name}"] = column.array
    record: Prediction = {
        "model": text,
        "scaling": scored.scaling,
        "missing_weight": scored.missing_weight,
        "n_shared_patients": _count_training_samples(target, model) if isinstance(model, AnnData) else 0,
        "warnings": scored.warnings,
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


def score_adata(model: Model, adata: AnnData, scaling: str | None, max_missing: float, layer: str | None) -> Scored:
    expression = pd.DataFrame(expression_of(adata, layer), index=adata.obs_names, columns=adata.var_names, copy=False)
    scored = score_cohort(model, expression, adata.obs, scaling, max_missing)
    ours, theirs = model.training.transform, slots.cohort_fact(adata, "transform")
    if scored.scaling == "training" and ours != theirs and "unknown" not in (ours, theirs):
        scored.warnings.append(
            f"The training values had the transform {ours!r}, and these have {theirs!r}. Check that they are on one "
            f"scale, or use {option('scaling', 'cohort')}."
        )
    if scored.scaling == "training" and model.training.layer is not None and layer is None:
        scored.warnings.append(
            f"The model was fitted to the layer {model.training.layer!r}, which this cohort lacks. Check that its "
            "values were processed in the same way."
        )
    share_of_genes = adata.var_names.isin(model.training.genes).sum() / len(model.training.genes)
    if scored.scaling == "training" and "CPM" in ours and share_of_genes < _MIN_SHARE_FOR_LIBRARY_SIZE:
        scored.warnings.append(
            f"This cohort has {share_of_genes:.0%} of the training genes. Library sizes from other genes shift "
            "every value, and so the risk groups and times. Give the whole count table, or use "
            f"{option('scaling', 'cohort')}."
        )
    _log.info("Scored %s with %s scaling.", counted(adata.n_obs, "sample"), scored.scaling)
    slots.announced(scored.warnings)
    return scored
