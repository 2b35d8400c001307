"""The default ridge model, against the optimality conditions of the problem that the manual states."""

import networkx as nx
import numpy as np
import pytest
from lifelines import NelsonAalenFitter

import aftnet_bio as aft
from aftnet_bio._fitting import ridge
from tests.support.planted import fitted, planted


@pytest.mark.parametrize(("n_modules", "sums_to_zero"), [(80, False), (90, True)])
def test_the_coefficients_are_the_optimum(n_modules, sums_to_zero, monkeypatch):
    monkeypatch.setattr(ridge, "_SAMPLES_PER_BAND", 64)
    adata = planted(np.repeat(np.resize([0.04, -0.04, 0.04], 30), 12), n_modules=n_modules)
    graph = nx.relabel_nodes(nx.gnm_random_graph(adata.n_vars, 900, seed=0), dict(enumerate(adata.var_names)))
    record = fitted(adata, graph).uns["aftnet"]["fit"]
    [model] = record["candidates"].query("kept").itertuples()
    assert model.role == "ridge"

    X = adata.X.clip(*np.sort(adata.X, axis=0)[[3, -4]])
    X, time, event = (X - X.mean(axis=0)) / X.std(axis=0), adata.obs["time"], adata.obs["event"].to_numpy()
    clock = NelsonAalenFitter().fit(time, event).cumulative_hazard_at_times(time).to_numpy().clip(0.5 / len(X))
    beta, sigma = adata.var["aftnet_coefficient"].to_numpy(), record["null_sigma"]
    expected = clock * np.exp(-X @ beta / sigma)
    gradient = X.T @ (event - expected * event.sum() / expected.sum()) / sigma / len(X)
    alone = np.array([graph.degree[gene] == 0 for gene in adata.var_names])
    smoothed = nx.normalized_laplacian_matrix(graph, adata.var_names.tolist()) @ beta + alone * beta
    slack = gradient + 2 * model.lam * (beta + smoothed)
    # Under the constraint, every gene is left with one and the same multiplier.
    assert np.abs(slack - sums_to_zero * slack.mean()).max() < 0.005 * np.abs(gradient).max()
    assert (abs(beta.sum()) < 1e-6 * np.abs(beta).sum()) == sums_to_zero


def test_a_shift_of_a_whole_sample_hardly_changes_its_risk():
    adata, new = planted([0.03] * 120, n_modules=100), planted(n_modules=100, seed=1)
    before = aft.tl.predict(new, fitted(adata, None), scaling="training", copy=True).obs["aftnet_risk"]
    new.X += 0.3
    after = aft.tl.predict(new, adata, scaling="training", copy=True).obs["aftnet_risk"]
    assert abs((after - before).mean()) < 0.1 * before.std()
