"""Files that a release wrote must open in every later one. Never regenerate them."""

import json
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest

import aftnet_bio as aft
from tests.compatibility.test_version_2 import assert_holds
from tests.support import cohorts, studies
from tests.support.cohorts import aftnet, table
from tests.support.sharing import same_h5ad_parsed_once, small_pngs  # noqa: F401

pytestmark = pytest.mark.usefixtures("same_h5ad_parsed_once", "small_pngs")

STORED = Path(__file__).with_name("version_1")


@pytest.fixture(scope="module")
def stored():
    """Shared, so a test that runs a step takes a copy."""
    return aft.read_results(STORED)


def test_a_version_1_model_gives_the_same_predictions(tmp_path):
    for scaling, expected in table(STORED / "predictions.tsv").groupby("scaling"):
        out = tmp_path / f"{scaling}.tsv"
        aftnet("predict", STORED / "model.json", STORED / "patients.tsv", "--scaling", scaling, "--out", out)
        released = expected.drop(columns="scaling").reset_index(drop=True)
        pd.testing.assert_frame_equal(table(out).iloc[:, :4], released, rtol=1e-10)


def test_version_1_results_open_whole():
    adata = anndata.read_h5ad(STORED / "cohort.h5ad")
    expected = json.loads((STORED / "summary.json").read_text(encoding="utf-8"))
    assert_holds(aft.get.summary(adata), expected)
    assert aft.get.model(adata) == json.loads((STORED / "model.json").read_text(encoding="utf-8"))
    scored = aft.tl.predict(adata, STORED / "model.json", key_added="again", copy=True)
    pd.testing.assert_frame_equal(aft.get.predictions(scored, key="again"), aft.get.predictions(adata), rtol=1e-10)


def test_work_goes_on_from_version_1_results(tmp_path):
    aftnet("report", STORED / "cohort.h5ad", "--out", tmp_path / "out")
    assert "Kaplan-Meier" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    adata = anndata.read_h5ad(STORED / "cohort.h5ad")
    aft.tl.validate(adata, n_folds=3, compare_networks=False)
    assert aft.get.summary(adata)["nested_cv"]["n_folds"] == 3


def test_the_old_steps_repeat_their_figures_with_the_preset_and_folds_of_version_1(stored):
    again, validation = stored.copy(), stored.uns["aftnet"]["validation"]
    aft.tl.validate(again, n_folds=int(validation["n_folds"]))
    aft.tl.stability(again)
    aft.tl.enrich(again, cohorts.modules(), n_permutations=19)
    np.testing.assert_allclose(again.obs["aftnet_cv_risk"], stored.obs["aftnet_cv_risk"], atol=1e-4)
    assert again.obs["aftnet_cv_risk_group"].tolist() == stored.obs["aftnet_cv_risk_group"].tolist()
    for metric in ("c_index", "uno_c", "integrated_brier", "hazard_ratio"):
        assert aft.get.summary(again)["nested_cv"][metric] == pytest.approx(validation[metric], rel=1e-4)
    ours, theirs = (aft.get.enrichment(each)[["term", "direction", "p_value"]] for each in (again, stored))
    assert ours.to_numpy().tolist() == theirs.to_numpy().tolist()
    assert again.var["aftnet_core"][:24].sum() >= 20
    assert aft.get.model(again) == aft.get.model(stored)


def test_the_new_steps_work_on_version_1_results(stored, tmp_path):
    adata, test = stored.copy(), studies.named("U", 80, 31)
    test.obs["sex"] = np.arange(80) % 2
    before = aft.get.summary(adata)
    aft.tl.panel(adata, 5)
    aft.tl.activity(adata, cohorts.modules())
    aft.tl.evaluate(adata, test)
    aft.tl.compare(adata, {"truth": studies.TRUE_SIGNATURE})
    aft.write_results(adata, tmp_path / "out")
    adata = aft.read_results(tmp_path / "out")
    summary, panel = aft.get.summary(adata), aft.get.panel(adata).set_index("gene")["weight"]
    assert (summary["format_version"], summary["tests"][0]) == (1, before["tests"][0])
    assert summary["nested_cv"]["c_index"] == pytest.approx(before["nested_cv"]["c_index"])
    assert (tmp_path / "out" / "model.json").read_bytes() == (STORED / "model.json").read_bytes()
    assert (panel * adata.var["aftnet_coefficient"][panel.index] < 0).sum() == 5
    assert min(summary["panel"]["nested_cv"]["c_index"], summary["panel"]["tests"][1]["c_index"]) > 0.6
    assert {"module 0", "module 1"} <= set(summary["activity"]["significant_terms"])
    assert set(aft.get.genes(adata)["gene"][:10]) <= set(studies.TRUE_SIGNATURE)
    assert [each["name"] for each in summary["comparison"]] == ["U", "nested cross-validation"]
