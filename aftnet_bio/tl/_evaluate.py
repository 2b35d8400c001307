"""`tl.evaluate`."""

import logging
from collections.abc import Sequence
from itertools import chain, count

import numpy as np
import pandas as pd
from anndata import AnnData

from aftnet_bio._choices import SCALINGS
from aftnet_bio._discovery.effects import Effects, effect_table
from aftnet_bio._evaluation.scorers import expression_table
from aftnet_bio._fitting.design import cohort_designs
from aftnet_bio._fitting.study import Study
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT
from aftnet_bio._parallel.blas import one_blas_thread
from aftnet_bio._results import slots
from aftnet_bio._results.adjusted import adjusted_test
from aftnet_bio._results.asking import as_asked
from aftnet_bio._results.cohorts import split_cohorts
from aftnet_bio._results.conditions import few_genes
from aftnet_bio._results.evidence import patients_of_test
from aftnet_bio._results.extract import outcome_of
from aftnet_bio._results.factors import categorical_factors
from aftnet_bio._results.question import question_of
from aftnet_bio._results.schema import TestData, TestResult
from aftnet_bio._results.study import fitted_study
from aftnet_bio._results.summary import test_results
from aftnet_bio._validation.independence import genes_for_twins, identities, twins_between
from aftnet_bio._wording import Notice
from aftnet_bio.tl._activity import activity_in_test
from aftnet_bio.tl._held_out import measure_test
from aftnet_bio.tl._horizons import horizons_of
from aftnet_bio.tl._leaks import guard_test_of_fit, leak_into_training
from aftnet_bio.tl._processing import layer_of_fit
from aftnet_bio.tl._test_cohort import TestCohort, in_summary
from data_adapters._shared.options import check_choice

_log = logging.getLogger(__name__)


def evaluate(
    adata: AnnData,
    test: AnnData,
    *,
    name: str | None = None,
    scaling: str = "cohort",
    same_time_unit: bool = False,
    horizons: Sequence[float | str] = (),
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
        the fit's `cohort_key`, each of its cohorts is tested by itself. The question of `pp.ask` is applied to it.
    name
        The test cohort's name in the results, which replaces an earlier test of that name. By default its own,
        with a number if other patients were tested under it.
    scaling
        As in `tl.predict`. Use "training" for patients held out from the same cohort.
    same_time_unit
        Both cohorts use one unit of time. Else times are converted where both units are known, and the Brier score
        and calibration are withheld where they are not.
    horizons
        Times at which to check calibration, in the training cohort's unit or as "5y".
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
    test = as_asked(test, question_of(target), same_time_unit=same_time_unit)
    layer = layer or layer_of_fit(slots.stored_model(target, key), test)
    check_choice("scaling", scaling, SCALINGS)
    stored, model = slots.results(target, key), slots.stored_model(target, key)
    options = model, layer, scaling, max_missing, horizons_of(target, horizons), same_time_unit
    results = test_results(stored)
    with one_blas_thread():
        for label, part in split_cohorts(test, name or _own_name(test, results), study.settings.cohort_key):
            result = _evaluate(target, study, key, TestCohort(part, label, model.training.time_unit, *options), results)
            results = list(({each["name"]: each for each in results} | {label: result}).values())
            _log.info("Test cohort %s: C-index %.3f.", label, result["c_index"])
        tainted = leak_into_training(study, stored, results)
    slots.store(target, key, "evaluate", tests=slots.numbered(results), **tainted)
    return target if copy else None


def _own_name(test: AnnData, earlier: list[TestResult]) -> str:
    """The cohort's name, with a number if other patients were already tested under it."""
    own, time = slots.cohort_fact(test, "name", "test"), pd.Series(outcome_of(test)[0], test.obs_names)
    taken = {each["name"] for each in earlier if not _same_patients(each["samples"]["time"], time)}
    return next(name for name in chain([own], (f"{own} ({number})" for number in count(2))) if name not in taken)


def _same_patients(first: pd.Series, second: pd.Series) -> bool:
    """By their ids, and by times that differ at most in their unit."""
    return set(first.index) == set(second.index) and np.ptp(np.log((first / second).to_numpy())) < 1e-9


def _evaluate(adata: AnnData, study: Study, key: str, test: TestCohort, earlier: list[TestResult]) -> TestResult:
    stored = slots.results(adata, key)
    data = test.data(adata.var_names)
    shared = _shared_patients(adata, study, test.adata, data)
    warnings = _not_held_out(test, shared) + test.repeats(data, in_summary(earlier, but=test.name))
    warnings += test.factors(data, stored["adjust"], categorical_factors(stored))
    if not shared and not (data["is_part_of_training_cohort"] and len(stored["leaks"])):
        others = [each["data"] for each in earlier if each["name"] != test.name and "data" in each]
        leaks = guard_test_of_fit(study, test.name, data, others)
        data["leaked"], warnings = bool(leaks), leaks + warnings
    result, risks = measure_test(adata, study, key, data, len(shared))

    patients = patients_of_test(data, study)
    effects = effect_table([Effects.of(patients, patients.standardised, patients.varies & study.candidates)])
    result["genes"] = effects.set_index(study.genes).loc[stored["genes"]["gene"]].reset_index(drop=True)
    if "activity" in stored:
        result["activity"] = activity_in_test(stored["activity"], study, patients)
    if not len(stored.get("choices", ())):
        result["choices"] = [f"{each} of {test.name}" for each in few_genes(test.adata.n_vars)]
    recorded = test.record(result, data, risks, len(shared), warnings)
    return adjusted_test(recorded, study, stored, "genes", "activity")


def _shared_patients(training: AnnData, study: Study, test: AnnData, data: TestData) -> list[str]:
    """Test samples that have a training patient's id, or their outcome and nearly their expression."""
    test_outcome = outcome_of(test)
    known = set().union(*identities(training, outcome_of(training)))
    rows = {row for row, names in enumerate(identities(test, test_outcome)) if names & known}
    theirs, places = expression_table(data), pd.Index(study.genes).get_indexer(data["genes"])
    for design in cohort_designs(study):
        genes = places[design.varies[places]]
        genes = genes[genes_for_twins(len(genes))]
        ours = pd.DataFrame(study.expression(design.rows, genes), columns=study.genes[genes])
        rows |= {row for _, row in twins_between(ours, (design.time, design.event), theirs, test_outcome)}
    return test.obs_names[sorted(rows)].tolist()


def _not_held_out(test: TestCohort, shared: list[str]) -> list[Notice]:
    if not shared:
        return []
    text = (
        f"{test.name} shares {len(shared):,} of its {test.adata.n_obs:,} patients, such as {shared[0]}, with the "
        "training cohort, by id or by outcome and expression. If they are the same people, its figures are not "
        "held-out performance: remove them. If both cohorts merely use the same labels, rename one cohort's samples."
    )
    return [Notice("training-patients", text)]
