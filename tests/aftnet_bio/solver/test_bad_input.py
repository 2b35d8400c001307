import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from aftnet_bio._estimators.aftnet import AFTNet, AFTNetCV
from aftnet_bio._estimators.outcome import make_outcome
from aftnet_bio._estimators.path import aftnet_path


@pytest.mark.parametrize(
    ("time", "event", "message"),
    [
        ([1, 0], [1, 1], "time must be positive.*got 0 at position 1"),
        ([1, np.nan], [1, 1], "time must be positive"),
        ([1, 2], [1, 2], "event must be 1.*got 2"),
        ([1, 2], [1, np.nan], "event must be 1"),
        ([1, 2], ["dead", "alive"], "event must hold numbers"),
        ([1, 2], [1], "same length"),
        ([[1, 2]], [1, 0], "one-dimensional"),
        (pd.to_timedelta([1, 2], unit="D"), [1, 0], "not dates or durations"),
    ],
)
def test_bad_outcome(time, event, message):
    with pytest.raises(ValueError, match=message):
        make_outcome(time, event)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"l1_ratio": 1.5}, r"l1_ratio must be a number in \[0, 1\]"),
        ({"sigma": 0}, "sigma must be"),
        ({"tol": np.nan}, "tol must be"),
        ({"max_iter": 0}, "max_iter must be"),
        ({"lams": [0.1, -1]}, "lams must be"),
        ({"distribution": "cox"}, "weibull, lognormal, loglogistic"),
        ({"solver": "sgd"}, "newton, proximal"),
        ({"penalty": "scad", "gamma": 2}, r"gamma must be a number in \(2"),
        ({"penalty_weights": [1, 2]}, "each of 90 columns"),
        ({"unpenalized": ["age"]}, "'age', which is neither"),
        ({"unpenalized": [90]}, "90, which is neither"),
        ({"unpenalized": [True]}, "as a mask"),
        ({"laplacian": np.eye(5)}, "must be 90 × 90"),
        ({"laplacian": np.triu(np.ones((90, 90)))}, "symmetric"),
        ({"laplacian": np.ones((90, 90)) - np.eye(90)}, "rather than the adjacency"),
        ({"laplacian": -np.eye(90)}, "semi-definite"),
        ({"laplacian": np.full((90, 90), np.nan)}, "no NaN"),
        ({"laplacian": nx.path_graph(90)}, "got a Graph"),
        ({"laplacian": np.ones((90, 90)), "unpenalized": [0]}, "links an unpenalized column"),
    ],
)
def test_bad_option(case, options, message):
    with pytest.raises(ValueError, match=message):
        aftnet_path(case.X, case.y, **options)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (AFTNet(lam=-1), "lam must be"),
        (AFTNetCV(l1_ratio=[0.5, 2]), "l1_ratio must be"),
        (AFTNetCV(rule="best"), "min, 1se"),
        (AFTNetCV(cv=1), "between 2 and"),
        (AFTNetCV(cv=2.5), "number of folds"),
        (AFTNetCV(cv=[(np.arange(30), np.arange(30, 60))]), "exactly once"),
        (AFTNetCV(cv=[(np.arange(60), np.arange(60))]), "share no sample"),
        (AFTNetCV(lam_min_ratio=0), "lam_min_ratio must be"),
    ],
)
def test_bad_estimator(case, model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(case.X, case.y)


def test_bad_data(case):
    for X, y, message in [
        (np.where(case.X[2, 5] == case.X, np.nan, case.X), case.y, "got nan in row 2, column 5"),
        (case.X.T, case.y, "X has 90 rows but y has 60"),
        (case.X[:, 0], case.y, "samples × genes"),
        (pd.DataFrame({"stage": ["I"] * 60}), case.y, "one-hot encode"),
        (case.X, case.time, "make_outcome"),
        (case.X, make_outcome(case.time, np.zeros(60)), "Every sample is censored"),
        (case.X, make_outcome(case.time, case.time == case.time.max()), "sigma cannot be estimated"),
    ]:
        with pytest.raises(ValueError, match=message):
            aftnet_path(X, y)


def test_labels_in_another_order_are_refused(case):
    frame = pd.DataFrame(case.X).add_prefix("g")
    with pytest.raises(ValueError, match="same order"):
        aftnet_path(frame, case.y, penalty_weights=pd.Series(1.0, index=frame.columns[::-1]))


@pytest.mark.parametrize("seed", range(3))
def test_slight_indefiniteness_is_told_from_a_singular_laplacian(case, seed):
    graph = nx.barabasi_albert_graph(3000, 2, seed=seed)
    laplacian = nx.normalized_laplacian_matrix(graph)
    X = np.random.default_rng(seed).normal(size=(60, 3000))
    assert aftnet_path(X, case.y, laplacian=laplacian.astype(np.float32), lams=[1.0]).converged.all()
    with pytest.raises(ValueError, match="semi-definite"):
        aftnet_path(X, case.y, laplacian=laplacian - 1e-3 * sparse.eye_array(3000))


def test_bad_prediction_requests(case):
    model = AFTNet().fit(case.X, case.y)
    with pytest.raises(ValueError, match="strictly between"):
        model.predict_time(case.X, 50)
    with pytest.raises(ValueError, match="must not be negative"):
        model.predict_survival(case.X, [-1])
    with pytest.raises(ValueError, match="expecting 90 features"):
        model.predict(case.X[:, :5])
