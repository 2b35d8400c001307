"""Files that a release wrote must open in every later one. Never regenerate them."""

import json
from pathlib import Path

import anndata
import pandas as pd

import aftnet_bio as aft
from tests.support.cohorts import aftnet, table

STORED = Path(__file__).with_name("version_1")


def test_a_version_1_model_gives_the_same_predictions(tmp_path):
    for scaling, expected in table(STORED / "predictions.tsv").groupby("scaling"):
        out = tmp_path / f"{scaling}.tsv"
        aftnet("predict", STORED / "model.json", STORED / "patients.tsv", "--scaling", scaling, "--out", out)
        pd.testing.assert_frame_equal(table(out), expected.drop(columns="scaling").reset_index(drop=True), rtol=1e-10)


def test_version_1_results_open_whole():
    adata = anndata.read_h5ad(STORED / "cohort.h5ad")
    expected = json.loads((STORED / "summary.json").read_text(encoding="utf-8"))
    assert expected.items() <= aft.get.summary(adata).items()
    assert aft.get.model(adata) == json.loads((STORED / "model.json").read_text(encoding="utf-8"))
    scored = aft.tl.predict(adata, STORED / "model.json", key_added="again", copy=True)
    pd.testing.assert_frame_equal(aft.get.predictions(scored, key="again"), aft.get.predictions(adata), rtol=1e-10)


def test_work_goes_on_from_version_1_results(tmp_path):
    aftnet("report", STORED / "cohort.h5ad", "--out", tmp_path / "out")
    assert "Kaplan-Meier" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    adata = anndata.read_h5ad(STORED / "cohort.h5ad")
    aft.tl.validate(adata, n_folds=3, compare_networks=False)
    assert aft.get.summary(adata)["nested_cv"]["n_folds"] == 3
