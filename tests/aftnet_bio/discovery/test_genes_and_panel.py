import networkx as nx
import numpy as np
import pytest
from lifelines.utils import concordance_index

import aftnet_bio as aft
from aftnet_bio._discovery.genes import gene_table
from aftnet_bio._results.study import fitted_study, gene_column
from tests.support.planted import fitted, planted

EFFECTS = [0.07] * 12 + [-0.07] * 12
TRUE = {f"G{number}" for number in range(24)}


def c_index(model, test):
    risk = aft.tl.predict(test, model, scaling="training", copy=True).obs["aftnet_risk"]
    return concordance_index(test.obs["time"], -risk, test.obs["event"])


def test_the_ranking_finds_more_real_genes_than_coefficients_or_their_own_p():
    found = []
    for seed in range(8):
        adata = fitted(planted(EFFECTS, n_modules=80, seed=seed), None)
        table = aft.get.genes(adata)
        orders = (table, table.sort_values("p_value"), table.sort_values("coefficient", key=abs, ascending=False))
        found.append([order["gene"].head(24).isin(TRUE).mean() for order in orders])
    ranked, by_p, by_coefficient = np.mean(found, axis=0)
    assert ranked > max(by_p, by_coefficient) + 0.03


def test_many_co_expressed_neighbours_lift_a_gene_and_one_hardly_does():
    adata = fitted(planted(EFFECTS, n=300), None)
    study, _ = fitted_study(adata, "aftnet")

    def ranking(edges):
        graph = nx.Graph(edges)
        graph.add_nodes_from(study.genes)
        network = nx.to_scipy_sparse_array(graph, study.genes.tolist(), dtype=float)
        return gene_table(study, gene_column(adata, study, "aftnet", "coefficient"), network)["gene"].tolist()

    alone = ranking([])
    weakest = max(TRUE, key=alone.index)
    partners = [gene for gene in alone if int(gene[1:]) // 12 == int(weakest[1:]) // 12 and gene != weakest]
    with_one, with_all = (
        ranking([(gene, weakest) for gene in some]).index(weakest) for some in (partners[:1], partners)
    )
    assert alone.index(weakest) - 5 < with_one < alone.index(weakest)
    assert with_all < alone.index(weakest) - 5
    assert ranking([(gene, "G200") for gene in alone[:11]]).index("G200") > 24


def test_the_core_is_the_same_under_any_seed():
    cores = []
    for seed in range(3):
        adata = fitted(planted(EFFECTS, n=250), seed=seed)
        aft.tl.stability(adata, n_half_samples=4)
        cores.append(set(adata.var_names[adata.var["aftnet_core"]]))
    assert cores[0] == cores[1] == cores[2]
    assert len(cores[0] & TRUE) >= 20


def test_the_cores_false_discovery_rate_holds_on_average():
    false_shares = []
    for seed in range(15):
        adata = fitted(planted(EFFECTS, n=200, seed=seed))
        aft.tl.stability(adata, n_half_samples=2)
        core = set(adata.var_names[adata.var["aftnet_core"]])
        false_shares.append(len(core - TRUE) / max(len(core), 1))
    assert np.mean(false_shares) <= 0.2 + 2 * np.std(false_shares) / np.sqrt(15)


def test_noise_seldom_has_a_core():
    n_cores = 0
    for seed in range(40):
        adata = fitted(planted(n=80, n_modules=10, seed=seed))
        aft.tl.stability(adata, n_half_samples=2)
        n_cores += adata.var["aftnet_core"].any()
    assert n_cores <= 5


def test_the_panel_keeps_the_scores_signs_and_nearly_its_accuracy():
    adata, new = fitted(planted(EFFECTS, n=300)), planted(EFFECTS, n=1500, seed=1)
    aft.tl.panel(adata, 12)
    table = aft.get.panel(adata)
    assert len(table) == 12
    assert (table["weight"].to_numpy() * adata.var.loc[table["gene"], "aftnet_coefficient"] < 0).all()
    assert c_index(aft.get.model(adata, panel=True), new) > c_index(adata, new) - 0.015
    real = table[table["gene"].isin(TRUE)]
    assert len(real) >= 7
    assert not set(table["stand_in"]) & set(table["gene"])
    module = real[["gene", "stand_in"]].map(lambda gene: int(gene[1:]) // 12)
    assert (module["gene"] == module["stand_in"]).all()


def test_the_panels_survival_is_calibrated_in_new_patients():
    adata, new = fitted(planted(EFFECTS, n=400)), planted(EFFECTS, n=2000, seed=1, censoring=1e6)
    aft.tl.panel(adata, 12)
    aft.tl.predict(new, aft.get.model(adata, panel=True), scaling="training")
    outlived = (new.obs["time"] > new.obs["aftnet_median_time"]).groupby(new.obs["aftnet_risk_group"], observed=True)
    assert outlived.mean().tolist() == pytest.approx([0.5, 0.5], abs=0.07)


def test_the_panel_beats_random_lists_on_a_signal_and_seldom_on_noise():
    def beats_random(adata):
        aft.tl.panel(fitted(adata, None), 10)
        aft.tl.validate(adata, n_folds=3)
        aft.tl.compare(adata)
        return aft.get.summary(adata)["comparison"][0]["beats_random"]

    assert beats_random(planted(2 * np.array(EFFECTS), n=200, n_modules=60))
    assert sum(beats_random(planted(n=80, n_modules=15, seed=seed)) for seed in range(12)) <= 2
