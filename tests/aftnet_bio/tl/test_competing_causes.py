"""Competing causes, and horizons at or past the end of follow-up, through the public steps."""

import numpy as np
import pytest
from lifelines import AalenJohansenFitter, KaplanMeierFitter
from numpy.testing import assert_allclose

import aftnet_bio as aft
from tests.support import cohorts
from tests.support.causes import competing_cohort


def fitted(adata, **options):
    aft.pp.network(adata, cohorts.graph())
    aft.tl.fit(adata, **options)
    return adata


def without_causes(adata):
    del adata.obs["competing"]
    return adata


def cut(adata, at):
    adata.obs[["event", "competing"]] &= adata.obs[["time"]].to_numpy() <= at
    adata.obs["time"] = adata.obs["time"].clip(upper=at)
    return adata


def codes(adata):
    return aft.get.summary(adata)["warning_codes"]


def other():
    return competing_cohort(250, 1, prefix="T")[0]


@pytest.fixture(scope="module")
def analysis():
    adata = fitted(competing_cohort(250, 0)[0], adjust=["age"])
    aft.tl.validate(adata, n_folds=3, horizons=[24, 60])
    aft.tl.evaluate(adata, other(), name="other", same_time_unit=True, horizons=[24, 60])
    return adata


def test_the_score_is_that_of_the_cause_specific_hazard(analysis):
    plain = fitted(without_causes(competing_cohort(250, 0)[0]))
    assert_allclose(analysis.obs["aftnet_risk"], plain.obs["aftnet_risk"])
    assert (aft.get.incidence(analysis, [60]) < aft.get.incidence(plain, [60])).all(axis=None)


@pytest.mark.parametrize("name", ["other", "nested cross-validation"])
def test_every_absolute_risk_is_a_cumulative_incidence(analysis, name):
    stored = analysis.uns["aftnet"]
    result = stored["tests"]["0"] if name == "other" else stored["validation"]
    samples, table = result["samples"], aft.get.risk_groups(analysis).query("cohort == @name and horizon == 60")

    def observed(rows):
        fit = AalenJohansenFitter(calculate_variance=False).fit(rows["time"], rows["event"] + 2 * rows["competing"], 1)
        return fit.cumulative_density_.loc[:60].iloc[-1, 0]

    assert_allclose(table["observed_risk"], [observed(samples[samples["risk_group"] == g]) for g in ("low", "high")])
    assert_allclose(table["predicted_risk"], table["observed_risk"], atol=0.12)
    assert_allclose(1 - result["calibration"].query("horizon == 60")["observed"].mean(), observed(samples), atol=0.02)
    for curves in (result["decision_curves"], result["clinical"]["decision_curves"]):
        benefit = curves.query("horizon == 60 and strategy == 'treat all' and threshold == 0.5")["net_benefit"]
        assert_allclose(benefit, 2 * observed(samples) - 1)
    assert result["subdistribution_hazard_ratio_lower"] > 1 and result["gray_p"] < 0.05
    score = result["clinical"]["hazard_ratios"].iloc[0]
    assert score["subdistribution_hazard_ratio"] == pytest.approx(result["subdistribution_hazard_ratio_per_sd"])
    assert 1 < score["adjusted_subdistribution_hazard_ratio"] != score["subdistribution_hazard_ratio"]
    assert result["integrated_brier"] < result["integrated_brier_reference"]


def test_the_finding_and_the_figures_speak_of_incidence(analysis):
    assert aft.findings(analysis).set_index("topic").loc["causes", "code"] == "incidence"
    ax = aft.pl.kaplan_meier(analysis, cohort="other", show=False)
    high = next(line for line in ax.lines if line.get_label() == "High")
    expected = aft.get.risk_groups(analysis).query("cohort == 'other' and risk_group == 'high'")["observed_risk"]
    assert_allclose(high.get_ydata()[np.searchsorted(high.get_xdata(), [24, 60]) - 1], expected)


def test_a_score_that_hastens_both_causes_is_not_said_to_raise_the_incidence():
    adata = fitted(competing_cohort(300, 0, other_effect=1.5)[0])
    aft.tl.evaluate(adata, competing_cohort(400, 1, 1.5, "T")[0], same_time_unit=True)
    assert aft.findings(adata).set_index("topic").loc["causes", "code"] == "hazard-only"


@pytest.mark.parametrize("in_training", [False, True])
def test_causes_that_only_one_cohort_tells_apart_are_a_warning(analysis, in_training):
    adata = analysis.copy() if in_training else fitted(without_causes(competing_cohort(150, 0)[0]))
    assert "competing-causes-differ" not in codes(adata)
    aft.tl.evaluate(adata, without_causes(other()) if in_training else other(), name="other", same_time_unit=True)
    assert "competing-causes-differ" in codes(adata)


def test_each_training_cohort_has_its_own_competing_cause():
    parts = {name: competing_cohort(120, seed, prefix=name)[0] for seed, name in enumerate("ABC")}
    without_causes(parts["C"])
    adata = fitted(aft.pp.combine(parts))
    assert any("No competing events are marked in C" in text for text in aft.get.summary(adata)["warnings"])
    scales = {each["name"]: each["competing"]["intercept"] for each in aft.get.model(adata)["cohorts"]}
    assert scales["C"] > scales["A"] + 3
    aft.tl.validate(adata)
    assert aft.get.summary(adata)["nested_cv"]["n_competing"] == adata.obs["competing"].sum()


@pytest.mark.parametrize("flags", [lambda obs: obs["event"], lambda obs: obs["age"], lambda obs: np.nan])
def test_flags_that_cannot_be_competing_events_are_refused(flags):
    adata = competing_cohort(60, 0)[0]
    adata.obs["competing"] = flags(adata.obs)
    with pytest.raises(aft.InputError, match="competing"):
        fitted(adata)


def test_all_is_measured_at_the_time_at_which_follow_up_was_cut():
    adata, test = (without_causes(cut(each, 60)) for each in (competing_cohort(250, 0)[0], other()))
    test.obs["time"] *= 365.25 / 12
    for cohort, unit in ((adata, "months"), (test, "days")):
        aft.pp.normalize(cohort)
        cohort.uns["cohort"]["time_unit"] = unit
    aft.tl.evaluate(fitted(adata, adjust=["age"]), test)
    result = adata.uns["aftnet"]["tests"]["0"]
    tables = [result[name] for name in ("roc", "auc_at", "calibration", "decision_curves", "risk_groups")]
    for table in (*tables, result["clinical"]["decision_curves"]):
        assert table["horizon"].unique().tolist() == [12, 36, 60]
    assert np.isfinite([result["auc_at"]["auc"].iloc[-1], result["over_time"]["brier"].iloc[-1]]).all()
    high = result["samples"].query("risk_group == 'high'")
    expected = 1 - KaplanMeierFitter().fit(high["time"], high["event"]).predict(60)
    assert result["risk_groups"]["observed_risk"].iloc[-1] == pytest.approx(expected)
    assert "Event-free at 5 years" in [text.get_text() for text in aft.pl.nomogram(adata, show=False).texts]
    assert "horizon-not-served" not in codes(adata)


@pytest.mark.parametrize("horizon", [1e-4, 5000])
def test_a_horizon_that_cannot_be_served_is_a_warning(analysis, horizon):
    adata = analysis.copy()
    assert "horizon-not-served" not in codes(adata)
    aft.tl.evaluate(adata, other(), name="other", same_time_unit=True, horizons=[24, horizon])
    assert "horizon-not-served" in codes(adata)
    assert aft.get.risk_groups(adata).query("cohort == 'other'")["horizon"].unique().tolist() == [24]
