"""Genes that vary more are trusted more, where their spread means something."""

import networkx as nx
import numpy as np
import pytest
from lifelines import NelsonAalenFitter
from lifelines.utils import concordance_index
from sklearn.model_selection import StratifiedKFold

import aftnet_bio as aft
import data_adapters
from aftnet_bio._fitting.design import design_of
from aftnet_bio._report.findings.trust import trust_sentences
from aftnet_bio._results.study import fitted_study
from tests.support.planted import fitted, planted

EFFECTS = [0.05] * 12 + [-0.05] * 12


def measured(n_modules=40, **options):
    """On a log scale. The first eight modules vary three times as much as the rest."""
    adata = planted(EFFECTS, n_modules=n_modules, **options)
    adata.X = 8 + adata.X * np.where(np.arange(adata.n_vars) < 96, 0.9, 0.3)
    return adata


def trust_of(adata):
    study, _ = fitted_study(adata, "aftnet")
    return study.by_given_gene(design_of(study, (0,)).trust)


def basis_of(adata):
    return [each["basis"] for each in aft.get.summary(adata)["gene_trust"]]


def c_index(model, test):
    risk = aft.tl.predict(test, model, scaling="cohort", copy=True).obs["aftnet_risk"]
    return concordance_index(test.obs["time"], -risk, test.obs["event"])


@pytest.mark.parametrize(("n_modules", "n_genes"), [(40, None), (90, None), (40, 200)])
def test_the_coefficients_are_the_optimum_of_the_weighted_penalty(n_modules, n_genes):
    adata = measured(n_modules)
    graph = nx.relabel_nodes(nx.gnm_random_graph(adata.n_vars, 600, seed=0), dict(enumerate(adata.var_names)))
    aft.pp.screen(adata, n_genes=n_genes)
    record = fitted(adata, graph).uns["aftnet"]["fit"]
    [model] = record["candidates"].query("kept").itertuples()
    assert model.role == "ridge"

    X = adata.X.clip(*np.sort(adata.X, axis=0)[[3, -4]])
    used = adata.var["aftnet_screened"].to_numpy()
    trust = np.minimum(X.std(axis=0) / np.median(X.std(axis=0)), 3)[used]
    X, time, event = ((X - X.mean(axis=0)) / X.std(axis=0))[:, used], adata.obs["time"], adata.obs["event"].to_numpy()
    clock = NelsonAalenFitter().fit(time, event).cumulative_hazard_at_times(time).to_numpy().clip(0.5 / len(X))
    beta, sigma = adata.var["aftnet_coefficient"].to_numpy()[used], record["null_sigma"]
    expected = clock * np.exp(-X @ beta / sigma)
    gradient = X.T @ (event - expected * event.sum() / expected.sum()) / sigma / len(X)
    genes, scaled = adata.var_names[used].tolist(), beta / trust
    alone = np.array([graph.subgraph(genes).degree[gene] == 0 for gene in genes])
    smoothed = nx.normalized_laplacian_matrix(graph.subgraph(genes), genes) @ scaled + alone * scaled
    slack, sums_to_zero = gradient + 2 * model.lam * (scaled + smoothed) / trust, used.sum() >= 1000
    assert np.abs(slack - sums_to_zero * slack.mean()).max() < 0.005 * np.abs(gradient).max()
    assert (abs(beta.sum()) < 1e-6 * np.abs(beta).sum()) == sums_to_zero


def test_trust_predicts_better_where_the_genes_that_vary_hold_the_signal():
    new = measured(n=1000, seed=9)
    gains = [
        c_index(fitted(measured(seed=seed), None), new)
        - c_index(fitted(measured(seed=seed), None, equal_genes=True), new)
        for seed in range(4)
    ]
    assert np.mean(gains) > 0.015


def test_trust_is_blind_to_the_outcome():
    adata, other = measured(), measured()
    other.obs[["time", "event"]] = planted(seed=3).obs.set_axis(other.obs_names)
    np.testing.assert_allclose(trust_of(fitted(adata, None)), trust_of(fitted(other, None)))
    assert np.median(trust_of(adata)[:96]) > 2.5 * np.median(trust_of(adata)[96:])


def test_a_fold_learns_its_trust_without_its_patients():
    adata = fitted(measured(), None)
    aft.tl.validate(adata, n_folds=2, compare_networks=False)
    samples = adata.uns["aftnet"]["validation"]["samples"]
    held = (samples["fold"] == 1).to_numpy()
    scored = aft.tl.predict(measured()[held], fitted(measured()[~held].copy(), None), scaling="training", copy=True)
    np.testing.assert_allclose(scored.obs["aftnet_risk"], samples["risk"][held], rtol=1e-7)


def as_z_scores(adata):
    adata.X = (adata.X - adata.X.mean(axis=0)) / adata.X.std(axis=0)
    return adata


def as_z_scores_against_normal_tissue(adata):
    adata.X = 3 * adata.X - 22
    aft.pp.normalize(adata, scale="zscore")
    return adata


def with_methylation(adata):
    adata.X[:, 300:] = 0.5 + (adata.X[:, 300:] - 8) / 10
    return adata


def with_mutations(adata):
    adata.X[:, 400:] = adata.X[:, 400:] > 8.2
    return adata


@pytest.mark.parametrize(
    ("change", "basis"),
    [
        (as_z_scores, "z_scores"),
        (as_z_scores_against_normal_tissue, "z_scores"),
        (lambda adata: adata[:, 70:120].copy(), "few_genes"),
        (with_methylation, "mixed_scales"),
        (with_mutations, "mixed_scales"),
    ],
)
def test_genes_stay_equal_where_their_spread_means_nothing(change, basis):
    adata, equal = fitted(change(measured()), None), fitted(change(measured()), None, equal_genes=True)
    assert basis_of(adata) == [basis]
    assert adata.var["aftnet_coefficient"].equals(equal.var["aftnet_coefficient"])
    assert len(trust_sentences(adata.uns["aftnet"])) == 1


def test_each_cohort_has_its_own_trust():
    adata = fitted(aft.pp.combine({"logs": measured(), "scores": as_z_scores(measured(seed=1))}), None)
    assert basis_of(adata) == ["by_spread", "z_scores"]
    of_logs, of_scores = trust_sentences(adata.uns["aftnet"])
    assert "logs" in of_logs
    assert "in scores" in of_scores


def test_the_papers_preset_ignores_the_spread():
    first, second = (fitted(each, preset="paper") for each in (measured(), as_z_scores(measured())))
    np.testing.assert_allclose(first.var["aftnet_coefficient"], second.var["aftnet_coefficient"], atol=1e-7)


def test_the_noise_of_faint_counts_earns_no_trust():
    adata, rng = planted(EFFECTS, n_modules=100), np.random.default_rng(0)
    level = np.exp(rng.uniform(0, 8, adata.n_vars))
    adata.X = rng.poisson(level * np.exp(0.3 * adata.X)).astype(float)
    aft.pp.normalize(adata, scale="counts")
    faint, bright, spread = level < 10, level > 300, adata.X.std(axis=0)
    trust = trust_of(fitted(adata, None))
    assert basis_of(adata) == ["by_spread"]
    assert np.median(spread[faint]) > 2 * np.median(spread[bright])
    assert np.median(trust[faint]) < np.median(trust[bright])


def test_a_few_strong_genes_are_found_although_they_hardly_vary():
    def cohort(**options):
        adata = planted([0] * 200 + [1.2] + [0] * 40 + [-1.2], n_modules=60, correlation=0.1, **options)
        adata.X = 8 + adata.X * np.where(np.arange(adata.n_vars) < 200, 1.2, 0.3)
        return adata

    assert c_index(fitted(cohort(), None), cohort(n=600, seed=1)) > 0.78


def test_the_prior_steadies_lambda_in_small_cohorts_and_yields_to_a_strong_signal():
    def steps(effects, n, seed):
        """The places on the grid of the chosen λ and of the lowest loss."""
        fit = fitted(planted(effects, n=n, n_modules=10, seed=seed), None).uns["aftnet"]["fit"]
        curve = fit["cv"].query("candidate == 0")
        return (curve["lam"] > fit["candidates"]["lam"].iloc[0]).sum(), curve["loss"].to_numpy().argmin()

    chosen, lowest = np.transpose([steps(EFFECTS, 50, seed) for seed in range(10)])
    assert chosen.std() < 0.6 * lowest.std()
    strong, best = steps(np.random.default_rng(0).normal(0, 0.3, 120), 500, 0)
    assert strong > chosen.max()
    assert best - strong <= 1


def test_the_report_does_not_credit_trust_with_a_score_that_ignored_it():
    of_ridge, of_lasso = (
        trust_sentences(fitted(measured(10), None, **options).uns["aftnet"]) for options in ({}, {"l1_ratio": 0.5})
    )
    assert len(of_ridge) == 1
    assert of_lasso[:-1] == of_ridge


def test_a_model_without_genes_does_not_displace_the_ridge_model(reference_data):
    """In these patients the sparse model has the lowest loss, by luck, at the λ that leaves it no gene."""
    adata = data_adapters.read(reference_data / "cohorts" / "GSE24549_colorectal", offline=True)
    rows, _ = next(StratifiedKFold(5, shuffle=True, random_state=0).split(adata.X, adata.obs["event"]))
    fit = fitted(adata[rows].copy(), None).uns["aftnet"]["fit"]
    ridge, sparse = fit["candidates"].itertuples()
    assert sparse.n_selected == 0
    assert sparse.loss < fit["cv"].query("candidate == 0")["loss"].min() - 1 / len(rows)
    assert (ridge.kept, sparse.kept) == (True, False)
    assert fit["n_selected"] == ridge.n_selected
