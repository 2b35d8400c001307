from dataclasses import asdict, astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose

from aftnet_bio._validation.meta import pool
from tests.aftnet_bio.validation.reference import R

CASES = ["scattered", "alike", "uneven", "pair"]


@pytest.mark.parametrize("test", ["z", "adhoc"])
@pytest.mark.parametrize("case", CASES)
def test_pooling_agrees_with_metafor(case, test):
    pooled = pool(R[case, "estimates"], R[case, "standard_errors"], knapp_hartung=test == "adhoc")
    prediction = R.get((case, f"{test}_prediction"), [np.nan, np.nan])
    assert_allclose(astuple(pooled), [*R[case, test], *prediction], rtol=1e-8)


@pytest.mark.parametrize("knapp_hartung", [False, True])
def test_items_are_pooled_over_the_cohorts_that_measured_them(knapp_hartung):
    estimates, errors = np.full((2, 7, len(CASES) + 1), np.nan)
    for item, case in enumerate(CASES):
        rows = np.random.default_rng(item).permutation(7)[: len(R[case, "estimates"])]
        estimates[rows, item], errors[rows, item] = R[case, "estimates"], R[case, "standard_errors"]
    together = np.array(astuple(pool(estimates, errors, knapp_hartung=knapp_hartung)))
    for item, case in enumerate(CASES):
        alone = pool(R[case, "estimates"], R[case, "standard_errors"], knapp_hartung=knapp_hartung)
        assert_allclose(together[:, item], astuple(alone))
    unmeasured = asdict(pool(estimates[:, -1], errors[:, -1], knapp_hartung=knapp_hartung))
    assert unmeasured.pop("n_cohorts") == 0
    assert np.isnan(list(unmeasured.values())).all()


@pytest.mark.parametrize("knapp_hartung", [False, True])
def test_one_cohort_gives_its_own_estimate(knapp_hartung):
    pooled = pool([0.4, 3.0], [0.2, np.nan], knapp_hartung=knapp_hartung)
    assert (pooled.estimate, pooled.n_cohorts) == (0.4, 1)
    assert_allclose([pooled.standard_error, pooled.upper, pooled.p_value], [0.2, 0.7919928, 0.04550026], rtol=1e-6)
    assert np.isnan([pooled.tau2, pooled.i2, pooled.heterogeneity_p, pooled.prediction_lower]).all()


def test_noise_is_significant_in_at_most_one_item_of_twenty():
    rng = np.random.default_rng(0)
    errors = rng.uniform(0.1, 0.3, (5, 20_000))
    pooled = pool(rng.normal(0, errors), errors)
    assert 0.03 < np.mean(pooled.p_value < 0.05) < 0.05
    assert 0.045 < np.mean(pooled.heterogeneity_p < 0.05) < 0.055


@pytest.mark.parametrize(
    ("estimates", "errors", "message"),
    [([1, 2], [1], "shapes"), ([1, 2], [1, 0], "positive"), ([1, np.inf], [1, 1], "finite")],
)
def test_bad_input_is_refused(estimates, errors, message):
    with pytest.raises(ValueError, match=message):
        pool(estimates, errors)
