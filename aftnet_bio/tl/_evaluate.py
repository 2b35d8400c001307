"""`tl.evaluate`."""

import logging
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import pandas as pd
from anndata import AnnData
from threadpoolctl import threadpool_limits

from aftnet_bio._choices import SCALINGS
from aftnet_bio._discovery.effects import Effects, effect_table
from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT
from aftnet_bio._results import slots
from aftnet_bio._results.cohorts import split_cohorts
from aftnet_bio._results.covariates import matching_covariates
from aftnet_bio._results.evidence import patients_of_test, stored_genes
from aftnet_bio._results.extract import check_has_events, expression_of, outcome_of
from aftnet_bio._results.schema import TestData, TestResult
from aftnet_bio._results.study import clinical_factors, fitted_study
from aftnet_bio._results.summary import test_results
from aftnet_bio._validation.across_cohorts import counts_in_summary
from aftnet_bio._validation.independence import Outcome, genes_for_twins, identities, twins_between
from aftnet_bio._validation.performance import checked_horizons
from aftnet_bio._validation.verdicts import FEW_EVENTS
from aftnet_bio._wording import counted, endpoint_name
from aftnet_bio.tl._activity import activity_in_test
from aftnet_bio.tl._held_out import measure_test
from aftnet_bio.tl._processing import check_library_sizes, layer_of_fit, reversal_warnings, scale_warnings
from data_adapters._shared.options import DAYS_PER, check_choice, either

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

    The panel, the genes and the pathways are tested there too. The cohort's expression is stored with the results, so
    that `tl.panel`, `tl.activity` and `tl.compare` can also follow this step.

    Parameters
    ----------
    adata
        A cohort after `tl.fit`.
    test
        Other patients, with `obs["time"]` and `obs["event"]`. It is not changed. If it comes from `pp.combine`, or has
        the fit's `cohort_key`, each of its cohorts is tested by itself.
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
        Refuse if genes with more than this share of the model's weight are missing. `tl.fit(tests=...)` avoids that.
    layer
        The layer of `test`, as in `tl.predict`.
    key
        The `key_added` of `tl.fit`.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Adds an entry to `uns[key]["tests"]`, which `get.performance` and `pl` read.

    References
    ----------
    Harrell et al. (1984), Statistics in Medicine 3, 143-152.

    Uno et al. (2011), Statistics in Medicine 30, 1105-1117.

    Graf et al. (1999), Statistics in Medicine 18, 2529-2545.

    Examples
    --------
    >>> adata = aft.example()
    >>> aft.tl.evaluate(adata, aft.datasets.breast("GSE3143"))
    >>> aft.get.cohorts(adata)["cohort"].tolist()
    ['GSE1992', 'GSE3143', 'all test cohorts']
    """
    target = slots.working_copy(adata, copy)
    study, _ = fitted_study(target, key)
    layer = layer or layer_of_fit(slots.stored_model(target, key), test)
    check_choice("scaling", scaling, SCALINGS)
    options = {"scaling": scaling, "max_missing": max_missing, "horizons": np.array(checked_horizons(horizons))}
    parts = split_cohorts(test, name or slots.cohort_fact(test, "name", "test"), study.settings.cohort_key)
    results: list[TestResult] = []
    with threadpool_limits(1):
        for label, part in parts:
            earlier = test_results(slots.results(target, key)) + results
            results.append(
                _evaluate(target, study, key, part, label, layer, options, earlier, same_time_unit=same_time_unit)
            )
    for result in results:
        slots.store_test(target, key, result)
        _log.info("Test cohort %s: C-index %.3f.", result["name"], result["c_index"])
    slots.drop_comparison(target, key)
    return target if copy else None


def _evaluate(
    adata: AnnData,
    study: Study,
    key: str,
    test: AnnData,
    name: str,
    layer: str | None,
    options: dict[str, Any],
    earlier: list[TestResult],
    *,
    same_time_unit: bool,
) -> TestResult:
    stored, model = slots.results(adata, key), slots.stored_model(adata, key)
    time, event = outcome_of(test)
    check_has_events(event, name)
    check_library_sizes(model, test, options["scaling"])
    unit, own_unit = model.training.time_unit, slots.cohort_fact(test, "time_unit")
    factor = 1.0 if same_time_unit else DAYS_PER.get(own_unit, np.nan) / DAYS_PER.get(unit, np.nan)
    genes = test.var_names.intersection(adata.var_names).sort_values()
    factors = clinical_factors(adata, study, stored.get("adjust", []))
    data = TestData(
        genes=genes.to_numpy(dtype=object),
        # Row by row, as a file gives them back: another layout would change the last digit of a later step's sums.
        values=np.ascontiguousarray(expression_of(test, layer)[:, test.var_names.get_indexer(genes)]),
        outcome=pd.DataFrame({"time": time * np.nan_to_num(factor, nan=1), "event": event}, test.obs_names),
        clinical=matching_covariates(test, factors),
        time_unit=own_unit if np.isnan(factor) else unit,
        given_time_unit=unit if same_time_unit else own_unit,
        same_clock=not np.isnan(factor),
        scaling=options["scaling"],
        max_missing=options["max_missing"],
        horizons=options["horizons"],
        is_part_of_training_cohort=options["scaling"] == "training" or bool(slots.cohort_fact(test, "part_of", "")),
        repeats_a_test=False,
    )
    shared, repeated = _shared_patients(adata, study, test, data), _repeated_tests(data, name, earlier)
    data["repeats_a_test"] = bool(repeated)
    result, scored = measure_test(adata, study, key, data, len(shared))

    absent = [column for column in study.clinical if column not in data["clinical"]]
    warnings = [
        text for text in scored.warnings if not text.startswith(tuple(f"{column} is missing" for column in absent))
    ]
    warnings += reversal_warnings(model, pd.DataFrame(data["values"], columns=data["genes"], copy=False))
    warnings += scale_warnings(scored, test, layer) + _comparability_warnings(adata, test, name, shared)
    if absent:
        warnings.append(
            f"{name} has no values of {', '.join(absent)}, so every patient gets the training average. Its figures "
            "are those of the rest of the model, and its calibration may be off."
        )
    if unadjusted := [column for column in factors if column not in data["clinical"] and column not in absent]:
        warnings.append(f"{name} has no values of {', '.join(unadjusted)}, so it cannot be adjusted for that.")
    if repeated:
        warnings.append(
            f"{name} shares patients with the test cohort {repeated[0]}, so it is left out of the summary over the "
            "test cohorts, and is no second confirmation."
        )
    if np.isnan(factor):
        remedy = either(
            python="Read both with time_unit=..., or pass same_time_unit=True.",
            command="Name both with --time-unit and --test-time-unit.",
        )
        warnings.append(
            f"The Brier score and calibration in {name} are withheld: its time unit is {own_unit}, and the training "
            f"cohort's is {unit}. {remedy}"
        )

    patients = patients_of_test(data, study)
    effects = effect_table([Effects.of(patients, patients.standardised, patients.varies)])
    result["genes"] = effects.set_index(study.genes).loc[stored_genes(adata, key)["gene"]].reset_index(drop=True)
    if "activity" in stored:
        result["activity"] = activity_in_test(stored["activity"], study, patients)
    result |= {"name": name, "scaling": scored.scaling, "missing_weight": scored.missing_weight, "data": data}
    result |= {"n_shared_patients": len(shared), "warnings": slots.announced(warnings)}
    if slots.was_read(test):
        result["cohort"] = slots.reading_of(test).to_uns()
    return cast(TestResult, result)


def _shared_patients(training: AnnData, study: Study, test: AnnData, data: TestData) -> list[str]:
    """Test samples that have a training patient's id, or their outcome and nearly their expression."""
    test_outcome = outcome_of(test)
    known = set().union(*identities(training, outcome_of(training)))
    rows = {row for row, names in enumerate(identities(test, test_outcome)) if names & known}
    theirs, places = (
        pd.DataFrame(data["values"], columns=data["genes"], copy=False),
        pd.Index(study.genes).get_indexer(data["genes"]),
    )
    for design in cohort_designs(study):
        genes = places[design.varies[places]]
        genes = genes[genes_for_twins(len(genes))]
        ours = pd.DataFrame(study.expression(design.rows, genes), columns=study.genes[genes])
        rows |= {row for _, row in twins_between(ours, (design.time, design.event), theirs, test_outcome)}
    return test.obs_names[sorted(rows)].tolist()


def _repeated_tests(data: TestData, name: str, earlier: list[TestResult]) -> list[str]:
    """The other test cohorts that count in the summary, and have some of these patients."""

    def table(each: TestData) -> tuple[pd.DataFrame, Outcome]:
        values = pd.DataFrame(each["values"], each["outcome"].index, each["genes"], copy=False)
        return values, (each["outcome"]["time"].to_numpy(), each["outcome"]["event"].to_numpy())

    return [
        other["name"]
        for other in earlier
        if other["name"] != name and "data" in other and counts_in_summary(other)
        if twins_between(*table(other["data"]), *table(data))
    ]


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
