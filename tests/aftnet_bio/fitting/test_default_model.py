"""The default is the ridge end of AFTNet, and gives way where the truth is plainly sparse or smooth."""

import networkx as nx
import numpy as np
import pytest
from lifelines import NelsonAalenFitter
from lifelines.utils import concordance_index
from scipy import sparse

import aftnet_bio as aft
import pathways
from aftnet_bio._fitting import design, ridge, tuning
from tests.support.planted import fitted, planted, stars

DENSE = np.random.default_rng(0).normal(0, 0.05, 360)


def kept(adata):
    return [each["role"] for each in aft.get.summary(adata)["candidates"] if each["kept"]]


def c_index(model, test):
    risk = aft.tl.predict(test, model, scaling="training", copy=True).obs["aftnet_risk"]
    return concordance_index(test.obs["time"], -risk, test.obs["event"])


def test_the_coefficients_solve_the_documented_problem(monkeypatch):
    monkeypatch.setattr(ridge, "_SAMPLES_PER_BAND", 64)
    adata = fitted(planted(DENSE))
    assert kept(adata) == ["ridge"]
    summary, model = aft.get.summary(adata), {each["gene"]: each for each in aft.get.model(adata)["genes"]}
    values = adata.to_df().apply(
        lambda x: (
            (x.clip(model[x.name]["lower"], model[x.name]["upper"]) - model[x.name]["center"]) / model[x.name]["scale"]
        )
    )
    hazard = NelsonAalenFitter().fit(adata.obs["time"], adata.obs["event"]).predict(adata.obs["time"]).to_numpy()
    clock = np.maximum(hazard, 0.5 / adata.n_obs) ** summary["null_sigma"]
    penalty = sparse.eye_array(adata.n_vars) + pathways.laplacian(stars(adata), adata.var_names, normalized=True)
    path = aft.aftnet_path(
        values,
        aft.make_outcome(clock, adata.obs["event"]),
        laplacian=penalty,
        l1_ratio=0,
        lams=[summary["candidates"][0]["lam"]],
        sigma=summary["null_sigma"],
        tol=1e-8,
    )
    np.testing.assert_allclose(adata.var["aftnet_coefficient"], path.coefs[0], atol=1e-3 * np.abs(path.coefs).max())


def test_the_ridge_model_does_not_depend_on_the_seed():
    first, second = (fitted(planted(DENSE), seed=seed).var["aftnet_coefficient"] for seed in (0, 1))
    assert first.equals(second)


def test_a_few_strong_genes_bring_in_the_lasso():
    effects = [1.2] + [0] * 40 + [-1.2]
    adata = fitted(planted(effects, n_modules=100, correlation=0.1))
    assert kept(adata) == ["sparse"]
    assert c_index(adata, planted(effects, n=600, n_modules=100, correlation=0.1, seed=1)) > 0.78


def test_a_network_that_is_right_brings_in_the_network_model():
    whole = aft.datasets.simulate(size="strong", seed=5)
    graph = nx.relabel_nodes(nx.from_scipy_sparse_array(whole.varp["network"]), dict(enumerate(whole.var_names)))
    training, test = (whole[whole.obs["set"] == part].copy() for part in ("train", "test"))
    with_network, without = fitted(training.copy(), graph), fitted(training, None)
    assert kept(with_network) == ["network"]
    assert c_index(with_network, test) > c_index(without, test) + 0.1
    aft.tl.stability(with_network, n_half_samples=2)
    core, true = with_network.var["aftnet_core"], whole.var["true_coefficient"] != 0
    assert core[true].mean() > 0.9
    assert core[~true].mean() < 0.03


@pytest.mark.parametrize(
    "screen", [{"n_genes": 40}, {"method": "bmd", "disease_genes": {f"G{k}": 1 for k in range(40)}}]
)
def test_screening_limits_the_ridge_model_too(screen):
    adata = planted(DENSE)
    aft.pp.screen(adata, **screen)
    first = aft.get.summary(fitted(adata))["candidates"][0]
    assert first["n_selected"] == 40
    # Leaving one out is valid only if the genes were chosen without the outcome.
    assert first["tuning"] == ("leave-one-out" if "disease_genes" in screen else "folds")


def test_the_forms_for_large_cohorts_give_nearly_the_same_score(monkeypatch):
    small = fitted(planted(DENSE, n=300))
    monkeypatch.setattr(tuning, "MAX_SAMPLES_FOR_LEAVE_ONE_OUT", 100)
    monkeypatch.setattr(design, "_MAX_DOUBLES", 100)
    monkeypatch.setattr(ridge, "_SAMPLES_PER_BAND", 128)
    large = fitted(planted(DENSE, n=300), seed=1)
    assert aft.get.summary(large)["candidates"][0]["tuning"] == "folds"
    assert aft.get.summary(large)["n_unconverged"] == 0
    assert np.corrcoef(small.obs["aftnet_risk"], large.obs["aftnet_risk"])[0, 1] > 0.98


def test_the_cut_off_divides_new_patients_evenly():
    # With few events, fitted risks are skewed, and their median lies below that of new patients.
    shares = []
    for seed in range(4):
        adata = fitted(planted(2 * DENSE[:120], n=90, n_modules=150, censoring=0.4, seed=seed))
        new = aft.tl.predict(
            planted(2 * DENSE[:120], n=800, n_modules=150, seed=9), adata, scaling="training", copy=True
        )
        shares.append((new.obs["aftnet_risk_group"] == "high").mean())
    assert np.mean(shares) == pytest.approx(0.5, abs=0.05)
