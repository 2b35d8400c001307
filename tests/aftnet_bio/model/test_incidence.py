"""Predicted risks where causes compete."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import aftnet_bio as aft
from aftnet_bio._fitting.calibration import competing_calibration
from aftnet_bio._model.json_format import from_json, to_json
from aftnet_bio._model.model import Calibration
from aftnet_bio._validation.absolute_risk import CoxIncidence
from tests.support import cohorts
from tests.support.causes import competing_cohort

ERRORS = {"weibull": stats.gumbel_l, "lognormal": stats.norm, "loglogistic": stats.logistic}
RISKS = np.array([-3.0, 0.0, 2.5])


def fitted(adata):
    aft.pp.network(adata, cohorts.graph())
    aft.tl.fit(adata)
    return adata


@pytest.mark.parametrize("distribution", ERRORS)
@pytest.mark.parametrize("other", [(4.0, 0.0, 1.0), (2.0, -0.5, 0.4), (6.0, 1.5, 2.5)])
def test_the_incidence_is_the_integral_that_defines_it(distribution, other):
    calibration, times = Calibration(distribution, 3.5, 0.9, 0.8, Calibration("weibull", *other)), [0.1, 12, 60, 900]

    def density(log_time, risk):
        spared = stats.gumbel_l.sf(log_time, other[0] - other[1] * risk, other[2])
        return ERRORS[distribution].pdf(log_time, 3.5 - 0.9 * risk, 0.8) * spared

    grids = [np.linspace(-25, np.log(time), 4001) for time in times]
    expected = [[integrate.simpson(density(grid, risk), x=grid) for grid in grids] for risk in RISKS]
    assert_allclose(1 - calibration.survival(RISKS, times), expected, atol=2e-5)
    assert (calibration.survival(RISKS, [0]) == 1).all()

    medians, in_the_end = calibration.time_quantile(RISKS, 0.5), calibration.survival(RISKS, [np.inf])[:, 0]
    assert np.isnan(medians).tolist() == (in_the_end > 0.5).tolist()
    reached = ~np.isnan(medians)
    assert_allclose(np.diag(calibration.survival(RISKS[reached], medians[reached])), 0.5, atol=1e-8)


@pytest.mark.parametrize("other_effect", [0.0, 0.6, -0.6])
def test_predicted_incidences_are_calibrated(other_effect):
    adata = fitted(competing_cohort(2500, 0, other_effect)[0])
    new, truth = competing_cohort(4000, 1, other_effect, "T")
    aft.tl.predict(new, aft.get.model(adata), scaling="training")
    fifths = np.array_split(np.argsort(new.obs["aftnet_risk"].to_numpy()), 5)
    for at, predicted in aft.get.incidence(new, [12, 36, 60]).items():
        assert max(abs((predicted.to_numpy() - truth(at))[rows].mean()) for rows in fifths) < 0.04


@pytest.mark.parametrize("other_effect", [0.0, 0.6])
def test_cox_incidences_are_calibrated(other_effect):
    adata, truth = competing_cohort(4000, 2, other_effect)
    time, event, competing = (adata.obs[name].to_numpy() for name in ("time", "event", "competing"))
    risk = 0.8 * np.random.default_rng(2).normal(size=4000)  # the true one
    predicted = CoxIncidence(time, event, competing, risk).predict(risk, [12, 60])
    assert np.abs(predicted - [truth(12), truth(60)]).mean() < 0.02
    assert (CoxIncidence(time, event, None, risk).predict(risk, [60]) - truth(60)).mean() > 0.1


@pytest.mark.parametrize("n_competing", [0, 3])
def test_a_few_competing_events_give_a_constant_hazard(n_competing):
    calibration = competing_calibration(np.arange(50.0), np.full(50, 2.0), np.arange(50) < n_competing)
    assert (calibration.slope, calibration.sigma) == (0, 1)
    assert np.exp(-calibration.intercept) == pytest.approx(max(n_competing, 0.5) / 100)


def test_the_model_file_keeps_the_competing_cause_and_checks_it():
    content = aft.get.model(fitted(competing_cohort(150, 0)[0]))
    assert content["format_version"] == 3  # an earlier release would ignore the cause, and overstate every risk
    assert json.loads(to_json(from_json(json.dumps(content), "model.json"))) == content
    for damage in (None, {"intercept": 1, "slope": 0}, content["competing"] | {"sigma": 0}):
        with pytest.raises(aft.InputError, match="damaged"):
            from_json(json.dumps(content | {"competing": damage}), "model.json")
