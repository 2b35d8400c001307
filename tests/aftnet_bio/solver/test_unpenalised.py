from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullAFTFitter
from numpy.testing import assert_allclose

from aftnet_bio._estimators.aftnet import AFTNet
from aftnet_bio._estimators.outcome import make_outcome
from aftnet_bio._solver import fit_unpenalised
from tests.aftnet_bio.solver.support import LAWS

FOLDER = Path(__file__).parent / "survreg"
COHORT = pd.read_csv(FOLDER / "cohort.tsv", sep="\t")
COVARIATES = pd.get_dummies(COHORT[["age", "marker", "stage"]], drop_first=True, dtype=float)
LOG_TIME, EVENT = np.log(COHORT["time"].to_numpy()), COHORT["event"].to_numpy()
SURVREG = {
    tuple(fields[:3]): np.array(fields[3:], dtype=float)
    for fields in map(str.split, (FOLDER / "fits.tsv").read_text().splitlines()[1:])
}


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("model", ["null", "full", "fixed"])
def test_agrees_with_survreg(name, model):
    Z = None if model == "null" else COVARIATES.to_numpy()
    fit = fit_unpenalised(Z, LOG_TIME, EVENT, distribution=name, sigma=0.9 if model == "fixed" else None)
    assert fit.converged
    assert_allclose([fit.intercept, *fit.coef], SURVREG[name, model, "coef"], rtol=1e-8)
    assert_allclose(fit.sigma, SURVREG[name, model, "sigma"], rtol=1e-8)
    assert_allclose(fit.log_likelihood, SURVREG[name, model, "log_likelihood"], rtol=1e-10)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("route", ["unpenalized", "newton", "proximal"])
def test_estimator_without_a_penalty_predicts_as_survreg(name, route):
    options = {"unpenalized": list(COVARIATES)}
    if route != "unpenalized":
        options = {"lam": 0, "sigma": SURVREG[name, "full", "sigma"][0], "solver": route}
    model = AFTNet(distribution=name, tol=1e-9, **options).fit(COVARIATES, make_outcome(COHORT["time"], EVENT))
    first = COVARIATES[:3]
    assert_allclose([model.intercept_, *model.coef_], SURVREG[name, "full", "coef"], rtol=1e-6)
    assert_allclose(model.predict_time(first, [0.1, 0.5, 0.9]).ravel(), SURVREG[name, "full", "quantiles"], rtol=1e-6)
    survival = model.predict_survival(first, [30, 200, 900]).ravel()
    assert_allclose(survival, SURVREG[name, "full", "survival"], atol=1e-7)


def test_agrees_with_lifelines_on_a_real_cohort(reference_data):
    folder = reference_data / "cohorts" / "GSE2034_7genes"
    genes = pd.read_csv(folder / "expression.tsv.gz", sep="\t", index_col=0).T
    genes -= genes.mean()
    table = genes.join(pd.read_csv(folder / "clinical.tsv", sep="\t", index_col=0)[["time", "event"]])
    expected = WeibullAFTFitter().fit(table, "time", "event")
    fit = fit_unpenalised(genes.to_numpy(), np.log(table["time"].to_numpy()), table["event"].to_numpy())
    assert_allclose(fit.coef, expected.params_["lambda_"][genes.columns], atol=1e-3)
    assert_allclose(fit.log_likelihood, expected.log_likelihood_, atol=1e-4)


def test_an_offset_is_a_coefficient_fixed_at_one():
    marker = COVARIATES["marker"].to_numpy()
    fit = fit_unpenalised(COVARIATES.to_numpy(), LOG_TIME, EVENT, offset=marker)
    assert_allclose(fit.coef + np.array([0, 1, 0, 0]), SURVREG["weibull", "full", "coef"][1:], rtol=1e-7)
    assert_allclose(fit.log_likelihood, SURVREG["weibull", "full", "log_likelihood"])


def test_collinear_columns_still_reach_the_maximum():
    Z = np.column_stack([COVARIATES, COVARIATES["marker"], np.full(len(EVENT), 0.1)])
    fit = fit_unpenalised(Z, LOG_TIME, EVENT)
    assert fit.converged
    assert fit.coef[-1] == pytest.approx(0, abs=1e-12)
    assert_allclose(fit.log_likelihood, SURVREG["weibull", "full", "log_likelihood"])


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(("times", "event"), [([1, 2, 3, 4], [0, 0, 0, 1]), ([5, 5, 5, 5], [1, 1, 1, 0])])
def test_a_scale_that_collapses_is_not_called_converged(name, times, event):
    assert not fit_unpenalised(None, np.log(times), np.array(event), distribution=name).converged
