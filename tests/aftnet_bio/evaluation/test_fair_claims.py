"""Where the options of an evaluation meet, no sentence claims more than its figures show."""

import numpy as np
import pandas as pd
import pytest

import aftnet_bio as aft
from aftnet_bio._validation.verdicts import EITHER, prediction_verdict
from tests.aftnet_bio.evaluation.test_given_scores import ADVERSE, IDLE, PROTECTIVE, codes, evaluated, first_test
from tests.aftnet_bio.question.test_treatment import as_cohort, finding
from tests.aftnet_bio.validation.test_across_cohorts import pooled
from tests.support import studies, trials
from tests.support.studies import TRUE_SIGNATURE, named, warnings_of


def text_of(adata, topic):
    return aft.findings(adata).set_index("topic").loc[topic, "text"]


def test_a_compared_model_is_the_same_score_as_by_itself(single):
    model = aft.get.model(single)
    assert model["covariates"]
    beside = aft.get.comparison(evaluated(ADVERSE[0], compare={"theirs": model}))["c_index"].item()
    assert beside == pytest.approx(first_test(evaluated(model))["c_index"])


def test_what_a_compared_model_lacks_is_said_under_its_name(single):
    model = aft.get.model(single, panel=True)
    by_weight = [each["gene"] for each in sorted(model["genes"], key=lambda each: abs(each["coefficient"]))]
    cohort = named("A", 100, 1)
    cohort.obs["marker"] = cohort.obs.pop("age")
    slightly, badly = (
        warnings_of(evaluated("marker", cohort[:, kept].copy(), compare={"theirs": model}))
        for kept in (by_weight[1:], by_weight[:3])
    )
    assert all("theirs" in slightly[code] for code in ("missing-genes", "covariate-absent"))
    assert "theirs" in badly["signature-not-measured"]


def test_a_model_is_not_compared_in_its_own_patients(single):
    adata = evaluated(ADVERSE[0], named("S", 130, 15), compare={"theirs": aft.get.model(single, panel=True)})
    assert codes(adata, "controls") == []
    assert "theirs" in warnings_of(adata)["signature-not-measured"]


def test_a_signature_that_was_mostly_unmeasured_is_not_beaten_in_silence():
    adata = evaluated(ADVERSE[0], compare={"theirs": dict.fromkeys([IDLE[0], "TP53", "MKI67"], 1)})
    assert "not measured" in text_of(adata, "controls")


def test_a_patient_without_most_of_a_models_genes_is_named(single):
    cohort = named("A", 100, 1)
    cohort.X[0, :12] = np.nan
    assert "A000" in warnings_of(evaluated(aft.get.model(single, panel=True), cohort))["missing-values"]


@pytest.mark.parametrize(("gene", "verdict"), [(IDLE[0], "unproven"), (PROTECTIVE[0], "protective")])
def test_one_extreme_value_does_not_make_a_gene_remain_prognostic(gene, verdict):
    adata = named("A", 200, 1)
    early = adata.obs["time"].where(adata.obs["event"]).sort_values().index[1]
    adata.X[adata.obs_names.get_loc(early), adata.var_names.get_loc(gene)] = 500
    adata = evaluated(gene, adata, adjust=["stage"])
    assert aft.get.hazard_ratios(adata)["adjusted_lower"].iloc[0] > 1
    assert (codes(adata, "prediction"), codes(adata, "clinical")) == ([verdict], ["unproven"])
    assert "under 1" not in text_of(adata, "prediction")


def test_no_direction_is_claimed_against_the_pooled_estimate():
    summary = pooled([0.3, -0.5, -0.5], [0.02, 0.18, 0.18])
    assert summary["hazard_ratio_per_sd"] < 1 < 2 < summary["hazard_ratio_per_sd_z"]
    assert prediction_verdict(summary, claim=EITHER)["verdict"] == "unproven"


def test_cohorts_with_the_same_labels_are_not_the_same_patients_once_follow_up_is_cut():
    first, second = named("A", 200, 1), named("B", 200, 2)
    second.obs_names = first.obs_names
    adata = evaluated(ADVERSE[0], aft.pp.ask(first, follow_up=8), tests=[second])
    assert aft.get.summary(adata)["tests_pooled"]["n_cohorts"] == 2


@pytest.mark.parametrize(("unit", "is_warned"), [("days", True), ("unknown", False)])
def test_declaring_one_unit_against_the_cohorts_own_is_a_warning(unit, is_warned):
    adata = evaluated(ADVERSE[0], tests=[named("B", 100, 2, unit=unit)], same_time_unit=True)
    assert ("time-unit-unknown" in codes(adata)) == is_warned


@pytest.mark.parametrize(
    ("score", "code"), [(PROTECTIVE, "incidence"), (-pd.Series(TRUE_SIGNATURE), "incidence-unproven")]
)
def test_an_incidence_counts_only_in_the_scores_own_direction(score, code):
    adata = named("A", 200, 1)
    adata.obs["competing"] = ~adata.obs["event"] & (np.arange(200) % 3 == 0)
    adata = evaluated(score, adata)
    assert codes(adata, "causes") == [code]
    assert "lower cumulative incidence" in text_of(adata, "causes")


def test_the_treatment_is_not_adjusted_for_itself_and_says_whom_it_counts():
    patients = trials.trial(2, n=300)
    patients.loc[patients.index[:100], "stage"] = np.nan
    adata = as_cohort(patients)
    aft.tl.evaluate_score(adata, "score", adjust=["stage", "Arm"])
    assert aft.get.treatment(adata)["adjusted_hazard_ratio"].notna().all()
    assert "200 of 300" in finding(adata)["text"]


def test_a_model_that_is_scaled_within_a_subgroup_says_so():
    model = aft.get.model(studies.fitted(studies.named("S")))
    for where, is_warned in (("stage == I", True), ("", False)):
        adata = studies.named("T", 160, 3)
        adata = aft.pp.ask(adata, where=where) if where else adata
        aft.tl.evaluate_score(adata, model)
        assert ("scaled-within-subgroup" in studies.warnings_of(adata)) == is_warned
