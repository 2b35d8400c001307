"""The saddlepoint test against permutations, lifelines and scipy."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from scipy.stats import false_discovery_control, norm

from aftnet_bio._validation.score_test import NullResiduals
from pathways._shared.gene_sets import benjamini_hochberg


def outcome(rng, n, censoring, log_hazard=0):
    survival, end = rng.exponential(size=n) * np.exp(-log_hazard), rng.exponential(censoring, n)
    return np.minimum(survival, end), survival <= end


def test_tails_hold_for_skewed_genes_and_few_events_where_the_normal_law_fails():
    rng = np.random.default_rng(0)
    time, event = outcome(rng, 120, 0.11)
    null, genes = NullResiduals(time, event), rng.lognormal(sigma=1.2, size=(100_000, 120))
    assert event.sum() < 20
    calibrated, plain = null.z(genes), null.plain_z(genes)
    for level in (1e-2, 1e-3):
        assert 0.5 * level < np.mean(calibrated > norm.isf(level)) < 1.3 * level
        assert np.mean(calibrated < -norm.isf(level)) < 1.3 * level
    assert np.mean(plain > norm.isf(1e-3)) > 4e-3


def test_it_agrees_with_cox_regression_where_that_is_reliable():
    rng = np.random.default_rng(1)
    age, genes = rng.normal(size=500), rng.normal(size=(6, 500))
    genes += 0.7 * age
    time, event = outcome(rng, 500, 3, 0.8 * age + 0.15 * genes[0] - 0.15 * genes[1])
    frames = (pd.DataFrame({"time": time, "event": event, "age": age, "gene": gene}) for gene in genes)
    expected = [CoxPHFitter().fit(frame, "time", "event").summary.loc["gene", "z"] for frame in frames]
    np.testing.assert_allclose(NullResiduals(time, event, age[:, None]).z(genes), expected, atol=0.1, rtol=0.1)


def test_a_gene_that_varies_most_in_high_risk_patients_is_not_favoured():
    rng = np.random.default_rng(2)
    stage = (rng.random(300) < 0.25).astype(float)
    time, event = outcome(rng, 300, 0.15, 2.5 * stage)
    z = NullResiduals(time, event, stage[:, None]).z(rng.normal(size=(20_000, 300)) * (1 + 4 * stage))
    assert np.mean(np.abs(z) > norm.isf(0.005)) < 0.015


def test_constant_rows_and_copies_of_a_covariate_get_zero():
    rng = np.random.default_rng(3)
    age = rng.normal(size=50)
    assert not NullResiduals(*outcome(rng, 50, 2), age[:, None]).z(np.array([np.zeros(50), np.ones(50), 2 * age])).any()


def test_an_overwhelming_gene_keeps_a_finite_and_large_z():
    time = np.arange(1.0, 61)
    z = NullResiduals(time, np.ones(60, dtype=bool)).z(np.array([-time, time, (time > 55) * 1.0]))
    assert z[0] == pytest.approx(-z[1])
    assert 5 < z[0] < 15
    assert z[2] < -3


def test_adjustment_is_scipys_and_skips_what_was_not_tested():
    p_values = np.random.default_rng(4).random(200) ** 3
    adjusted = benjamini_hochberg(np.insert(p_values, 7, np.nan))
    assert np.isnan(adjusted[7])
    np.testing.assert_allclose(np.delete(adjusted, 7), false_discovery_control(p_values))
