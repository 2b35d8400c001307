"""`tl.evaluate`."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import cast

import numpy as np
from anndata import AnnData

from aftnet_bio._fitting.study import Study
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT, MIN_SAMPLES_FOR_COHORT_SCALING
from aftnet_bio._model.scaling import learn_scaling
from aftnet_bio._results import slots
from aftnet_bio._results.extract import check_has_events, expression_of, fitted_study, outcome_of
from aftnet_bio._results.schema import TestResult
from aftnet_bio._validation.independence import genes_for_twins, identities, twins
from aftnet_bio._validation.metrics import supported_horizon
from aftnet_bio._validation.performance import HeldOut, checked_horizons, performance
from aftnet_bio._validation.verdicts import FEW_EVENTS, prediction_verdict
from aftnet_bio._wording import counted, endpoint_name
from aftnet_bio.tl._predict import layer_of_fit, score_adata
from data_adapters._shared.options import DAYS_PER, either

_log = logging.getLogger(__name__)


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
        The layer of `test`, as in `tl.predict`.
    key
        The `key_added` of `tl.fit`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Adds an entry to `uns[key]["tests"]`, which `get.performance` and `pl` read.
    """
    target = slots.working_copy(adata, copy)
    model = slots.stored_model(target, key)
    study, _ = fitted_study(target, key)
    layer = layer or layer_of_fit(model, test)
    name = name or slots.cohort_fact(test, "name", "test")
    time, event = outcome_of(test)
    check_has_events(event, name)
    scored = score_adata(model, test, scaling, max_missing, layer)

    unit, own_unit = model.training.time_unit, slots.cohort_fact(test, "time_unit")
    factor = 1.0 if same_time_unit else DAYS_PER.get(own_unit, np.nan) / DAYS_PER.get(unit, np.nan)
    samples, seed = scored.predictions.assign(time=time, event=event), study.settings.seed
    shared = _shared_patients(target, study, test, layer)
    warnings = _comparability_warnings(target, test, name, shared)
    if np.isnan(factor):
        result = performance(HeldOut(samples, None, own_unit, seed), checked_horizons(horizons))
        warnings.append(
            f"The Brier score and calibration in {name} are withheld: its time unit is {own_unit}, and the training "
            f"cohort's is {unit}. "
            + either(
                python="Read both with time_unit=..., or pass same_time_unit=True.",
                command="Name both with --time-unit and --test-time-unit.",
            )
        )
    else:
        samples["time"] *= factor
        survival = partial(model.calibration.survival, samples["risk"].to_numpy())
        limit = supported_horizon(study.time, study.event)
        result = performance(HeldOut(samples, survival, unit, seed), checked_horizons(horizons), limit)
        result["notes"] += [f"Times were converted from {own_unit} to {unit}."] * (factor != 1)

    result |= {"name": name, "scaling": scored.scaling, "missing_weight": scored.missing_weight}
    result |= {"n_shared_patients": len(shared)}
    result |= prediction_verdict(result) | {"warnings": scored.warnings + slots.announced(warnings)}
    if slots.was_read(test):
        result["cohort"] = slots.reading_of(test).to_uns()
    slots.store_test(target, key, cast(TestResult, result))
    _log.info("Test cohort %s: C-index %.3f.", name, result["c_index"])
    return target if copy else None


def _shared_patients(training: AnnData, study: Study, test: AnnData, layer: str | None) -> list[str]:
    """Test samples that have a training patient's id, or their outcome and nearly their expression."""
    outcome, test_outcome = (study.time, study.event), outcome_of(test)
    known = set().union(*identities(training, outcome))
    rows = {row for row, names in enumerate(identities(test, test_outcome)) if names & known}

    genes = training.var_names.intersection(test.var_names)
    genes = genes[genes_for_twins(len(genes))]
    ours = study.expression[:, training.var_names.get_indexer(genes)]
    theirs = expression_of(test, layer)[:, test.var_names.get_indexer(genes)]
    scaling = learn_scaling(ours, "winsorize")
    # Another deposit of the same samples may be on another scale, which only a whole cohort can reveal.
    own = learn_scaling(theirs, "winsorize") if len(theirs) >= MIN_SAMPLES_FOR_COHORT_SCALING else scaling
    rows |= {row for row, _ in twins(own.apply(theirs), test_outcome, scaling.apply(ours), outcome)}
    return test.obs_names[sorted(rows)].tolist()


def _comparability_warnings(training: AnnData, test: AnnData, name: str, shared: list[str]) -> list[str]:
    warnings = []
    if shared:
        warnings.append(
            f"{name} shares {len(shared):,} of its {test.n_obs:,} patients, such as {shared[0]}, with the training "
            "cohort, by id or by outcome and expression. If they are the same people, its figures are not held-out "
            "performance: remove them. If both cohorts merely use the same labels, rename one cohort's samples."
        )
    if (n_events := outcome_of(test)[1].sum()) < FEW_EVENTS:
        warnings.append(f"{name} has only {counted(n_events, 'event')}, so its intervals are rough.")
    endpoints = [slots.cohort_fact(cohort, "endpoint") for cohort in (training, test)]
    if endpoints[0] != endpoints[1] and all(map(endpoint_name, endpoints)):
        warnings.append(f"The model was fitted to the endpoint {endpoints[0]!r}, and {name} has {endpoints[1]!r}.")
    return warnings
