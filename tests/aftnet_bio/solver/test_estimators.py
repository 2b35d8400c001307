import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sksurv.metrics import concordance_index_censored
from sksurv.util import Surv

from aftnet_bio._estimators.aftnet import AFTNet, AFTNetCV
from aftnet_bio._estimators.path import aftnet_path
from aftnet_bio._fitting.cvpl import choose, lambda_grid, stratified_folds
from tests.aftnet_bio.solver.support import kkt_residual, loss


def test_coefficients_are_per_unit_and_the_penalty_per_standard_deviation(case):
    X = case.X * np.geomspace(1e-3, 1e3, 90)
    model = AFTNet(laplacian=case.L, tol=1e-10).fit(X, case.y)
    scores = StandardScaler().fit_transform(X)
    path = aftnet_path(scores, case.y, laplacian=case.L, lams=[0.1], tol=1e-10)
    assert_allclose(model.coef_ * X.std(axis=0), path.coefs[0], atol=1e-7)
    assert_allclose(model.intercept_ - model.predict(X), path.intercepts[0] + scores @ path.coefs[0], atol=1e-7)


def test_no_laplacian_is_the_elastic_net_on_the_papers_grid(case):
    path = aftnet_path(case.X, case.y, tol=1e-8)
    assert kkt_residual(path, case.X, case.y, laplacian=np.eye(90)) < 1e-8
    assert_allclose(path.lams, np.geomspace(path.lams[0], 0.01 * path.lams[0], 50))


def test_a_constant_gene_gets_no_coefficient_from_its_neighbours(case):
    hub = case.L.diagonal().argmax()
    case.X[:, hub] = 0.1
    assert AFTNet(laplacian=case.L, l1_ratio=0).fit(case.X, case.y).coef_[hub] == 0


def test_unpenalised_columns_by_name_position_or_mask(case):
    frame = pd.DataFrame(case.X).add_prefix("g")
    frame.insert(3, "age", np.random.default_rng(0).normal(60, 10, 60))
    is_age = frame.columns == "age"
    padded = np.insert(np.insert(case.L.toarray(), 3, 0, axis=0), 3, 0, axis=1)
    for columns, laplacian in [("age", case.L), ([3], padded), (is_age, padded + np.diag(is_age))]:
        path = aftnet_path(frame, case.y, laplacian=laplacian, unpenalized=columns, tol=1e-8)
        assert path.coefs[:, 3].all()
        assert kkt_residual(path, frame.to_numpy(), case.y, laplacian=padded, penalty_weights=~is_age) < 1e-8


@pytest.mark.parametrize("convert", [pd.DataFrame, sparse.csr_array, sparse.csc_matrix, np.asfortranarray, np.float32])
def test_containers_give_the_same_fit(case, convert):
    X = np.round(case.X * 4) * (case.X > 0)
    X.flags.writeable = False
    expected = AFTNet(laplacian=case.L, tol=1e-9).fit(X, case.y)
    model = AFTNet(laplacian=case.L.toarray(), tol=1e-9).fit(
        convert(X), Surv.from_arrays(case.event, case.time, "a", "b")
    )
    assert_allclose(model.predict(convert(X)), expected.predict(X), atol=1e-6)


def test_columns_in_another_order_are_refused(case):
    frame = pd.DataFrame(case.X).add_prefix("g")
    with pytest.raises(ValueError, match="feature names should match"):
        AFTNet().fit(frame, case.y).predict(frame.iloc[:, ::-1])


@pytest.mark.parametrize("kind", [AFTNet, AFTNetCV])
def test_scikit_learn_protocol(case, kind):
    model = kind(laplacian=case.L, distribution="lognormal")
    with pytest.raises(NotFittedError):
        model.predict(case.X)
    search = GridSearchCV(
        make_pipeline(StandardScaler(), clone(model)), {f"{kind.__name__.lower()}__l1_ratio": [0.1, 0.9]}, cv=3
    ).fit(case.X, case.y)
    assert search.best_score_ > 0.6
    assert search.best_estimator_[-1].distribution == "lognormal"
    assert_array_equal(pickle.loads(pickle.dumps(search)).predict(case.X), search.predict(case.X))


def test_predictions_agree_with_each_other(case):
    model = AFTNet(laplacian=case.L).fit(case.X, case.y)
    risk, medians = model.predict(case.X), model.predict_time(case.X)
    assert_array_equal(risk.argsort(), (-medians).argsort())
    assert_allclose(model.predict_survival(case.X, medians).diagonal(), 0.5)
    assert (model.predict_survival(case.X, 0) == 1).all()
    assert model.score(case.X, case.y) == pytest.approx(concordance_index_censored(case.event, case.time, risk)[0])


def test_cross_validation_equals_separate_fits_that_never_see_the_held_out_rows(case):
    options = {"laplacian": case.L, "tol": 1e-10}
    model = AFTNetCV(cv=KFold(4), n_lams=6, **options).fit(case.X, case.y)
    log_medians = np.empty((6, 60))
    for train, test in KFold(4).split(case.X):
        for row, lam in enumerate(model.lams_):
            part = AFTNet(lam=lam, sigma=model.sigma_, **options).fit(case.X[train], case.y[train])
            log_medians[row, test] = part.intercept_ + case.X[test] @ part.coef_
    losses = loss((np.log(case.time) - log_medians) / model.sigma_, case.event, "weibull")
    losses += case.event * np.log(model.sigma_)
    assert_allclose(model.cv_loss_, losses.mean(axis=1), rtol=1e-5)
    assert_allclose(model.cv_se_, pd.DataFrame(losses).sem(axis=1), rtol=1e-5)
    assert model.lam_ == model.lams_[losses.mean(axis=1).argmin()]
    assert_allclose(model.coef_, AFTNet(lam=model.lam_, **options).fit(case.X, case.y).coef_, atol=1e-7)


def test_several_l1_ratios_in_threads_equal_one_at_a_time(case):
    ratios = [0.0, 0.9, 0.1]
    together = AFTNetCV(l1_ratio=ratios, n_jobs=2).fit(case.X, case.y)
    apart = [AFTNetCV(l1_ratio=ratio).fit(case.X, case.y) for ratio in ratios]
    assert_array_equal(together.cv_loss_, [model.cv_loss_ for model in apart])
    best = min(apart, key=lambda model: model.cv_loss_.min())
    assert (together.l1_ratio_, together.lam_) == (best.l1_ratio_, best.lam_)
    assert_array_equal(together.coef_, best.coef_)


def test_the_one_standard_error_rule(case):
    losses = np.array([3.0, 1.9, 1.5, 1.0, 1.2])[:, None] + [-1, 1]  # each standard error is 1
    assert (choose(losses, "min"), choose(losses, "1se")) == (3, 1)
    assert AFTNetCV(rule="1se").fit(case.X, case.y).lam_ > AFTNetCV().fit(case.X, case.y).lam_


@pytest.mark.parametrize("kind", [AFTNet, AFTNetCV])
def test_stopping_short_warns(case, kind):
    with pytest.warns(ConvergenceWarning):
        assert not kind(max_iter=1, tol=1e-12).fit(case.X, case.y).converged_


@pytest.mark.parametrize("n_events", [2, 7, 53])
def test_folds_are_balanced_and_seeded(n_events):
    event = np.arange(53) < n_events
    folds = stratified_folds(event, 5, 0)
    assert np.ptp(np.bincount(folds)) <= 1
    assert np.ptp(np.bincount(folds[event], minlength=5)) <= 1
    assert_array_equal(folds, stratified_folds(event, 5, 0))
    assert (folds != stratified_folds(event, 5, 1)).any()


def test_the_grid_starts_exactly_at_its_top():
    assert lambda_grid(0.3, 3)[0] == lambda_grid(0.3, 1)[0] == 0.3
