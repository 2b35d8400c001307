"""Concordance, AUC and Brier score against scikit-survival and lifelines, and their bootstrap against resampling."""

import tracemalloc

import numpy as np
import pytest
from lifelines.utils import concordance_index
from sklearn.metrics import roc_curve
from sksurv import metrics as sksurv
from sksurv.util import Surv

from aftnet_bio._validation import metrics
from tests.aftnet_bio.validation.test_metrics_groups import simulate

TIMES = np.array([2.0, 4.0, 7.0, 11.0])
both_kinds = pytest.mark.parametrize("ties", [False, True], ids=["distinct", "tied"])


def predicted_survival(risk):
    return np.exp(-np.outer(np.exp(risk), TIMES) / 10)


def for_sksurv(time, event):
    """Put censorings just after the events they tie with: scikit-survival weights an event by G(t), not G(t-)."""
    return Surv.from_arrays(event, time + 1e-9 * ~event)


@both_kinds
def test_harrell_c_agrees_with_both_libraries(ties):
    time, event, risk = simulate(400, ties)
    c_index = metrics.harrell_c(time, event, risk)
    assert type(c_index) is float
    assert c_index == pytest.approx(sksurv.concordance_index_censored(event, time, risk)[0], abs=1e-12)
    assert c_index == pytest.approx(concordance_index(time, -risk, event), abs=1e-12)


@both_kinds
def test_uno_c_agrees_with_sksurv(ties):
    time, event, risk = simulate(400, ties)
    y = for_sksurv(time, event)
    expected = sksurv.concordance_index_ipcw(y, y, risk, tau=11 + 1e-8)[0]
    assert metrics.uno_c(time, event, risk, horizon=11) == pytest.approx(expected, abs=1e-12)


def test_uno_c_with_ties_agrees_with_r():
    # survival 3.5.3: concordance(Surv(time, event) ~ risk, reverse = TRUE, timewt = "n/G2", ymax = 11)
    assert metrics.uno_c(*simulate(400, ties=True), horizon=11) == pytest.approx(0.752545778837859, abs=1e-12)


@both_kinds
def test_auc_and_its_integral_agree_with_sksurv(ties):
    time, event, risk = simulate(400, ties)
    y = for_sksurv(time, event)
    expected, expected_mean = sksurv.cumulative_dynamic_auc(y, y, risk, TIMES + 1e-8)
    aucs = metrics.cumulative_auc(time, event, risk, TIMES)
    np.testing.assert_allclose(aucs, expected, atol=1e-12)
    assert metrics.integrated_auc(time, event, TIMES, aucs) == pytest.approx(expected_mean, abs=1e-12)


@both_kinds
def test_brier_score_and_its_integral_agree_with_sksurv(ties):
    time, event, risk = simulate(400, ties)
    y, survival = for_sksurv(time, event), predicted_survival(risk)
    scores = metrics.brier_scores(time, event, survival, TIMES)
    np.testing.assert_allclose(scores, sksurv.brier_score(y, y, survival, TIMES + 1e-8)[1], atol=1e-12)
    expected = sksurv.integrated_brier_score(y, y, survival, TIMES + 1e-8)
    assert metrics.integrated_brier(TIMES, scores) == pytest.approx(expected, abs=1e-10)


def test_brier_score_of_the_kaplan_meier_curve_is_its_variance_despite_ties():
    time, event, _ = simulate(400, ties=True)
    curve = metrics.kaplan_meier(time, event).set_index("time").loc[TIMES, "survival"].to_numpy()
    scores = metrics.brier_scores(time, event, np.tile(curve, (400, 1)), TIMES)
    np.testing.assert_allclose(scores, curve * (1 - curve), atol=1e-12)


def test_stratified_c_pools_the_pairs_of_each_stratum():
    time, event, risk = simulate(300, ties=True)
    folds = np.array(list("abc"))[np.arange(300) % 3]
    counts = [sksurv.concordance_index_censored(*(a[folds == f] for a in (event, time, risk)))[1:4] for f in "abc"]
    concordant, discordant, tied = np.sum(counts, axis=0)
    expected = (concordant + tied / 2) / (concordant + discordant + tied)
    assert metrics.harrell_c(time, event, risk + 100 * (folds == "b"), strata=folds) == pytest.approx(expected)


def test_stratified_uno_c_and_auc_equal_their_sums_over_all_pairs():
    time, event, risk = simulate(150, ties=False)
    folds = np.arange(150) % 4
    y = for_sksurv(time, event)
    inverse = sksurv.CensoringDistributionEstimator().fit(y).predict_ipcw(y)[:, None] * (time[:, None] <= 7)
    score = (risk[:, None] > risk) * 1.0
    same = folds[:, None] == folds
    uno = np.average(score, weights=inverse**2 * same * (time[:, None] < time))
    auc = np.average(score, weights=inverse * same * (time > 7))
    assert metrics.uno_c(time, event, risk, horizon=7, strata=folds) == pytest.approx(uno)
    assert metrics.cumulative_auc(time, event, risk, TIMES, strata=folds)[2] == pytest.approx(auc)


def all_metrics(time, event, risk, strata, weights=None):
    aucs = metrics.cumulative_auc(time, event, risk, TIMES, strata=strata, weights=weights)
    scores = metrics.brier_scores(time, event, predicted_survival(risk), TIMES, weights=weights)
    return [
        metrics.harrell_c(time, event, risk, strata=strata, weights=weights),
        metrics.uno_c(time, event, risk, horizon=11, strata=strata, weights=weights),
        aucs,
        metrics.integrated_auc(time, event, TIMES, aucs, weights=weights),
        scores,
        metrics.integrated_brier(TIMES, scores, weights=weights),
    ]


@both_kinds
@pytest.mark.parametrize(("n", "n_strata"), [(8, 1), (8, 2), (300, 1), (300, 3)])
def test_each_replicate_equals_the_metric_on_the_resampled_data(n, n_strata, ties, monkeypatch):
    monkeypatch.setattr("aftnet_bio._validation.metrics.sample._BATCH_CELLS", 7 * n)
    columns = (*simulate(n, ties), np.arange(n) % n_strata)
    weights = metrics.bootstrap_weights(n, 16, seed=1)
    at_once = all_metrics(*columns, weights=weights)
    for replicate, counts in enumerate(weights):
        resampled = all_metrics(*(np.repeat(column, counts) for column in columns))
        for result, expected in zip(at_once, resampled, strict=True):
            np.testing.assert_allclose(result[replicate], expected, atol=1e-12)


def test_bootstrap_weights_are_seeded_multinomial_counts():
    weights = metrics.bootstrap_weights(200, 500, seed=3)
    assert weights.shape == (500, 200)
    assert (weights.sum(axis=1) == 200).all()
    assert (weights == 0).mean() == pytest.approx((1 - 1 / 200) ** 200, abs=0.005)
    np.testing.assert_array_equal(weights, metrics.bootstrap_weights(200, 500, seed=3))
    assert (weights != metrics.bootstrap_weights(200, 500, seed=4)).any()


def test_no_matrix_of_all_pairs_is_formed():
    n = 10_000
    columns, weights = simulate(n, ties=False), metrics.bootstrap_weights(n, 3, seed=0)
    tracemalloc.start()
    all_metrics(*columns, None, weights=weights)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < n * n / 2


def test_undefined_metrics_are_nan():
    time, risk = [1, 2, 3, 4], [4, 3, 2, 1]
    assert np.isnan(metrics.harrell_c(time, [0, 0, 0, 0], risk))
    assert np.isnan(metrics.harrell_c([2, 2], [1, 1], [0, 1]))
    assert np.isnan(metrics.harrell_c(time, [1, 1, 1, 1], risk, strata=time))
    assert np.isnan(metrics.uno_c(time, [0, 1, 1, 0], risk, horizon=1.5))
    aucs = metrics.cumulative_auc(time, [0, 1, 1, 0], risk, [1, 2, 4])
    np.testing.assert_array_equal(aucs, [np.nan, 1, np.nan])
    assert metrics.integrated_auc(time, [0, 1, 1, 0], [1, 2], aucs[:2]) == 1
    assert np.isnan(metrics.integrated_auc(time, [0, 1, 1, 0], [1, 2, 4], aucs))
    np.testing.assert_allclose(metrics.brier_scores(time, [0, 1, 1, 0], np.full((4, 2), 0.5), [3, 4]), [0.25, np.nan])


def test_a_constant_risk_scores_one_half():
    time, event, _ = simulate(100, ties=True)
    for result in all_metrics(time, event, np.zeros(100), None)[:4]:
        np.testing.assert_allclose(result, 0.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: metrics.harrell_c([], [], []), "at least one sample"),
        (lambda: metrics.harrell_c([1, -2], [1, 1], [0, 1]), "negative"),
        (lambda: metrics.harrell_c([1, 2], [1, 2], [0, 1]), "event must be boolean"),
        (lambda: metrics.harrell_c([1, 2], ["dead", "alive"], [0, 1]), "event must hold only numbers"),
        (lambda: metrics.harrell_c([1, 2], [1, 1], [0, np.nan]), "risk must not hold NaN"),
        (lambda: metrics.harrell_c([1, 2], [1, 1], [0, 1, 2]), "risk must have shape"),
        (lambda: metrics.harrell_c([1, 2], [1, 1], [0, 1], strata=[0, np.nan]), "strata"),
        (lambda: metrics.harrell_c([1, 2], [1, 1], [0, 1], weights=[1, 1]), "weights must have shape"),
        (lambda: metrics.harrell_c([1, 2], [1, 1], [0, 1], weights=[[3, -1]]), "weights must not be negative"),
        (lambda: metrics.uno_c([1, 2], [1, 1], [0, 1], horizon=0), "horizon"),
        (lambda: metrics.cumulative_auc([1, 2], [1, 1], [0, 1], [2, 1]), "increasing"),
        (lambda: metrics.integrated_auc([1, 2], [1, 1], [1], [[0.5], [0.6]]), "need their weights"),
        (lambda: metrics.brier_scores([1, 2], [1, 1], [[0.5], [1.5]], [1]), "between 0 and 1"),
        (lambda: metrics.integrated_brier([1], [0.2]), "at least two"),
        (lambda: metrics.bootstrap_weights(5, 0, 0), "n_boot"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@both_kinds
@pytest.mark.parametrize("n_strata", [1, 4])
def test_many_scores_at_once_agree_with_sksurv(ties, n_strata):
    time, event, risk = simulate(200, ties)
    strata = np.arange(200) % n_strata
    risks = np.array([risk, -risk, risk.round(), np.zeros(200), np.random.default_rng(0).normal(size=200)])
    expected = []
    for row in risks:
        parts = (strata == stratum for stratum in range(n_strata))
        right, wrong, tied = sum(
            np.array(sksurv.concordance_index_censored(event[p], time[p], row[p])[1:4]) for p in parts
        )
        expected.append((right + tied / 2) / (right + wrong + tied))
    assert metrics.harrell_c_each(time, event, risks, strata) == pytest.approx(expected, abs=1e-12)
    assert np.isnan(metrics.harrell_c_each(time, event & False, risks, strata)).all()
    with pytest.raises(ValueError, match="risks must have shape"):
        metrics.harrell_c_each(time, event, risks.T)


@both_kinds
@pytest.mark.parametrize("n_strata", [1, 4])
@pytest.mark.parametrize(("n", "tolerance"), [(60, 1e-12), (2000, 1e-3)])
def test_the_area_under_the_roc_curve_is_the_auc(n, tolerance, n_strata, ties):
    time, event, risk = simulate(n, ties)
    strata = np.arange(n) % n_strata
    false, true = metrics.roc_curve(time, event, risk + strata, 7, strata).to_numpy().T
    [auc] = metrics.cumulative_auc(time, event, risk, [7], strata=strata)
    assert np.trapezoid(true, false) == pytest.approx(auc, abs=tolerance)
    assert [false[0], true[0], false[-1], true[-1]] == pytest.approx([0, 0, 1, 1])
    assert len(false) <= 101
    assert (np.diff([false, true]) >= -1e-12).all()


def test_without_censoring_the_roc_curve_is_that_of_sklearn():
    time, _, risk = simulate(80, ties=True)
    curve = metrics.roc_curve(time, np.ones(80), risk, 4)
    expected = np.column_stack(roc_curve(time <= 4, risk, drop_intermediate=False)[:2])
    # Points inside a vertical stretch are left out.
    inside = (np.diff(expected[:, 0], prepend=-1) == 0) & (np.diff(expected[:, 0], append=2) == 0)
    assert curve.to_numpy() == pytest.approx(expected[~inside])
    assert metrics.roc_curve(time, np.ones(80), risk, time.max()).empty
