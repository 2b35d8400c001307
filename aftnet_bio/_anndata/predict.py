"""`tl.predict` and `tl.evaluate`."""

import logging
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._anndata import slots
from aftnet_bio._anndata.extract import expression_of, outcome_of
from aftnet_bio._evaluation.performance import HeldOut, checked_horizons, performance
from aftnet_bio._evaluation.verdicts import prediction_verdict
from aftnet_bio._metrics import supported_horizon
from aftnet_bio._model.json_format import read_model, to_json
from aftnet_bio._model.model import Model
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT, Scored, score_cohort
from data_adapters._errors import InputError
from data_adapters._options import DAYS_PER
from data_adapters._record import Record
from data_adapters._samples import patient_key

_log = logging.getLogger(__name__)


def predict(
    adata: AnnData,
    model: AnnData | str | os.PathLike[str],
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
        A cohort after `tl.fit`, or the path of a model.json.
    scaling
        How genes are standardised: "training" (as in the training cohort; works for one sample), "cohort" (within
        `adata`; for another platform) or "quantile" (to the training cohort's distribution, then as "training").
        By default "training", or with a warning "cohort" if the values are plainly on another scale.
    max_missing
        Refuse if genes with more than this share of the model's weight are missing.
    layer
        Use this layer instead of `X`.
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
    fitted = slots.stored_model(model, key) if isinstance(model, AnnData) else read_model(Path(model))
    text = to_json(fitted)
    own = target.uns.get(key_added, {})
    if "model" in own and own["model"] != text:
        raise InputError(f"This cohort has a model of its own under {key_added!r}. Choose another key_added.")
    scored = score_adata(fitted, target, scaling, max_missing, layer)
    for name, column in scored.predictions.items():
        target.obs[f"{key_added}_{name}"] = column.array
    target.uns.setdefault(key_added, {})["prediction"] = {
        "model": text,
        "scaling": scored.scaling,
        "missing_weight": scored.missing_weight,
        "warnings": scored.warnings,
    }
    return target if copy else None


def score_adata(model: Model, adata: AnnData, scaling: str | None, max_missing: float, layer: str | None) -> Scored:
    expression = pd.DataFrame(expression_of(adata, layer), index=adata.obs_names, columns=adata.var_names, copy=False)
    scored = score_cohort(model, expression, adata.obs, scaling, max_missing)
    ours, theirs = model.training.transform, slots.cohort_fact(adata, "transform")
    if scored.scaling == "training" and ours != theirs and "unknown" not in (ours, theirs):
        scored.warnings.append(
            f"The training values had the transform {ours!r}, and these have {theirs!r}. Check that they are on one "
            "scale, or use --scaling cohort."
        )
    _log.info("Scored %d samples with %s scaling.", adata.n_obs, scored.scaling)
    slots.announced(scored.warnings)
    return scored


def evaluate(
    adata: AnnData,
    test: AnnData,
    *,
    name: str | None = None,
    scaling: str = "cohort",
    same_time_unit: bool = False,
    horizons: Sequence[float] = (),
    max_missing: float = MAX_MISSING_WEIGHT,
    layer: str | None = None,
    key: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Measure a fitted model's performance in a test cohort. The risk cut-off stays that of the training cohort.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    test
        Other patients, with `obs["time"]` and `obs["event"]`. It is not changed.
    name
        The test cohort's name in the results, which replaces an earlier test of that name. By default its own.
    scaling
        As in `tl.predict`. Use "training" for patients held out from the same cohort.
    same_time_unit
        Both cohorts use one unit of time. Else times are converted where both units are known, and the Brier score
        and calibration are withheld where they are not.
    horizons
        Times at which to check calibration, in the training cohort's unit.
    max_missing
        Refuse if genes with more than this share of the model's weight are missing.
    layer
        Use this layer of `test` instead of its `X`.
    key
        The `key_added` of `tl.fit`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Adds an entry to `uns[key]["tests"]`, which `get.performance` and `pl` read.
    """
    target = slots.working_copy(adata, copy)
    model, stored = slots.stored_model(target, key), slots.results(target, key)
    name = name or slots.cohort_fact(test, "name", "test")
    time, event = outcome_of(test)
    check_has_events(event, name)
    scored = score_adata(model, test, scaling, max_missing, layer)

    unit, own_unit = model.training.time_unit, slots.cohort_fact(test, "time_unit")
    factor = 1.0 if same_time_unit else DAYS_PER.get(own_unit, np.nan) / DAYS_PER.get(unit, np.nan)
    samples, seed = scored.predictions.assign(time=time, event=event), int(stored["params"]["seed"])
    warnings = _comparability_warnings(target, test, name)
    if np.isnan(factor):
        result = performance(HeldOut(samples, None, own_unit, seed), checked_horizons(horizons))
        warnings.append(
            f"The Brier score and calibration in {name} are withheld: its time unit is {own_unit}, and the training "
            f"cohort's is {unit}. Name both with --time-unit and --test-time-unit."
        )
    else:
        samples["time"] *= factor
        survival = partial(model.calibration.survival, samples["risk"].to_numpy())
        limit = supported_horizon(*outcome_of(target))
        result = performance(HeldOut(samples, survival, unit, seed), checked_horizons(horizons), limit)
        result["notes"] += [f"Times were converted from {own_unit} to {unit}."] * (factor != 1)

    result |= {"name": name, "scaling": scored.scaling, "missing_weight": scored.missing_weight}
    result |= {"n_shared_patients": len(shared_patients(target, test))}
    result |= prediction_verdict(result) | {"warnings": scored.warnings + slots.announced(warnings)}
    if record := Record.from_uns(test.uns):
        result["cohort"] = record.to_uns()
    # Entries are numbered, because a name may hold characters that HDF5 keys cannot.
    tests = stored.setdefault("tests", {})
    tests[next((number for number, entry in tests.items() if entry["name"] == name), str(len(tests)))] = result
    _log.info("Test cohort %s: C-index %.3f.", name, result["c_index"])
    return target if copy else None


def check_has_events(event: np.ndarray, name: str) -> None:
    if not event.any():
        raise InputError(f"The test cohort {name} has no event, so nothing can be measured. Check --test-event-value.")


def shared_patients(training: AnnData, test: AnnData) -> list[str]:
    """Test samples with the id of a training patient. Bare row numbers also need the same outcome."""
    (time, event), (test_time, test_event) = outcome_of(training), outcome_of(test)

    def identity(sample: str, time: float, event: bool) -> tuple:
        key = patient_key(sample)
        return (key, time, event) if key.isdecimal() else (key,)

    known = set(map(identity, training.obs_names, time, event))
    return [row[0] for row in zip(test.obs_names, test_time, test_event, strict=True) if identity(*row) in known]


def _comparability_warnings(training: AnnData, test: AnnData, name: str) -> list[str]:
    warnings = []
    if shared := shared_patients(training, test):
        warnings.append(
            f"{len(shared):,} of the {test.n_obs:,} patients of {name}, such as {shared[0]}, have the id of a training "
            "patient. If they are the same people, its figures are not held-out performance: remove them."
        )
    endpoints = [slots.cohort_fact(cohort, "endpoint") for cohort in (training, test)]
    if endpoints[0] != endpoints[1] and not {"unknown", "none"} & set(endpoints):
        warnings.append(f"The model was fitted to the endpoint {endpoints[0]!r}, and {name} has {endpoints[1]!r}.")
    return warnings
