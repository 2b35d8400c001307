"""Small changes to the input that must not make a large and silent change to the result."""

from dataclasses import replace

import anndata
import numpy as np
import pytest

import aftnet_bio as aft
from aftnet_bio._fitting.settings import PRESETS, Candidate
from aftnet_bio._report.folder.h5ad import write_h5ad
from tests.support import cohorts


def predicted(new, fitted, **options):
    aft.tl.predict(new, aft.get.model(fitted), **options)
    return new.uns["aftnet"]["prediction"]


@pytest.mark.parametrize("labels", [("A", "B"), (1, 2)])
def test_a_level_with_its_events_in_one_fold_leaves_the_calibration_alone(adata, labels):
    plain = aft.get.model(aft.tl.fit(adata, copy=True))
    event = adata.obs["event"].to_numpy()
    rare = [*np.flatnonzero(event & (cohorts.tuning_folds(adata, 0) == 0))[:3], *np.flatnonzero(~event)[:4]]
    adata.obs["site"] = np.where(np.isin(np.arange(150), rare), labels[1], labels[0])
    aft.tl.fit(adata, covariates=["site"])
    for name in ("slope", "sigma"):
        assert aft.get.model(adata)[name] == pytest.approx(plain[name], rel=0.15)
    assert len(adata.uns["aftnet"]["fit"]["out_of_fold"]) == 143


def test_levels_that_are_all_too_small_are_refused(adata):
    adata.obs["event"] = np.arange(150) < 12
    adata.obs["site"] = [f"site {number % 12}" for number in range(150)]
    with pytest.raises(aft.InputError, match="too small to cross-validate"):
        aft.tl.fit(adata, covariates=["site"])


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_a_tiny_penalty_weight_acts_like_none(adata, preset):
    free, favoured = (
        aft.tl.fit(adata, preset=preset, penalty_weights={adata.var_names[0]: weight}, copy=True)
        for weight in (0, 1e-4)
    )
    assert np.corrcoef(free.obs["aftnet_risk"], favoured.obs["aftnet_risk"])[0, 1] > 0.99


@pytest.mark.parametrize("preset", ["auto", "paper"])
def test_another_scale_is_noticed_under_each_rule_for_outliers(adata, preset):
    aft.tl.fit(adata, preset=preset)
    new = cohorts.cohort(seed=1, prefix="T")
    assert (predicted(new, adata)["scaling"], predicted(new, adata)["warnings"]) == ("training", [])
    new.X += 2
    assert predicted(new, adata)["scaling"] == "cohort"


def test_small_shifts_that_add_up_are_noticed(adata):
    aft.tl.fit(adata)
    new = cohorts.cohort(seed=1, prefix="T")
    new.X -= 0.8 * np.sign(adata.var["aftnet_coefficient"].to_numpy())
    shift, strangers = predicted(new, adata)["warnings"]
    assert (shift.code, strangers.code) == ("common-shift", "other-platform")
    assert "a higher risk than the average training patient" in shift


def test_quantile_scaling_survives_a_filter_of_weak_genes(adata):
    levels = np.linspace(8, -4, cohorts.N_GENES)
    adata.X += levels
    adata.X[:, -10:] -= 4
    aft.tl.fit(adata, penalty_weights=dict.fromkeys(adata.var_names[:12], 0))
    whole, filtered = (adata[:, :n_genes].to_df() for n_genes in (120, 110))
    risks = [
        aft.tl.predict(anndata.AnnData(x), adata, scaling="quantile", copy=True).obs["aftnet_risk"]
        for x in (whole, filtered)
    ]
    assert (risks[0] - risks[1]).abs().mean() < 0.03 * risks[0].std()


def test_a_saved_model_knows_its_layer(adata):
    adata.layers["corrected"] = adata.X + np.random.default_rng(0).normal(0, 0.2, cohorts.N_GENES)
    aft.tl.fit(adata, layer="corrected")
    again = cohorts.cohort()
    assert "the layer 'corrected', which this cohort lacks" in predicted(again, adata)["warnings"][0]
    again.layers["corrected"] = adata.layers["corrected"]
    assert predicted(again, adata)["warnings"] == []
    np.testing.assert_array_equal(again.obs["aftnet_risk"], adata.obs["aftnet_risk"])


@pytest.mark.parametrize(("first_code", "shift"), [(0, 1), (1, -1)])
def test_a_flag_in_another_coding_is_noticed(adata, first_code, shift):
    new = cohorts.cohort(seed=1, prefix="T")
    adata.obs["sex"] = new.obs["sex"] = first_code + np.arange(150) % 2
    aft.tl.fit(adata, covariates=["sex"])
    assert predicted(new, adata)["warnings"] == []
    new.obs["sex"] += shift
    assert f"sex was {first_code} or {first_code + 1} in training" in predicted(new, adata)["warnings"][0]


def test_saved_results_keep_their_meaning_when_the_preset_changes(adata, tmp_path, monkeypatch):
    adata.obs["grade"] = (np.arange(150) % 3).astype(object)
    aft.tl.fit(adata, covariates=["grade"], l1_ratio=[0.5, 0.1])
    write_h5ad(adata, tmp_path / "cohort.h5ad")
    aft.tl.validate(adata, compare_networks=False)
    monkeypatch.setitem(PRESETS, "auto", replace(PRESETS["paper"], candidates=(Candidate(1, 5, "plain"),)))
    later = anndata.read_h5ad(tmp_path / "cohort.h5ad")
    aft.tl.validate(later, compare_networks=False)
    np.testing.assert_array_equal(later.obs["aftnet_cv_risk"], adata.obs["aftnet_cv_risk"])
