import networkx as nx
import numpy as np
import pytest

import aftnet_bio as aft
from tests.support.planted import fitted, module_sets, planted, stars

TWO_MODULES = [0.1] * 12 + [-0.1] * 12


def activity(adata, sets=None, **options):
    aft.tl.activity(fitted(adata, **options), sets or module_sets(adata))
    return aft.get.activity(adata).set_index("term")


def test_the_planted_sets_are_found_and_hold_in_a_test_cohort():
    adata = planted(TWO_MODULES)
    aft.tl.evaluate(fitted(adata), planted(TWO_MODULES, seed=1), name="other")
    aft.tl.activity(adata, module_sets(adata))
    found = aft.get.activity(adata).query("significant").set_index("term")
    assert found["direction"].to_dict() == {"module 0": "risk", "module 1": "protective"}
    assert (found["held_in_other"] == "yes").all()
    assert found["stands_out"].all()
    assert set(found.loc["module 0", "leading_genes"].split(", ")) <= set(module_sets(adata)["module 0"])


def test_skewed_noise_with_few_events_seldom_names_a_set_or_a_gene():
    named = []
    for seed in range(40):
        adata = planted(n=90, n_modules=20, correlation=0.7, censoring=0.3, seed=seed)
        adata.X = np.minimum(np.exp(1.3 * adata.X), 19)
        named.append((activity(adata, network=None)["significant"].any(), aft.get.genes(adata)["q"].min() <= 0.05))
    assert (np.sum(named, axis=0) <= 4).all()


def test_a_very_strong_signal_does_not_reach_other_sets_through_the_mean():
    adata = planted(n=400, n_modules=20)
    driver = np.random.default_rng(1).normal(size=400)
    adata.X[:, :144] += 2 * driver[:, None]
    adata.obs["time"] *= np.exp(-1.5 * driver)
    significant = activity(adata)["significant"]
    assert set(significant.index[significant]) == {f"module {number}" for number in range(12)}


@pytest.mark.parametrize("seed", range(4))
def test_nor_does_it_when_shifts_of_whole_samples_hide_the_means_association(seed):
    adata, rng = planted(n=300, n_modules=250, correlation=0, seed=seed), np.random.default_rng(100 + seed)
    driver = rng.normal(size=300)
    adata.X += 0.5 * rng.normal(size=(300, 1))
    adata.X[:, :300] += driver[:, None]
    adata.obs["time"] *= np.exp(-0.6 * driver)
    sets = {f"set {number}": genes.tolist() for number, genes in enumerate(np.split(adata.var_names.to_numpy(), 30))}
    significant = activity(adata, sets, network=None)["significant"]
    assert set(significant.index[significant]) == {"set 0", "set 1", "set 2"}


def test_a_shift_of_whole_samples_is_no_pathway():
    adata = planted(n=300)
    quality = np.random.default_rng(1).normal(size=300)
    adata.X += quality[:, None]
    adata.obs["time"] *= np.exp(-quality)
    assert not activity(adata)["significant"].any()


def test_a_set_that_only_marks_a_covariate_passes_only_without_it():
    adata = planted(n=300)
    adata.obs["grade"] = adata.X[:, :12].mean(axis=1) + np.random.default_rng(1).normal(0, 0.3, 300)
    adata.obs["time"] *= np.exp(-1.2 * adata.obs["grade"])
    assert activity(adata.copy()).loc["module 0", "significant"]
    assert not activity(adata, covariates=["grade"]).loc["module 0", "significant"]


def test_sets_that_overlap_or_move_together_form_one_theme():
    adata = planted([0.1] * 12 + [-0.1] * 12 + [0.1] * 12, n=400)
    adata.X[:, 36:48] += 1.5 * adata.X[:, :12]
    sets = module_sets(adata)
    sets["most of module 0"] = sets["module 0"][2:]
    themes = activity(adata, sets).query("significant")["theme"]
    assert themes[["module 0", "most of module 0", "module 3"]].nunique() == 1
    assert themes[["module 0", "module 1", "module 2"]].nunique() == 3
    assert sorted(aft.get.themes(adata)["n_sets"])[-1] == 3


def test_where_half_of_all_genes_predict_a_mixed_set_does_not_stand_out():
    adata = planted(n=300, correlation=0)
    driver = np.random.default_rng(1).normal(size=300)
    adata.X[:, :348] += 0.6 * np.outer(driver, np.resize([1, -1], 348))
    adata.obs["time"] *= np.exp(-driver)
    genes = adata.var_names
    sets = {"all one way": genes[:24:2].tolist(), "mixed": genes[[*range(24, 39), 40]].tolist()}
    table = activity(adata, sets, network=None)
    assert table["significant"].all()
    assert table["stands_out"].to_dict() == {"all one way": True, "mixed": False}


def test_enrichment_calls_no_noise_module_beside_real_genes():
    """Before a set needed evidence of its own, permutations alone let these through."""
    called = {"permutations alone": 0, "significant": 0}
    for seed in range(12):
        adata = planted([0.5] * 8, n_modules=31, correlation=0.5, seed=seed)
        adata.X[:, 8:12] = np.random.default_rng(seed).normal(size=(150, 4))
        sets = {term: genes for term, genes in module_sets(adata).items() if term != "module 0"}
        graph = nx.compose(stars(adata).subgraph(adata.var_names[12:]), nx.path_graph(adata.var_names[:8]))
        aft.tl.enrich(fitted(adata, graph, l1_ratio=0.01, laplacian="filled", n_folds=3), sets, n_permutations=19)
        table = aft.get.enrichment(adata)
        called["significant"] += table["significant"].any()
        called["permutations alone"] += (
            len(table.query("adjusted_permutation_p_value <= 0.05 and adjusted_p_value <= 0.05")) > 0
        )
    assert called["significant"] <= 1 < called["permutations alone"]


@pytest.mark.parametrize("name", ["NKI_breast", "TCGA-LIHC_zscore"])
def test_the_cell_cycle_is_adverse_in_real_cohorts(reference_data, name):
    import data_adapters

    adata = fitted(data_adapters.read(reference_data / "cohorts" / name), None)
    aft.tl.activity(adata, aft.datasets.gene_sets("kegg", kegg=reference_data / "kegg" / "kgml_hsa_2022-03.tar.gz"))
    first = aft.get.activity(adata).iloc[0]
    assert (first["term"], first["direction"], first["significant"]) == ("Cell cycle", "risk", True)
