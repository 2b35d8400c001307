import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.duration.hazard_regression import PHReg

from aftnet_bio._validation.cox import cox_each, fit_cox, proportional_hazards_p
from tests.aftnet_bio.validation.reference import COHORT, STRATA, R

TIME, EVENT = COHORT["time"].to_numpy(float), COHORT["event"].to_numpy(bool)
X = np.column_stack([COHORT["score"], COHORT["age"], COHORT["stage"] == "II", COHORT["stage"] == "III"])
EVENTLESS = ~EVENT & (np.arange(len(EVENT)) % 3 == 0)


@pytest.mark.parametrize("case", STRATA)
def test_fit_agrees_with_r(case):
    fit = fit_cox(TIME, EVENT, X, STRATA[case])
    assert fit.converged
    assert_allclose(fit.coef, R[case, "coef"], rtol=1e-8)
    assert_allclose(fit.covariance.ravel(), R[case, "covariance"], rtol=1e-7)
    empty = fit_cox(TIME, EVENT, X[:, :0], STRATA[case])
    assert_allclose([empty.log_likelihood, fit.log_likelihood], R[case, "log_likelihood"])


@pytest.mark.parametrize("case", STRATA)
def test_proportional_hazards_agree_with_r(case):
    terms, overall = proportional_hazards_p(TIME, EVENT, X, STRATA[case], terms=["score", "age", "stage", "stage"])
    assert_allclose([*terms, overall], R[case, "zph"], rtol=1e-6)


@pytest.mark.parametrize("case", STRATA)
def test_each_row_agrees_with_r(case):
    alone = cox_each(TIME, EVENT, X.T[:2], strata=STRATA[case])
    assert_allclose(np.transpose(alone).ravel(), R[case, "alone"], rtol=1e-7)
    adjusted = cox_each(TIME, EVENT, X.T[:1], X[:, 1:], STRATA[case])
    assert_allclose(np.ravel(adjusted), [R[case, "coef"][0], R[case, "covariance"][0] ** 0.5], rtol=1e-7)


@pytest.mark.parametrize("n_covariates", [0, 2])
def test_skewed_strong_and_rare_rows_agree_with_statsmodels(n_covariates):
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(4, len(TIME)))
    rows = np.array([np.exp(3 * noise[0]), noise[1] / 3 - np.log(TIME), noise[2] > 2, 1e6 + noise[3]])
    covariates = X[:, :n_covariates]
    for row, *ours in zip(rows, *cox_each(TIME, EVENT, rows, covariates), strict=True):
        design = np.column_stack([(row - row.mean()) / row.std(), covariates])
        theirs = PHReg(TIME, design, EVENT, ties="efron").fit(method="bfgs", gtol=1e-7, maxiter=500)
        assert_allclose(np.multiply(ours, row.std()), [theirs.params[0], theirs.bse[0]], rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("covariates", [None, X[:, 1:]])
def test_a_row_depends_on_neither_its_neighbours_nor_the_layout(covariates):
    rows = np.random.default_rng(1).normal(size=(900, len(TIME))).astype(np.float32)
    expected = np.array(cox_each(TIME, EVENT, rows, covariates))
    assert_array_equal(cox_each(TIME, EVENT, np.asfortranarray(rows[::-1], float), covariates), expected[:, ::-1])
    assert 0.03 < np.mean(np.abs(expected[0] / expected[1]) > 1.96) < 0.075


@pytest.mark.parametrize("covariates", [None, X])
def test_rows_without_an_estimate_are_nan(covariates):
    missing = np.where(EVENTLESS, np.nan, X[:, 0])
    rows = [np.full(len(TIME), 0.1), EVENTLESS, EVENTLESS * np.exp(3 * X[:, 0]), -TIME, TIME == 1, EVENT, missing]
    assert np.isnan(cox_each(TIME, EVENT, np.array(rows), covariates)).all()
    assert np.isnan(cox_each(TIME, EVENT & False, X.T, covariates)).all()


def test_a_row_that_follows_from_the_covariates_or_strata_is_nan():
    assert np.isnan(cox_each(TIME, EVENT, [(X[:, 0] - X[:, 1] / 7).astype(np.float32)], X)).all()
    assert np.isnan(cox_each(TIME, EVENT, [0.1 + X[:, 2]], strata=COHORT["stage"])).all()


def test_a_level_without_events_leaves_the_fit_of_the_other_patients():
    expected = fit_cox(TIME[~EVENTLESS], EVENT[~EVENTLESS], X[~EVENTLESS, :2])
    fit = fit_cox(TIME, EVENT, np.column_stack([X[:, :2], EVENTLESS]))
    assert fit.converged
    assert_allclose(fit.coef, [*expected.coef, np.nan])
    assert_allclose(fit.standard_error, [*expected.standard_error, np.nan])
    each = cox_each(TIME, EVENT, X.T[:1], np.column_stack([X[:, 1], EVENTLESS]))
    assert_allclose(np.ravel(each), [expected.coef[0], expected.standard_error[0]])


def test_a_reference_level_without_events_leaves_no_level_an_estimate():
    levels = np.column_stack([~EVENTLESS & (COHORT["stage"] == stage) for stage in ("I", "II", "III")])
    design = np.column_stack([X[:, :2], levels])
    expected = fit_cox(TIME[~EVENTLESS], EVENT[~EVENTLESS], X[~EVENTLESS])
    assert_allclose(fit_cox(TIME, EVENT, design).coef, [*expected.coef[:2], np.nan, np.nan, np.nan])
    assert np.isnan(proportional_hazards_p(TIME, EVENT, design).terms).tolist() == [False, False, True, True, True]


def test_constant_and_repeated_columns_are_nan_and_still_adjusted_for():
    fit = fit_cox(TIME, EVENT, np.column_stack([X, np.ones(len(X)), (X[:, 1] / 365.25).astype(np.float32)]))
    expected = np.append(R["plain", "coef"], [np.nan, np.nan])
    expected[1] = np.nan
    assert_allclose(fit.coef, expected, rtol=1e-5)


def test_tiny_cohorts_give_nan_or_a_moderate_number():
    rng = np.random.default_rng(2)
    n_finite = 0
    for n in rng.integers(1, 9, 300):
        time, event, x = rng.integers(0, 5, n), rng.random(n) < 0.6, rng.integers(0, 3, (n, 2))
        fit = fit_cox(time, event, x)
        assert not (np.abs([fit.coef, fit.standard_error]) > 20).any()
        assert_allclose(cox_each(time, event, x.T[:1], x[:, 1])[0], fit.coef[:1], atol=1e-6)
        assert_allclose(cox_each(time, event, x.T[:1])[0], fit_cox(time, event, x[:, 0]).coef, atol=1e-6)
        assert not (proportional_hazards_p(time, event, x).terms > 1).any()
        n_finite += np.isfinite(fit.coef).all()
    assert 50 < n_finite < 250


def test_bad_input_is_refused():
    with pytest.raises(ValueError, match="columns must have shape"):
        cox_each(TIME, EVENT, X)
    with pytest.raises(ValueError, match="covariates must have a row"):
        cox_each(TIME, EVENT, X.T, X.T)
    with pytest.raises(ValueError, match="X must not hold NaN"):
        fit_cox(TIME, EVENT, X * np.nan)
    with pytest.raises(ValueError, match="terms must label"):
        proportional_hazards_p(TIME, EVENT, X, terms=["score"])
