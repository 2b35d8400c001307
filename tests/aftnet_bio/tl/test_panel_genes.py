"""A panel among the genes that an assay can measure."""

import numpy as np
import pytest

import aftnet_bio as aft
from data_adapters import InputError
from tests.support.planted import fitted, planted

EFFECTS = [0.08] * 12 + [-0.08] * 12
ASSAY = [f"G{number}" for number in range(0, 360, 4)]


def codes(adata):
    return aft.get.summary(adata)["warning_codes"]


def test_the_panel_and_its_stand_ins_are_on_the_assay_and_still_predict(tmp_path):
    (path := tmp_path / "assay.txt").write_text("\n".join([*ASSAY, "NOBODY"]))
    adata = fitted(planted(EFFECTS, n=200), None)
    aft.tl.evaluate(adata, planted(EFFECTS, n=300, seed=1), name="new")
    aft.tl.panel(adata, 8, genes=path)
    table, panel = aft.get.panel(adata), aft.get.summary(adata)["panel"]
    assert len(table) == 8
    assert {*table["gene"], *table["stand_in"]} <= set(ASSAY)
    assert panel["n_assay_genes"] == len(ASSAY)
    assert panel["tests"][0]["c_index"] > 0.62
    assert "panel-genes-unmeasured" in codes(adata)
    assert "panel-genes-leak" not in codes(adata)

    aft.tl.panel(adata, 8)
    assert not set(aft.get.panel(adata)["gene"]) <= set(ASSAY)
    assert "n_assay_genes" not in aft.get.summary(adata)["panel"]


def test_every_fold_keeps_to_the_assay():
    adata = fitted(planted(EFFECTS), None)
    aft.tl.panel(adata, 6, genes=ASSAY)
    aft.tl.validate(adata, n_folds=2, compare_networks=False)
    samples = adata.uns["aftnet"]["validation"]["controls"]["panel"]["samples"]
    held = (samples["fold"] == 1).to_numpy()
    fresh = fitted(planted(EFFECTS)[~held].copy(), None)
    aft.tl.panel(fresh, 6, genes=ASSAY)
    model = aft.get.model(fresh, panel=True)
    scored = aft.tl.predict(planted(EFFECTS)[held, ASSAY], model, scaling="training", copy=True)
    np.testing.assert_allclose(scored.obs["aftnet_risk"], samples["risk"][held], rtol=1e-8)


def test_an_assay_without_the_genes_of_a_sparse_score_gets_their_correlates():
    adata = fitted(planted([1.5], n=200, correlation=0.6), None)
    score = set(aft.get.coefficients(adata)["gene"])
    assert "G0" in score
    assert len(score) < 100
    aft.tl.panel(adata, 3, genes=[gene for gene in adata.var_names if gene not in score])
    first = aft.get.panel(adata).iloc[0]
    assert int(first["gene"][1:]) < 12
    assert first["direction"] == "risk"


def test_a_list_that_was_chosen_by_these_patients_gets_no_verdict():
    adata = fitted(planted(n_modules=100, correlation=0.05), None)
    aft.tl.panel(adata, 10, genes=aft.get.genes(adata).nsmallest(40, "p_value")["gene"])
    aft.tl.validate(adata, n_folds=3, compare_networks=False)
    aft.tl.compare(adata)
    summary = aft.get.summary(adata)
    assert "panel-genes-leak" in summary["warning_codes"]
    assert summary["panel"]["nested_cv"]["c_index"] > 0.6
    assert summary["panel"]["nested_cv"]["verdict"] == "withheld"
    assert summary["nested_cv"]["verdict"] == "unproven"
    assert not summary["comparison"][0]["beats_random"]


def test_a_list_that_matches_nothing_is_refused_and_the_panel_stays():
    adata = fitted(planted(EFFECTS), None)
    aft.tl.panel(adata, 5)
    before = aft.get.panel(adata)
    with pytest.raises(InputError, match="none of the 2 genes"):
        aft.tl.panel(adata, genes=["TP53", "MKI67"])
    assert aft.get.panel(adata).equals(before)
