"""`tl.adjust`."""

from collections.abc import Sequence
from typing import Any, cast

import pandas as pd
from anndata import AnnData

from aftnet_bio._fitting.settings import as_names
from aftnet_bio._model.json_format import from_json
from aftnet_bio._parallel.blas import one_blas_thread
from aftnet_bio._results import slots
from aftnet_bio._results.adjusted import adjusted_sections
from aftnet_bio._results.factors import categorical_factors, check_all_named, check_factors_exist, factors_of_test
from aftnet_bio._results.schema import Evaluation, TestResult
from aftnet_bio._results.scores import given_scores
from aftnet_bio._results.study import clinical_factors, fitted_study
from aftnet_bio._results.summary import left_out_results, test_results
from aftnet_bio._validation.assessment import readjusted
from aftnet_bio._wording import Notice
from aftnet_bio.tl._held_out import pooled_left_out
from data_adapters import InputError


def adjust(
    adata: AnnData,
    factors: Sequence[str],
    *,
    categorical: Sequence[str] = (),
    key: str = slots.KEY,
    copy: bool = False,
) -> AnnData | None:
    """Adjust finished results for further clinical factors. Nothing is fitted again, and no patient's risk changes.

    Each cohort is adjusted for those of the factors that it has, and so are the cohorts that are tested later.

    Parameters
    ----------
    adata
        A cohort after `tl.fit` or `tl.evaluate_score`.
    factors
        Clinical columns, of this cohort or of a test cohort. They join those that were named before.
    categorical
        Those of these columns whose numbers are codes.
    key
        The name under which the results are stored.
    copy
        Return a copy instead of writing to `adata`.

    Returns
    -------
    None, or the copy. Renews what `get.hazard_ratios`, `get.subgroups` and `get.cohorts` read, and the adjusted
    columns of `get.genes` and `get.activity`.

    Examples
    --------
    >>> adata = aft.datasets.breast("GSE4335")
    >>> aft.tl.evaluate_score(adata, "MKI67")
    >>> aft.tl.adjust(adata, ["age"])
    >>> aft.get.cohorts(adata)["adjusted_for"].tolist()
    ['age']
    """
    target = slots.working_copy(adata, copy)
    stored, factors, categorical = slots.evaluation(target, key), as_names(factors), as_names(categorical)
    tests = test_results(stored)
    if old := [each["name"] for each in tests if "annotation" not in each.get("data", {})]:
        raise InputError(
            f"An earlier release tested {old[0]}, and dropped its clinical columns. Run aft.tl.evaluate on it again."
        )
    check_all_named(categorical, [*stored["adjust"], *factors])
    check_factors_exist([target.obs, *(each["data"]["annotation"] for each in tests)], factors, categorical)
    names = list(as_names([*map(str, stored["adjust"]), *factors]))
    categorical = list(as_names([*categorical_factors(stored), *categorical]))
    sections: dict[str, Any] = {"adjust": names, "categorical": categorical}
    with one_blas_thread():
        covariates = _covariates(target, key)
        sections["tests"] = slots.numbered(_test(each, stored, covariates, names, categorical) for each in tests)
        if "validation" in stored:
            clinical = clinical_factors(target, fitted_study(target, key)[0], names, categorical)
            sections["validation"] = _validation(stored, clinical)
        if "genes" in stored:
            study = fitted_study(target, key)[0]
            sections |= adjusted_sections(target, study, {**stored, **sections}, "genes", "activity")
    slots.store(target, key, "adjust", **sections)
    return target if copy else None


def _covariates(adata: AnnData, key: str) -> tuple[Any, ...]:
    if key in slots.fitted_keys(adata):
        return slots.stored_model(adata, key).score.covariates
    score = given_scores(slots.evaluation(adata, key))[0]
    return from_json(str(score["model"]), "The stored model").score.covariates if "model" in score else ()


def _test(result: TestResult, stored: Evaluation, covariates: Any, names: list[str], codes: list[str]) -> TestResult:
    clinical, warnings = factors_of_test(result["name"], result["data"], covariates, names, codes)
    known = slots.warning_codes(stored)
    kept = [text for text in result["warnings"] if known.get(text) != "factor-absent"]
    new: list[Notice] = [each for each in warnings if each not in kept]
    renewed = {"data": {**result["data"], "clinical": clinical}, "warnings": [*kept, *slots.announced(new)]}
    return cast(TestResult, readjusted(result, clinical, int(stored["params"]["seed"])) | renewed)


def _validation(stored: Evaluation, clinical: pd.DataFrame) -> dict[str, Any]:
    seed, left_out = int(stored["params"]["seed"]), left_out_results(stored)
    whole = readjusted(stored["validation"], clinical, seed, by_cohort=bool(left_out))
    if not left_out:
        return whole
    own = [clinical.loc[each["samples"].index] for each in left_out]
    return whole | pooled_left_out(
        [readjusted(each, table.loc[:, table.nunique() > 1], seed) for each, table in zip(left_out, own, strict=True)]
    )
