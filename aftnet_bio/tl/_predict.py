"""`tl.predict`."""

import json
import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._json_types import json_ready
from aftnet_bio._model.certainty import cutoff_margin, standing
from aftnet_bio._model.flags import flagged
from aftnet_bio._model.json_format import from_json, read_model, to_json, usable
from aftnet_bio._model.model import Model
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT, Scored, refusal, score_cohort
from aftnet_bio._results import slots
from aftnet_bio._results.cohorts import cohort_labels, split_cohorts
from aftnet_bio._results.schema import Prediction
from aftnet_bio._validation.independence import timed_identities
from aftnet_bio._wording import counted
from aftnet_bio.tl._processing import (
    check_library_sizes,
    cycle_warnings,
    layer_of_fit,
    reversal_warnings,
    scale_warnings,
    values_as_given,
)
from data_adapters import InputError

_log = logging.getLogger(__name__)


def predict(
    adata: AnnData,
    model: AnnData | Mapping[str, Any] | str | os.PathLike[str],
    *,
    scaling: str | None = None,
    like: str | None = None,
    cohort_key: str | None = None,
    max_missing: float = MAX_MISSING_WEIGHT,
    layer: str | None = None,
    key: str = slots.KEY,
    key_added: str | None = None,
    copy: bool = False,
) -> AnnData | None:
    """Score a cohort with a fitted model. It needs no survival data.

    Each sample is judged by all its genes together. One that could not come from the model's platform is refused if it
    is alone, and flagged in a batch. `tl.adapt` makes a model for such samples.

    Parameters
    ----------
    adata
        The samples to score, with the model's covariates in `obs`.
    model
        A cohort after `tl.fit`, the result of `get.model` or `tl.adapt`, or the path of a model file.
    scaling
        How genes are standardised: "training" (on the model's own scale, even if the samples seem not to be on it),
        "cohort" (within `adata`, so each risk depends on the others) or "quantile" (to the training cohort's
        distribution, then as "training"). By default "training" if most samples are on that scale. Else an adapted
        model refuses them, as any model does under ten; more get "cohort", with a warning.
    like
        For a model of several cohorts: the one whose platform these samples share. Its scale and its baseline survival
        are used. By default the one that the values resemble most; with "cohort" scaling, the one with most events.
    cohort_key
        The column of `obs` that names each sample's cohort or batch; each is scored by itself. By default that of the
        fit or of `pp.combine`, if `adata` has it.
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
    `obs["aftnet_median_time"]` (in the training cohort's unit), `_percentile`, `_borderline`, `_scaling` and `_flag`,
    which `get.predictions` explains, and `uns["aftnet"]["prediction"]`. Where a model of several cohorts scores
    several, `obs["aftnet_baseline"]` names the training cohort whose survival times each has.

    Examples
    --------
    >>> patients = aft.datasets.breast("GSE1992")
    >>> aft.tl.predict(patients, aft.get.model(aft.example(), panel=True), scaling="cohort")
    >>> risks = aft.get.predictions(patients)
    """
    target, key_added = slots.working_copy(adata, copy), key_added or key
    fitted = given_model(model, key)
    text = to_json(fitted)
    slots.check_key_is_ours(target, key_added)
    if key_added in slots.fitted_keys(target) and to_json(slots.stored_model(target, key_added)) != text:
        raise InputError(f"This cohort has a model of its own under {key_added!r}. Choose another key_added.")
    if cohort_key is not None:
        cohort_labels(target, cohort_key)  # refuses a column that is absent
    parts = split_cohorts(target, slots.cohort_fact(target, "name", "cohort"), cohort_key or fitted.cohort_column)
    results, warnings = [], []
    for name, part in parts:
        prefix = f"{name}: " * (len(parts) > 1)
        try:
            results.append(_score(fitted, part, scaling, like, max_missing, layer or layer_of_fit(fitted, part)))
        except InputError as error:
            raise InputError(f"{prefix}{error}") from error
        warnings += slots.announced(sentence.prefixed(prefix) for sentence in results[-1].warnings)
    tables = [each.predictions for each in results]
    if fitted.platforms and len(parts) > 1:
        tables = [each.predictions.assign(baseline=each.model.baseline.name) for each in results]
    target.obs.drop(columns=f"{key_added}_baseline", errors="ignore", inplace=True)
    for name, column in pd.concat(tables).loc[target.obs_names].items():
        target.obs[f"{key_added}_{name}"] = column.array
    n_shared = sum(len(each.predictions) for each in results if each.is_training_cohort)
    if isinstance(model, AnnData):
        n_shared = max(n_shared, _count_training_samples(target, model))
    record: Prediction = {
        "model": to_json(results[0].model) if fitted.platforms and len(parts) == 1 else text,
        "scaling": " and ".join(sorted({each.scaling for each in results})),
        "missing_weight": max(each.missing_weight for each in results),
        "n_shared_patients": n_shared,
        "warnings": warnings,
    }
    slots.store_prediction(target, key_added, record)
    return target if copy else None


def given_model(model: AnnData | Mapping[str, Any] | str | os.PathLike[str], key: str) -> Model:
    if isinstance(model, AnnData):
        return usable(slots.stored_model(model, key), "The model")
    if isinstance(model, Mapping):
        return usable(from_json(json.dumps(dict(model), default=json_ready), "The model"), "The model")
    return read_model(Path(model))


def _score(
    model: Model, adata: AnnData, scaling: str | None, like: str | None, max_missing: float, layer: str | None
) -> Scored:
    expression = values_as_given(adata, layer, ct=model.reads_cycles)
    check_library_sizes(model, adata, scaling)
    scored = score_cohort(model, expression, adata.obs, scaling, max_missing, like)
    if scaling == "quantile" and scored.is_other_platform:
        raise refusal(scored.model, scored.strangers)
    used = "adapted" if model.adaptation and scored.scaling == "training" else scored.scaling
    _log.info("Scored %s with %s scaling.", counted(adata.n_obs, "sample"), used)
    if model.risk_percentiles is None:
        _log.info("This file does not hold the training patients' risks, so it gives no percentiles.")
    if model.platforms:
        baseline = scored.model.baseline
        use = "baseline survival" if scored.scaling == "cohort" else "scale and the baseline survival"
        _log.info("These predictions use the %s of %s; times are in %s.", use, baseline.name, baseline.time_unit)
    warnings = reversal_warnings(model, expression) + scored.warnings + scale_warnings(scored, adata, layer)
    if not model.adaptation and (scored.scaling != "training" or scored.is_other_platform):
        warnings = cycle_warnings(expression, slots.cohort_fact(adata, "scale")) + warnings
    flags, warnings = flagged(replace(scored, warnings=warnings), adata.obs, max_missing)
    return replace(
        scored, predictions=_rows(model, scored).assign(scaling=used, flag=flags), scaling=used, warnings=warnings
    )


def _rows(model: Model, scored: Scored) -> pd.DataFrame:
    """A sample without any value has no prediction, rather than the average one."""
    table = scored.predictions.copy()
    if model.score.genes:
        table.loc[np.isnan(scored.deviations).all(axis=1)] = np.nan
    margin = cutoff_margin(model, scored.gene_risk if scored.scaling == "cohort" else None)
    return table.assign(**standing(model, table["risk"].to_numpy(), margin))


def _count_training_samples(adata: AnnData, training: AnnData) -> int:
    """By id and time, as an id alone may be a label that both cohorts happen to use."""
    if not all("time" in cohort.obs for cohort in (adata, training)):
        return 0
    ours, theirs = (timed_identities(cohort) for cohort in (adata, training))
    known = set().union(*theirs)
    return sum(bool(names & known) for names in ours)
