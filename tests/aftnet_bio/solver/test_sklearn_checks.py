"""scikit-learn's own checks. They make up classes or real numbers for y, which are turned into survival outcomes."""

import numpy as np
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, parametrize_with_checks

import aftnet_bio as aft


def as_outcome(y):
    if y is None:
        return None
    ranks = np.unique(np.asarray(y), return_inverse=True)[1]
    return aft.make_outcome(1.0 + ranks, np.arange(len(ranks)) % 4 != 3)


class TakesAnyTarget:
    def fit(self, X, y):
        return super().fit(X, as_outcome(y))

    def score(self, X, y):
        return super().score(X, as_outcome(y))


class Single(TakesAnyTarget, aft.AFTNet):
    pass


class Tuned(TakesAnyTarget, aft.AFTNetCV):
    pass


@parametrize_with_checks([Single(), Tuned(cv=2, n_lams=4)])
def test_estimator_check(estimator, check):
    check(estimator)


def test_column_names_are_checked():
    for estimator in Single(), Tuned(cv=2, n_lams=4):
        check_dataframe_column_names_consistency(type(estimator).__name__, estimator)
