"""Kaplan-Meier curves, hazard ratios, the log-rank test and calibration, against lifelines."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.statistics import logrank_test
from scipy.stats import binomtest

from aftnet_bio._validation import metrics
from tests.aftnet_bio.validation.reference import COHORT, STRATA, R


def simulate(n, ties):
    """Draw times, events and the true log hazard. With ties, times are whole numbers and risks are quarters."""
    rng = np.random.default_rng(n)
    risk = rng.normal(size=n)
    death, censoring = rng.exponential(10 * np.exp(-risk)), rng.exponential(15, size=n)
    if ties:
        death, censoring, risk = np.ceil(death), np.ceil(censoring), np.round(risk * 4) / 4
    return np.minimum(death, censoring), death <= censoring, risk


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("last_is_event", [False, True])
def test_kaplan_meier_agrees_with_lifelines(ties, last_is_event):
    time, event, _ = simulate(200, ties)
    event[time == time.max()] = last_is_event
    curve, expected = metrics.kaplan_meier(time, event), KaplanMeierFitter().fit(time, event)
    np.testing.assert_array_equal(curve["time"], expected.timeline)
    np.testing.assert_allclose(curve["survival"], expected.survival_function_.iloc[:, 0], atol=1e-12)
    np.testing.assert_allclose(curve[["lower", "upper"]], expected.confidence_interval_, atol=1e-10)
    np.testing.assert_array_equal(curve[["at_risk", "censored"]], expected.event_table[["at_risk", "censored"]])


def test_kaplan_meier_is_defined_at_zero_and_one():
    assert metrics.kaplan_meier([3], [1]).to_numpy().tolist() == [[0, 1, 1, 1, 1, 0], [3, 0, 0, 0, 1, 0]]
    assert metrics.kaplan_meier([3], [0]).to_numpy().tolist() == [[0, 1, 1, 1, 1, 0], [3, 1, 1, 1, 1, 1]]


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("n", [20, 300])
def test_hazard_ratio_and_logrank_agree_with_lifelines(n, ties):
    time, event, risk = simulate(n, ties)
    high = risk > 0.2
    frame = pd.DataFrame({"time": time, "event": event, "high": high})
    cox = CoxPHFitter().fit(frame, "time", "event", fit_options={"precision": 1e-12, "r_precision": 1e-15}).summary
    expected = cox.loc["high", ["exp(coef)", "exp(coef) lower 95%", "exp(coef) upper 95%"]].astype(float)
    np.testing.assert_allclose(metrics.hazard_ratio(time, event, high), expected, rtol=1e-6)
    p_value = logrank_test(time[high], time[~high], event[high], event[~high]).p_value
    assert metrics.logrank_p(time, event, high) == pytest.approx(p_value, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("event", "high", "has_p_value"),
    [
        pytest.param([1, 1, 1, 1], [0, 0, 0, 0], False, id="empty group"),
        pytest.param([0, 0, 0, 0], [1, 0, 1, 0], False, id="no event"),
        pytest.param([0, 0, 1, 1], [1, 1, 0, 0], False, id="no event while both are at risk"),
        pytest.param([1, 0, 1, 0], [1, 0, 1, 0], True, id="no event in one group"),
        pytest.param([1, 1, 1, 1], [1, 1, 0, 0], True, id="complete separation"),
    ],
)
def test_groups_without_a_finite_hazard_ratio(event, high, has_p_value):
    assert np.isnan(metrics.hazard_ratio([1, 2, 3, 4], event, high)).all()
    assert np.isfinite(metrics.logrank_p([1, 2, 3, 4], event, high)) == has_p_value


def test_calibration_rows_are_the_kaplan_meier_estimates_of_their_groups():
    time, event, risk = simulate(400, ties=False)
    predicted = np.exp(-np.exp(risk) * 5 / 10)
    table = metrics.calibration_table(time, event, predicted, 5, 4)
    assert list(table) == ["n", "predicted", "observed", "lower", "upper"]
    for row, group in zip(table.to_numpy(), np.argsort(predicted).reshape(4, -1), strict=True):
        fit = KaplanMeierFitter().fit(time[group], event[group])
        band = fit.confidence_interval_.loc[:5].iloc[-1]
        np.testing.assert_allclose(row, [100, predicted[group].mean(), fit.predict(5), *band])


def test_calibration_keeps_equal_predictions_together():
    time, event, _ = simulate(50, ties=False)
    assert metrics.calibration_table(time, event, np.full(50, 0.6), 5, 4)["n"].tolist() == [50]


def test_calibration_claims_no_certainty_and_does_not_extrapolate():
    time, event = [1, 2, 3, 1, 2, 3, 7, 8, 9], [1, 1, 1, 1, 0, 0, 1, 0, 0]
    table = metrics.calibration_table(time, event, np.linspace(0.1, 0.9, 9), 5, 3)[["observed", "lower", "upper"]]
    expected = [[0, *binomtest(0, 3).proportion_ci()], [np.nan] * 3, [1, *binomtest(3, 3).proportion_ci()]]
    np.testing.assert_allclose(table, expected)


def test_supported_horizon_leaves_enough_samples_beyond_it():
    assert metrics.supported_horizon(np.arange(1, 31), np.ones(30)) == 20
    assert metrics.supported_horizon([1, 2, 3, 60, 60, 60], [1, 0, 1, 1, 1, 0], min_at_risk=2) == 3
    assert metrics.supported_horizon([1, 2, 3, 60, 60, 60], [1, 0, 1, 0, 0, 0], min_at_risk=2) == 60  # it was cut there
    assert np.isnan(metrics.supported_horizon(np.arange(1, 11), np.ones(10)))
    assert np.isnan(metrics.supported_horizon([1, 2, 3, 4], [0, 0, 1, 1], min_at_risk=2))


def test_group_labels_must_be_flags():
    with pytest.raises(ValueError, match="high_risk must be boolean"):
        metrics.hazard_ratio([1, 2], [1, 1], [1, 2])


@pytest.mark.parametrize("case", STRATA)
def test_hazard_ratio_and_logrank_agree_with_r(case):
    arguments = COHORT["time"], COHORT["event"], COHORT["score"] > 0, STRATA[case]
    assert metrics.hazard_ratio(*arguments) == pytest.approx(R[case, "high_risk"], rel=1e-9)
    assert np.log(metrics.logrank_p(*arguments)) == pytest.approx(np.log(R[case, "logrank"][0]), rel=1e-9)


def test_groups_that_never_share_a_stratum_are_not_compared():
    arguments = COHORT["time"], COHORT["event"], COHORT["site"] == "b", COHORT["site"]
    assert np.isnan([*metrics.hazard_ratio(*arguments), metrics.logrank_p(*arguments)]).all()


def test_the_statistics_need_no_slow_import():
    script = """
import sys
from aftnet_bio._validation import cox, meta, metrics
for metric in metrics.hazard_ratio, metrics.logrank_p:
    metric([1, 2, 3, 4], [1, 1, 1, 0], [1, 0, 1, 0])
print(*{"scipy.stats", "scipy.optimize", "sklearn"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
