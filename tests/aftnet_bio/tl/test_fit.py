import numpy as np
import pandas as pd
import pytest
from glum import GeneralizedLinearRegressor
from lifelines import WeibullAFTFitter, WeibullFitter
from scipy.stats import mstats
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.tools.tools import add_constant

import aftnet_bio as aft
import pathways
from aftnet_bio._fitting import problems
from aftnet_bio._model.scaling import learn_scaling, quantile_normalize
from tests.support import cohorts


def clipped_z(X):
    clipped = X.clip(X.mean(0) - 4 * X.std(0), X.mean(0) + 4 * X.std(0))
    return (clipped - clipped.mean(0)) / clipped.std(0)


def poisson_score_z(Z, covariates, time, event, sigma):
    """For fixed σ the Weibull model is a Poisson regression, whose score test statsmodels has."""
    nuisance = np.column_stack([np.ones(len(time)), covariates])
    null = GLM(event.astype(float), nuisance, families.Poisson(), offset=np.log(time) / sigma).fit(tol=1e-12)
    return np.sqrt([float(np.squeeze(null.score_test(exog_extra=column[:, None])[0])) for column in Z.T])


def glum_fit(Z, time, event, sigma, lam, genes):
    L = pathways.laplacian(cohorts.graph(), genes).toarray() + 1e-10 * np.eye(len(genes))
    model = GeneralizedLinearRegressor(
        family="poisson",
        alpha=lam,
        l1_ratio=0.5,
        P1=np.full(len(genes), sigma),
        P2=2 * sigma**2 * L,
        gradient_tol=1e-10,
    ).fit(Z, event.astype(float), offset=np.log(time) / sigma)
    return -sigma * model.intercept_, -sigma * model.coef_


def test_paper_preset_agrees_with_the_same_steps_done_by_other_libraries(adata):
    aft.pp.screen(adata, n_genes=40)
    aft.tl.fit(adata, preset="paper", seed=3)
    time, event, Z = adata.obs["time"].to_numpy(), adata.obs["event"].to_numpy(), clipped_z(adata.X)
    sigma, stored = 1 / WeibullFitter().fit(time, event).rho_, adata.uns["aftnet"]["fit"]
    [chosen] = stored["candidates"].itertuples()

    def screen_and_fit(rows):
        z = poisson_score_z(Z[rows], np.empty((rows.sum(), 0)), time[rows], event[rows], sigma)
        top = np.sort(np.argsort(-z)[:40])
        return top, *glum_fit(Z[rows][:, top], time[rows], event[rows], sigma, chosen.lam, adata.var_names[top])

    top, _, coefficients = screen_and_fit(time > 0)
    assert np.flatnonzero(adata.var["aftnet_screened"]).tolist() == top.tolist()
    np.testing.assert_allclose(adata.var["aftnet_coefficient"].iloc[top], coefficients, atol=1e-4)

    folds, e = cohorts.tuning_folds(adata, 3), np.empty(len(time))
    for fold in range(5):
        top, intercept, coefficients = screen_and_fit(folds != fold)
        e[folds == fold] = (np.log(time) - intercept - Z[:, top] @ coefficients)[folds == fold] / sigma
    assert chosen.loss == pytest.approx(np.mean(np.exp(e) - event * (e - np.log(sigma))), abs=1e-3)
    assert chosen.loss == stored["cv"]["loss"].min()
    assert len(stored["cv"]) == 50


def test_screening_adjusts_for_covariates_and_signs_protective_genes_positive(adata):
    aft.tl.fit(adata, preset="paper", covariates=["age", "stage"])
    covariates = pd.get_dummies(adata.obs[["age", "stage"]], drop_first=True).to_numpy(float)
    outcome = adata.obs["time"].to_numpy(), adata.obs["event"].to_numpy()
    expected = poisson_score_z(clipped_z(adata.X), covariates, *outcome, adata.uns["aftnet"]["fit"]["null_sigma"])
    z = adata.var["aftnet_association"].to_numpy()
    np.testing.assert_allclose(np.abs(z), expected, atol=1e-5)
    assert (z[:12] > 0).all()
    assert (z[12:24] < 0).all()


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_months_to_days_changes_no_coefficient(adata, preset):
    days = adata.copy()
    days.obs["time"] *= 30.4375
    for cohort in (adata, days):
        aft.tl.fit(cohort, preset=preset)
    assert adata.var["aftnet_coefficient"].any()
    np.testing.assert_allclose(days.var["aftnet_coefficient"], adata.var["aftnet_coefficient"], atol=1e-6)
    np.testing.assert_allclose(days.obs["aftnet_median_time"], 30.4375 * adata.obs["aftnet_median_time"], rtol=1e-3)


def test_gene_order_changes_no_coefficient(adata):
    aft.pp.screen(adata, n_genes=50)
    shuffled = aft.tl.fit(adata[:, ::-1], copy=True)
    aft.tl.fit(adata)
    np.testing.assert_allclose(shuffled.var["aftnet_coefficient"][::-1], adata.var["aftnet_coefficient"], atol=1e-5)


def test_covariates_are_not_penalised(adata):
    aft.tl.fit(adata, covariates=["age", "stage"], preset="paper")
    stored = adata.uns["aftnet"]["fit"]
    assert stored["covariates"]["term"].tolist() == ["age", "stage=II", "stage=III"]
    # Unpenalised terms meet their own score equations, so a refit with the score as offset adds nothing to them.
    offset = (np.log(adata.obs["time"]) + adata.obs["aftnet_risk"]) / stored["null_sigma"]
    design = add_constant(pd.get_dummies(adata.obs[["age", "stage"]], drop_first=True, dtype=float))
    refit = GLM(adata.obs["event"].astype(float), design, families.Poisson(), offset=offset).fit()
    np.testing.assert_allclose(refit.params.iloc[1:], 0, atol=1e-4)


def test_calibration_is_the_weibull_fit_of_the_out_of_fold_scores(analysed):
    model, residuals = aft.get.model(analysed), analysed.uns["aftnet"]["fit"]["out_of_fold"]["residual"]
    score = (np.log(analysed.obs["time"]) - model["intercept"] - model["sigma"] * residuals) / model["slope"]
    theirs = WeibullAFTFitter().fit(analysed.obs[["time", "event"]].assign(score=score), "time", "event").params_
    expected = theirs["lambda_"]["Intercept"], theirs["lambda_"]["score"], np.exp(-theirs["rho_"]["Intercept"])
    assert (model["intercept"], model["slope"], model["sigma"]) == pytest.approx(expected, rel=1e-3)
    assert model["sigma"] < 0.8 * analysed.uns["aftnet"]["fit"]["null_sigma"]


def test_80_percent_intervals_cover_75_to_85_percent():
    covered = []
    for seed in range(6):
        training, new = cohorts.cohort(seed=seed), cohorts.cohort(n=3000, seed=100 + seed)
        aft.pp.network(training, cohorts.graph())
        aft.tl.fit(training)
        aft.tl.predict(new, training)
        X, model = new.X, aft.get.model(training)
        signal = 1.2 * (X[:, :12].mean(1) - X[:, 12:24].mean(1)) - 0.024 * (new.obs["age"] - 60)
        true_time = (
            40 * np.exp(signal - 0.64 * (new.obs["stage"] == "III")) * np.random.default_rng(seed).weibull(1.5, 3000)
        )
        e = (np.log(true_time) - model["intercept"] + model["slope"] * new.obs["aftnet_risk"]) / model["sigma"]
        covered.append(np.exp(-np.exp(e)).between(0.1, 0.9).mean())
    assert 0.75 <= np.mean(covered) <= 0.85


def test_missing_constant_and_extreme_values_are_handled_and_counted(adata):
    adata.X[:7, 0], adata.X[:, 50], adata.X[:, 51], adata.X[3, 1] = np.nan, 5.0, np.nan, 1e6
    aft.tl.fit(adata)
    stored = adata.uns["aftnet"]["fit"]
    assert (stored["n_constant"], stored["n_imputed"]) == (2, 7 + adata.n_obs)
    observed = [gene[~np.isnan(gene)] for gene in np.delete(adata.X, 51, axis=1).T]
    assert stored["n_clipped"] == sum((mstats.winsorize(gene, (0.025, 0.025)) != gene).sum() for gene in observed)
    assert not adata.var["aftnet_screened"].iloc[[50, 51]].any()
    assert adata.obs["aftnet_risk"].abs().max() < 6


def test_winsorising_agrees_with_scipy():
    X = np.random.default_rng(0).standard_t(2, (130, 5))
    winsorised = np.asarray(mstats.winsorize(X, limits=(0.025, 0.025), axis=0))
    expected = (winsorised - winsorised.mean(0)) / winsorised.std(0)
    np.testing.assert_allclose(learn_scaling(X, "winsorize").apply(X), expected)


def test_quantile_normalisation_keeps_order_and_ties():
    result = quantile_normalize(np.array([[50.0, 1, 7, 7, 900], [np.nan, 1, 2, 4, 3]]), np.array([0.0, 10]))
    np.testing.assert_allclose(result, [[7.5, 0, 3.75, 3.75, 10], [np.nan, 2.5, 5, 10, 7.5]])


@pytest.mark.parametrize(
    ("method", "expected"), [("bmd", {100, 101, 102}), ("bmd+dad", {100, 101, 102}), ("none", set(range(120)))]
)
def test_screening_rules(adata, method, expected):
    scores = dict(zip(adata.var_names[100:105], [9, 5, 5, 1, 0], strict=True)) | {"ELSEWHERE": 99}
    aft.pp.screen(adata, method, n_genes=2, disease_genes=None if method == "none" else scores)
    if "dad" in method:
        expected = expected | set(np.argsort(-adata.var["screen_score"].abs().to_numpy())[:2])
    aft.tl.fit(adata)
    assert set(np.flatnonzero(adata.var["screened"])) == set(np.flatnonzero(adata.var["aftnet_screened"])) == expected


@pytest.mark.parametrize(
    "options",
    [
        {"distribution": "lognormal"},
        {"distribution": "loglogistic"},
        {"penalty": "mcp"},
        {"penalty": "scad"},
        {"rule": "1se"},
        {"l1_ratio": [0, 1]},
        {"laplacian": "normalized"},
    ],
    ids=str,
)
def test_each_option_changes_the_fit_and_keeps_the_signal(adata, options):
    plain = aft.tl.fit(adata, preset="paper", copy=True).var["aftnet_coefficient"].to_numpy()
    changed = aft.tl.fit(adata, preset="paper", copy=True, **options).var["aftnet_coefficient"].to_numpy()
    assert np.abs(changed - plain).max() > 1e-3
    assert changed[:12].sum() > 0.2
    assert changed[12:24].sum() < -0.2


def test_signed_edges_pull_coefficients_apart(adata):
    graph = cohorts.graph()
    graph.add_edge(adata.var_names[0], adata.var_names[12], sign=-1, weight=50)
    aft.pp.network(adata, graph)
    signed, unsigned = (aft.tl.fit(adata, preset="paper", signed=flag, copy=True) for flag in (True, False))
    first, second = signed.var["aftnet_coefficient"].iloc[[0, 12]]
    assert first > 0.02
    assert second == pytest.approx(-first, rel=0.1)
    assert abs(unsigned.var["aftnet_coefficient"].iloc[[0, 12]].diff().iloc[1]) < first / 2


def test_a_gene_exempt_from_the_lasso_passes_screening_and_is_selected(adata):
    aft.pp.screen(adata, n_genes=5)
    aft.tl.fit(adata, preset="paper", penalty_weights={adata.var_names[119]: 0})
    assert adata.var["aftnet_coefficient"].iloc[119] != 0


def test_non_convergence_is_reported(adata, monkeypatch):
    solve = problems.solve_path
    monkeypatch.setattr(
        problems, "solve_path", lambda *args, **options: solve(*args, **options | {"tol": 1e-12}, max_iter=1)
    )
    aft.tl.fit(adata, preset="paper")
    assert "not-converged" in aft.get.summary(adata)["warning_codes"]


def test_a_level_without_events_and_a_repeated_covariate_are_warned_about(adata):
    adata.obs["site"] = np.where(~adata.obs["event"] & (np.arange(150) < 30), "rare", "usual")
    adata.obs["age_again"] = 2 * adata.obs["age"]
    adata.obs.loc["P001", "stage"] = None
    aft.tl.fit(adata, covariates=["age", "age_again", "site", "stage"])
    aft.tl.validate(adata, compare_networks=False)
    text = " ".join(aft.get.summary(adata)["warnings"])
    for expected in ("left out: age_again", "unreliable: rare", "stage is missing for 1 sample,"):
        assert expected in text
    assert aft.get.summary(adata)["nested_cv"]["c_index"] > 0.7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["time"]}, "is the outcome"),
        ({"covariates": ["sex"]}, "columns are: age, stage"),
        ({"categorical": ["age"]}, "among the covariates"),
        ({"covariates": ["age"], "categorical": ["age"]}, "the limit is 20"),
        ({"preset": "best"}, "one of auto, paper"),
        ({"l1_ratio": 2}, "between 0 and 1"),
        ({"n_folds": 500}, "Each fold needs an event"),
        ({"layer": "counts"}, "no layer 'counts'"),
        ({"penalty_weights": {"nobody": 1}}, "No gene of the penalty weights"),
        ({"n_jobs": 0}, "cannot be 0"),
    ],
    ids=str,
)
def test_bad_options_are_named(adata, options, message):
    with pytest.raises(aft.InputError, match=message):
        aft.tl.fit(adata, **options)
    assert "aftnet" not in adata.uns


@pytest.mark.parametrize(
    ("column", "values", "message"),
    [
        ("event", np.arange(150) < 9, "has 9 events"),
        ("event", 1 + np.arange(150) % 2, "True for an event"),
        ("time", np.arange(150.0), "not a positive number for 1 sample,"),
        ("time", np.ones(150), "spread of survival times"),
    ],
    ids=["few events", "1 and 2", "time zero", "one time"],
)
def test_bad_outcomes_are_named(adata, column, values, message):
    adata.obs[column] = values
    with pytest.raises(aft.InputError, match=message):
        aft.tl.fit(adata)
