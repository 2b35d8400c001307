"""Training on several cohorts, and leaving each out."""

import anndata
import numpy as np
import pandas as pd
import pytest
from sksurv.metrics import concordance_index_censored

import aftnet_bio as aft
from tests.support import cohorts, studies
from tests.support.studies import fitted, named, warnings_of


def coefficients(adata):
    return adata.var["aftnet_coefficient"].reindex(cohorts.genes(), fill_value=0)


def left_out(adata, number):
    return adata.uns["aftnet"]["validation"]["left_out"][str(number)]


def test_other_scales_genes_units_and_baselines_are_no_obstacle(several):
    summary = aft.get.summary(several)
    assert summary["warning_codes"] == ["conditional-verdict", "missing-genes"]
    assert summary["warnings"][1].startswith("T: ")
    assert [each["name"] for each in summary["left_out"]] == ["A", "B", "C"]
    for whole, panel in zip(summary["left_out"], summary["panel"]["left_out"], strict=True):
        assert whole["c_index"] > 0.7
        assert panel["c_index_lower"] > 0.55
    assert summary["nested_cv"]["verdict"] == "predicts"
    assert [each["baseline"] for each in summary["cohorts"]] == [False, True, False]
    assert [each["baseline"] for each in summary["left_out"]] == ["B", "A", "B"]
    assert (np.sign(coefficients(several))[:24] == np.repeat([1, -1], 12)).all()
    medians = several.obs.groupby("cohort", observed=True)["aftnet_median_time"].median()
    assert medians["A"] / medians["B"] == pytest.approx(2, rel=0.3)


def test_the_score_is_the_mean_of_each_cohorts_own_fit_by_events():
    alone = [fitted(part) for part in studies.three()]
    events = np.array([each.obs["event"].sum() for each in alone])
    sigmas = np.array([each.uns["aftnet"]["fit"]["null_sigma"] for each in alone])
    expected = events / events.sum() * sigmas[1] / sigmas @ np.array([coefficients(each) for each in alone])
    np.testing.assert_allclose(coefficients(fitted(studies.three())), expected, atol=1e-6)


def test_a_left_out_cohort_is_scored_as_by_a_fresh_fit_without_it():
    whole = fitted(studies.three())
    aft.tl.validate(whole, compare_networks=False)
    for number in range(3):
        parts = studies.three()
        test = parts.pop(number)
        fresh = fitted(parts)
        aft.tl.evaluate(fresh, test)
        ours, theirs = left_out(whole, number), fresh.uns["aftnet"]["tests"]["0"]
        np.testing.assert_allclose(ours["samples"]["risk"], theirs["samples"]["risk"], atol=1e-5)
        assert ours["samples"]["risk_group"].tolist() == theirs["samples"]["risk_group"].tolist()
        ratios = [each["samples"]["median_time"] / each["samples"]["time"] for each in (ours, theirs)]
        np.testing.assert_allclose(*ratios, rtol=1e-4)
        for metric in ("c_index", "c_index_lower", "hazard_ratio_per_sd"):
            assert ours[metric] == pytest.approx(theirs[metric], rel=1e-4)


def test_a_left_out_cohorts_outcomes_touch_neither_its_score_nor_its_panel(several):
    parts = studies.three()
    parts[2].obs[["time", "event"]] = parts[2].obs[["time", "event"]].iloc[::-1].set_axis(parts[2].obs_names)
    results = [left_out(each, 2) for each in (several, studies.analysed(parts, ["panel", "validate"]))]
    for ours, theirs in (results, [each["controls"]["panel"] for each in results]):
        np.testing.assert_allclose(ours["samples"]["risk"], theirs["samples"]["risk"], atol=1e-9)
        assert ours["c_index"] > theirs["c_index"] + 0.1


def test_patients_are_compared_only_within_their_cohort(several):
    by_cohort = several.obs.groupby("cohort", observed=True)
    found = [concordance_index_censored(x["event"], x["time"], x["aftnet_cv_risk"]) for _, x in by_cohort]
    summary, (concordant, discordant, tied) = aft.get.summary(several), np.sum(found, axis=0)[1:4]
    assert [each["c_index"] for each in summary["left_out"]] == pytest.approx([each[0] for each in found])
    assert summary["nested_cv"]["c_index"] == pytest.approx((concordant + tied / 2) / (concordant + discordant + tied))


def test_a_column_of_one_table_gives_what_combining_gives():
    combined = fitted(studies.three())
    merged = anndata.AnnData(combined.to_df(), obs=combined.obs[["time", "event"]].assign(Study=combined.obs["cohort"]))
    fitted(merged, cohort_key="study")
    pd.testing.assert_frame_equal(aft.get.genes(merged), aft.get.genes(combined), check_exact=True)
    pd.testing.assert_frame_equal(aft.get.survival(merged, [24]), aft.get.survival(combined, [24]))


def test_an_unknown_unit_changes_no_rank_and_withholds_calibration(several):
    parts = studies.three()
    parts[0].uns["cohort"]["time_unit"] = "unknown"
    unknown = studies.analysed(parts, ["validate"])
    np.testing.assert_allclose(coefficients(unknown), coefficients(several), atol=1e-6)
    assert "The unit of time is unknown in A." in warnings_of(unknown)["reading"]
    ours, theirs = (aft.get.summary(each) for each in (unknown, several))
    for own, known in zip(
        [ours["nested_cv"], *ours["left_out"]], [theirs["nested_cv"], *theirs["left_out"]], strict=True
    ):
        assert own["c_index"] == pytest.approx(known["c_index"])
        assert ("integrated_brier" in own, "integrated_brier" in known) == (False, True)


def test_small_cohorts_are_pooled_but_keep_their_own_scale_and_baseline():
    def parts(shift, stretch):
        small = [named(name, 20, seed) for seed, name in enumerate("CDE", start=3)]
        for each in small:
            each.obs["event"] &= each.obs["time"] < 80
        small[0].X += shift
        small[0].obs["time"] *= stretch
        return [named("A", 100, 1), *small]

    plain, changed = fitted(parts(0, 1)), studies.analysed(parts(0, 1))
    assert [each["pooled"] for each in aft.get.summary(plain)["cohorts"]] == [False, True, True, True]
    assert min(each["c_index"] for each in aft.get.summary(changed)["left_out"]) > 0.6
    changed = fitted(parts(5, 10))
    np.testing.assert_allclose(coefficients(changed), coefficients(plain), atol=1e-6)
    ratio = changed.obs["aftnet_median_time"] / plain.obs["aftnet_median_time"]
    np.testing.assert_allclose(ratio, np.where(plain.obs["cohort"] == "C", 10, 1), rtol=1e-3)


def test_a_cohort_too_small_to_standardise_or_to_train_alone_is_named():
    with pytest.raises(aft.InputError, match="'B' has 8 samples"):
        fitted([named("A", 80, 1), named("B", 8, 2)])
    with pytest.raises(aft.InputError, match="Without A there are under 10 events"):
        aft.tl.validate(fitted([named("A", 80, 1), named("B", 12, 2)]))


def test_a_covariate_is_estimated_where_it_was_recorded():
    parts = [named("A", 200, 1), named("B", 200, 2)]
    alone = aft.get.model(fitted(parts[0].copy(), covariates=["age"]))["covariates"][0]
    del parts[1].obs["age"]
    both = fitted(parts, covariates=["age", "stage"])
    age = aft.get.model(both)["covariates"][0]
    assert age["coefficient"] / age["scale"] == pytest.approx(alone["coefficient"] / alone["scale"], rel=0.25)
    assert "age is missing for 200" in warnings_of(both)["covariate-missing"]
    aft.tl.validate(both, compare_networks=False)
    table = aft.get.hazard_ratios(both)
    assert ["age" in set(rows["term"]) for _, rows in table.groupby("cohort", sort=False)][:2] == [True, False]


def test_a_table_of_several_test_cohorts_is_tested_one_cohort_at_a_time(single):
    apart, parts = single.copy(), studies.three()
    for part in parts:
        aft.tl.evaluate(apart, part)
    aft.tl.evaluate(single, aft.pp.combine(parts))
    pd.testing.assert_frame_equal(aft.get.cohorts(single), aft.get.cohorts(apart), rtol=1e-6)
    assert aft.get.cohorts(single)["cohort"].tolist() == ["T", "A", "B", "C", "all test cohorts"]


def test_each_cohort_of_such_a_table_must_have_the_scores_genes():
    tests = aft.pp.combine([named("T", 60, 1), named("U", 60, 2)[:, ::3].copy()])
    adata = fitted(named("S"), tests=[tests])
    aft.tl.evaluate(adata, tests)
    assert " U " in warnings_of(adata)["refitted-for-test"]
    assert [each["missing_weight"] for each in aft.get.summary(adata)["tests"]] == [0, 0]
