"""Inputs on which a claim would be easy to make, and unearned."""

import numpy as np
import pytest

import aftnet_bio as aft
from tests.support.cox import adjusted_cox
from tests.support.planted import fitted, planted
from tests.support.studies import verdicts_of, warnings_of

SIGNAL = [0.12] * 12


def marking_stage(seed, n=300):
    """Stage alone decides survival, and the first 24 genes follow it."""
    adata, rng = planted(n=n, n_modules=10, seed=seed), np.random.default_rng(100 + seed)
    adata.obs["stage"], adata.obs["age"] = rng.normal(size=(2, n))
    adata.X[:, :24] += adata.obs[["stage"]].to_numpy()
    adata.obs["time"] *= np.exp(-1.2 * adata.obs["stage"])
    return adata


def without(adata, column):
    adata.obs = adata.obs.drop(columns=column)
    return adata


def renamed(adata):
    other = adata.copy()
    other.obs_names = "other_" + other.obs_names
    return other


def test_genes_are_tested_in_the_patients_who_have_the_covariates():
    adata = marking_stage(0)
    adata.obs.iloc[::3, adata.obs.columns.get_loc("stage")] = np.nan
    genes = aft.get.genes(fitted(adata, None, covariates=["stage"])).set_index("gene")
    assert genes["q"].min() > 0.05
    values = adata.to_df()["G0"].clip(*np.sort(adata.X[:, 0])[[7, -8]])
    table = adata.obs[["time", "event", "stage"]].assign(gene=values / values.std(ddof=0)).dropna()
    theirs = np.exp(adjusted_cox(table, table["gene"], "stage")[0][0])
    assert genes.loc["G0", "hazard_ratio"] == pytest.approx(theirs, rel=1e-3)
    assert "200 of 300" in warnings_of(adata)["complete-cases"]


def test_too_few_complete_patients_give_a_warning():
    adata = marking_stage(0)
    adata.obs.iloc[8:, adata.obs.columns.get_loc("age")] = np.nan
    assert "imputed-covariates" in warnings_of(fitted(adata, None, covariates=["age"]))


def test_a_test_cohort_is_said_to_be_adjusted_only_for_the_factors_that_it_has():
    adata = fitted(marking_stage(0), None, adjust=["age", "stage"])
    aft.tl.evaluate(adata, marking_stage(1), name="full")
    aft.tl.evaluate(adata, without(marking_stage(2), "stage"), name="partial")
    text = aft.describe_results(adata)
    assert "Clinical: The gene score is not shown to add to age and stage in full." in text
    assert "Adjusted only for age, the whole gene score remains prognostic in partial." in text
    assert all(name in warnings_of(adata)["factor-absent"] for name in ("partial", "stage"))


def test_a_test_cohort_without_a_covariate_does_not_show_that_genes_add_to_it():
    adata = marking_stage(0)
    adata.obs.iloc[::3, adata.obs.columns.get_loc("stage")] = np.nan
    aft.tl.panel(fitted(adata, None, covariates=["age", "stage"]), 10)
    aft.tl.evaluate(adata, without(marking_stage(1), "stage"))
    assert aft.get.summary(adata)["tests"][0]["verdict"] == "predicts"
    assert aft.get.summary(adata)["tests"][0]["genes_verdict"] == "unproven"
    assert verdicts_of(adata)["panel"] == "genes-unproven"


def test_factors_that_no_patient_has_together_are_untested_and_not_a_negative_result():
    adata = fitted(
        aft.pp.combine({"A": without(marking_stage(0), "age"), "B": without(marking_stage(1), "stage")}),
        None,
        adjust=["age", "stage"],
    )
    aft.tl.validate(adata)
    assert (
        "Clinical: No adjusted model could be fitted in the left-out cohorts, where 0 of 600"
        in aft.describe_results(adata)
    )


@pytest.mark.parametrize("is_repeat", [True, False])
def test_training_patients_are_recognised_on_seven_genes(is_repeat):
    adata = planted(SIGNAL, n=200)[:, :7].copy()
    test = renamed(adata) if is_repeat else planted(SIGNAL, n=200, seed=1)[:, :7].copy()
    for each in (adata, test):  # whole months, and a common end of follow-up
        each.obs["event"] &= each.obs["time"] < 0.5
        each.obs["time"] = np.ceil(24 * each.obs["time"].clip(upper=0.5))
    aft.tl.evaluate(fitted(adata, None), test)
    assert (aft.get.summary(adata)["tests"][0]["verdict"] == "not independent") == is_repeat


def test_a_leak_reaches_the_held_out_part_under_any_scaling():
    noise = planted(n=200, n_modules=400, correlation=0)
    strength = aft.get.genes(fitted(noise.copy(), None)).set_index("gene")["p_value"]
    training, test = aft.pp.hold_out(noise[:, strength.nsmallest(100).index].copy(), 0.3)
    aft.tl.evaluate(fitted(training, None), test, scaling="cohort")
    assert aft.get.summary(training)["tests"][0]["verdict"] == "withheld"


def test_a_summary_counts_neither_the_same_patients_twice_nor_a_cohort_with_one_event():
    adata = fitted(planted(SIGNAL), None)
    tests = {name: planted(SIGNAL, seed=seed) for seed, name in enumerate(["A", "B", "tiny"], start=1)}
    tests["tiny"].obs["event"] = tests["tiny"].obs["time"].rank() == 20
    aft.tl.evaluate(adata, tests["A"], name="A")
    aft.tl.evaluate(adata, tests["B"], name="B")
    summary = aft.get.summary(adata)["tests_pooled"]
    aft.tl.evaluate(adata, tests["tiny"], name="tiny")
    aft.tl.evaluate(adata, renamed(tests["A"]), name="A again")
    aft.tl.evaluate(adata, tests["A"], name="A")
    assert aft.get.summary(adata)["tests_pooled"] == pytest.approx(summary)
    assert aft.get.cohorts(adata).iloc[-1]["n_samples"] == 300
    assert warnings_of(adata)["repeated-test"].startswith("A again shares patients with the test cohort A")


def test_the_panel_is_not_pooled_over_other_cohorts_than_the_score():
    adata = fitted(planted(SIGNAL), None)
    aft.tl.panel(adata, 5)
    for seed in (1, 2):
        aft.tl.evaluate(adata, planted(SIGNAL, seed=seed), name=f"T{seed}")
    assert "in the test cohorts together (whole score" in aft.describe_results(adata)
    lacking = planted(SIGNAL, seed=3)[:, ~adata.var_names.isin(aft.get.panel(adata)["gene"])].copy()
    aft.tl.evaluate(adata, lacking, name="T3")
    text = aft.describe_results(adata)
    assert "in the test cohorts together (whole score" not in text
    assert "in T1 (whole score" in text


def test_a_panel_of_nearly_all_genes_is_not_compared_with_itself():
    adata = fitted(planted(SIGNAL)[:, :7].copy(), None)
    aft.tl.panel(adata)
    aft.tl.evaluate(adata, planted(SIGNAL, seed=1))
    aft.tl.compare(adata)
    [compared] = aft.get.summary(adata)["comparison"]
    assert (compared["random_p_value"], compared["beats_random"]) == (None, False)
    assert "too few genes to compare the panel with random lists" in aft.describe_results(adata)
    assert [label.get_text() for label in aft.pl.panel_sizes(adata, show=False).get_xticklabels()] == ["5", "7", "All"]


def test_no_win_is_claimed_over_a_signature_that_is_barely_measured_or_reversed():
    adata = fitted(planted(SIGNAL, n=300), None)
    aft.tl.panel(adata, 10)
    aft.tl.evaluate(adata, planted(SIGNAL, n=300, seed=1))
    signatures = {
        "sparse": dict.fromkeys(["G100", "X", "Y"], 1),
        "reversed": dict.fromkeys(adata.var_names[:12], -1),
        "noise": dict.fromkeys(adata.var_names[100:112], 1),
    }
    aft.tl.compare(adata, signatures)
    text = aft.describe_results(adata)
    assert "Too few genes of “sparse”" in text
    assert "“reversed” ranks patients worse than chance" in text
    assert text.count("It beats") == text.count("It beats “noise”") == 1


@pytest.mark.parametrize(("sign", "is_warned"), [(-1, True), (1, False)])
def test_qpcr_cycles_are_told_from_expression(sign, is_warned, caplog):
    levels = np.random.default_rng(0).uniform(4, 12, 360)
    adata, new = planted(SIGNAL), planted(SIGNAL, n=20, seed=1)
    adata.X, new.X = adata.X + levels, (16 if sign < 0 else 2) + sign * (new.X + levels)
    aft.tl.panel(fitted(adata, None), 20)
    aft.tl.predict(new[:, aft.get.panel(adata)["gene"]].copy(), aft.get.model(adata, panel=True))
    assert ("probably reversed" in caplog.text) == is_warned


def test_a_verdict_without_cross_validation_says_so():
    adata = fitted(planted(SIGNAL), None)
    aft.tl.evaluate(adata, planted(SIGNAL, seed=1))
    assert "Nested cross-validation was skipped" in aft.describe_results(adata)
    aft.tl.validate(adata, n_folds=2)
    assert "was skipped" not in aft.describe_results(adata)
