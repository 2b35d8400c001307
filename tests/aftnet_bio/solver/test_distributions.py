import numpy as np
import pytest
from numpy.testing import assert_allclose

from aftnet_bio._solver import get_distribution
from tests.aftnet_bio.solver.support import LAWS, loss, loss_slope

pytestmark = pytest.mark.parametrize("name", LAWS)


@pytest.mark.parametrize("event", [False, True])
def test_terms_match_scipy_far_into_the_tails(name, event):
    e = np.array([-30, -8, -1, 0, 0.3, 2, 9] + ([] if name == "weibull" else [29.9, 30.1, 45]))
    law = get_distribution(name)
    first, second = law.derivatives(e, event)
    difference = (loss_slope(e + 1e-4, event, name) - loss_slope(e - 1e-4, event, name)) / 2e-4
    assert_allclose(law.loss(e, event), loss(e, event, name), rtol=1e-10, atol=1e-14)
    assert_allclose(first, loss_slope(e, event, name), rtol=1e-10, atol=1e-14)
    assert_allclose(second, difference, rtol=1e-5, atol=1e-9)


def test_extreme_residuals_stay_finite_and_convex(name):
    e = np.array([-1e6, -800, 199, 201, 800, 1e6])
    terms = get_distribution(name).terms(np.stack([e, e]), np.array([[0], [1]]))
    assert np.isfinite(terms).all()
    assert (np.diff(terms[1]) >= 0).all()
    assert (terms[2] >= 0).all()


def test_nan_is_passed_on(name):
    assert np.isnan(get_distribution(name).loss([np.nan, np.nan], [0, 1])).all()


def test_survival_and_quantiles_match_scipy(name):
    law, levels = get_distribution(name), np.array([1e-9, 0.1, 0.5, 0.999])
    assert_allclose(law.quantile(levels), LAWS[name].ppf(levels), atol=1e-12)
    assert_allclose(law.survival(LAWS[name].ppf(levels)), 1 - levels)
    assert law.survival([-np.inf, 1e4]).tolist() == [1, 0]
