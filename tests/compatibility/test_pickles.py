"""Estimators that release 0.1 pickled."""

import pickle
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone

import aftnet_bio as aft

FOLDER = Path(__file__).parent / "pickles_0_1"
TABLE = pd.read_csv(FOLDER / "predictions.tsv", sep="\t", float_precision="round_trip")
X = TABLE[list("ABCDEF")]


def load(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", ["AFTNet", "AFTNetCV"])
def test_it_loads_predicts_and_refits_as_it_did(name):
    estimator = load(name)
    assert type(estimator) is getattr(aft, name)
    assert_allclose(estimator.predict(X), TABLE[f"{name}_risk"], rtol=1e-10)
    assert_allclose(estimator.predict_time(X), TABLE[f"{name}_median"], rtol=1e-10)
    assert_allclose(estimator.predict_survival(X, 12), TABLE[f"{name}_survival_12"], rtol=1e-10)
    refitted = clone(estimator).fit(X, aft.make_outcome(TABLE["time"], TABLE["event"]))
    assert refitted.score(X, aft.make_outcome(TABLE["time"], TABLE["event"])) > 0.75


def test_the_tuned_estimator_keeps_its_path():
    estimator = load("AFTNetCV")
    assert_allclose(estimator.path_.coefs[estimator.path_.lams == estimator.lam_], [estimator.coef_])
