"""Cohorts with different follow-up each have their own censoring weights."""

import numpy as np
import pytest

from aftnet_bio._validation import metrics

HORIZON = 1.0


@pytest.fixture(scope="module")
def cohorts():
    """A short, heavily censored cohort in which the score works, and a long one in which it does not."""
    rng = np.random.default_rng(0)
    cohort = np.repeat([0, 1], 4000)
    risk = rng.normal(size=len(cohort))
    death = rng.exponential(np.exp(-1.5 * risk * (cohort == 0)))
    censoring = rng.exponential(np.where(cohort == 0, 0.8, 50))
    return np.minimum(death, censoring), death <= censoring, risk, cohort, death


@pytest.mark.parametrize(
    "measure",
    [
        lambda time, event, risk, **groups: metrics.uno_c(time, event, risk, horizon=HORIZON, **groups),
        lambda time, event, risk, **groups: metrics.cumulative_auc(time, event, risk, [HORIZON], **groups)[0],
        lambda time, event, risk, **groups: np.trapezoid(
            *metrics.roc_curve(time, event, risk, HORIZON, **groups).to_numpy().T[::-1]
        ),
    ],
)
def test_discrimination_is_that_without_censoring(cohorts, measure):
    time, event, risk, cohort, death = cohorts
    truth = measure(death, np.ones(len(death)), risk, strata=cohort)
    assert measure(time, event, risk, cohorts=cohort) == pytest.approx(truth, abs=0.012)
    assert abs(measure(time, event, risk, strata=cohort) - truth) > 0.04


def test_the_brier_score_is_that_without_censoring(cohorts):
    time, event, risk, cohort, death = cohorts
    survival = np.exp(-np.exp(1.5 * risk))[:, None]
    truth = np.mean((survival[:, 0] - (death > HORIZON)) ** 2)
    assert metrics.brier_scores(time, event, survival, [HORIZON], cohorts=cohort) == pytest.approx(truth, abs=0.008)
    assert abs(metrics.brier_scores(time, event, survival, [HORIZON])[0] - truth) > 0.02


def test_a_cohort_whose_follow_up_has_ended_is_left_out_of_the_brier_score():
    time, event, survival = np.array([1, 2, 1, 4, 5.0]), np.array([1, 0, 1, 0, 0]), np.full((5, 1), 0.75)
    found = metrics.brier_scores(time, event, survival, [3], cohorts=[0, 0, 1, 1, 1])
    assert found == pytest.approx((0.75**2 + 2 * 0.25**2) / 3)
