import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import aftnet_bio as aft
import pathways
from aftnet_bio._results.schema import Results
from tests.aftnet_bio.results.test_schema import faults
from tests.support import cohorts


@pytest.mark.parametrize(
    "step",
    [aft.tl.validate, aft.tl.stability, aft.tl.enrich, aft.get.coefficients, aft.get.predictions, aft.get.summary],
)
def test_a_step_before_the_fit_names_it(adata, step):
    with pytest.raises(aft.InputError, match=r"Run aft\.tl\.fit first"):
        step(adata)


def test_other_early_steps_name_what_to_run():
    adata = cohorts.cohort()
    with pytest.raises(aft.InputError, match=r"Run aft\.pp\.network first"):
        aft.tl.fit(adata)
    aft.pp.network(adata, None)
    adata.X = 2**adata.X
    with pytest.raises(aft.InputError, match=r"Run aft\.pp\.normalize first"):
        aft.tl.fit(adata)
    aft.pp.normalize(adata)
    aft.tl.fit(adata)
    for getter, step in (
        (aft.get.enrichment, "enrich"),
        (aft.get.subnetwork, "enrich"),
        (aft.get.performance, "validate"),
    ):
        with pytest.raises(aft.InputError, match=rf"Run aft\.tl\.{step}"):
            getter(adata)


def test_data_changed_after_the_fit_is_refused(analysed):
    analysed.X[0, 0] += 1
    with pytest.raises(aft.InputError, match="changed since the fit"):
        aft.tl.validate(analysed)


def test_a_new_fit_drops_the_results_of_the_old(analysed):
    aft.tl.fit(analysed, preset="paper")
    assert not {"nested_cv", "stability", "enrichment"} & set(aft.get.summary(analysed))
    assert "aftnet_core" not in analysed.var
    assert "aftnet_cv_risk" not in analysed.obs


def test_copy_key_added_and_layer(adata):
    adata.layers["other"] = adata.X[:, ::-1].copy()
    copied = aft.tl.fit(adata, copy=True)
    assert "aftnet" not in adata.uns
    assert aft.tl.fit(adata) is None
    aft.tl.fit(adata, layer="other", key_added="reversed")
    aft.tl.stability(adata, key="reversed", n_half_samples=10)
    pd.testing.assert_frame_equal(aft.get.coefficients(adata), aft.get.coefficients(copied))
    assert adata.var["reversed_core"][-24:].sum() >= 20


def test_results_survive_h5ad_and_work_goes_on_from_there(analysed, tmp_path):
    analysed.write_h5ad(tmp_path / "result.h5ad")
    reread = anndata.read_h5ad(tmp_path / "result.h5ad")
    assert faults(reread.uns["aftnet"], Results) == []
    assert aft.get.summary(reread) == aft.get.summary(analysed)
    for table in (aft.get.coefficients, aft.get.enrichment, aft.get.performance, aft.get.predictions):
        pd.testing.assert_frame_equal(table(reread), table(analysed), check_dtype=False, check_categorical=False)
    aft.tl.stability(reread)
    assert reread.var["aftnet_stability"].equals(analysed.var["aftnet_stability"])


def test_results_of_a_newer_format_get_a_clear_message(analysed):
    analysed.uns["aftnet"]["format_version"] += 1
    with pytest.raises(aft.InputError, match="Upgrade aftnet-bio"):
        aft.get.coefficients(analysed)


@pytest.mark.parametrize("storage", ["sparse", "backed", "backed sparse"])
def test_storage_changes_no_number(adata, storage, tmp_path):
    other = cohorts.cohort()
    if "sparse" in storage:
        other.X = sparse.csr_matrix(other.X)
    if "backed" in storage:
        other.write_h5ad(tmp_path / "cohort.h5ad")
        other = anndata.read_h5ad(tmp_path / "cohort.h5ad", backed="r")
    for cohort in (adata, other):
        aft.pp.normalize(cohort)
        aft.pp.screen(cohort, n_genes=60)
        aft.pp.network(cohort, cohorts.graph())
        aft.tl.fit(cohort)
        aft.tl.validate(cohort, compare_networks=False)
    assert aft.get.summary(other) == aft.get.summary(adata)


def test_scanpy_works_on_the_results(analysed):
    import scanpy as sc

    sc.pp.pca(analysed, n_comps=5)
    sc.tl.rank_genes_groups(analysed, "aftnet_risk_group", method="t-test")
    axes = sc.pl.pca(analysed, color="aftnet_risk", show=False)
    assert len(axes.collections[0].get_offsets()) == analysed.n_obs
    assert set(sc.get.rank_genes_groups_df(analysed, "high")["names"][:5]) <= set(cohorts.modules()["module 1"])
    aft.tl.stability(analysed, n_half_samples=2)


def test_a_kegg_graph_brings_its_own_gene_sets(reference_data):
    import data_adapters

    archive = reference_data / "kegg" / "kgml_hsa_2022-03.tar.gz"
    adata = data_adapters.read(reference_data / "cohorts" / "TCGA-KIRC_zscore")
    aft.pp.network(adata, pathways.kegg_network(archive))
    aft.tl.fit(adata)
    implied = aft.get.enrichment(aft.tl.enrich(adata, n_permutations=0, copy=True))
    aft.tl.enrich(adata, pathways.kegg_gene_sets(archive), n_permutations=0)
    assert len(implied) > 50
    pd.testing.assert_frame_equal(implied, aft.get.enrichment(adata))


def test_the_bundled_cohorts_are_as_published():
    first, second = aft.datasets.breast(), aft.datasets.breast("GSE4335")
    assert [(cohort.n_obs, cohort.obs["event"].sum()) for cohort in (first, second)] == [(158, 50), (115, 38)]
    assert np.array_equal(first.var_names, second.var_names)
