"""Files of format 2 must open in every later release: three cohorts, a panel, pathway activity and a test cohort."""

import json

import numpy as np
import pandas as pd
import pytest

import aftnet_bio as aft
from tests.compatibility.version_2.freeze import FOLDER, predictions
from tests.support import cohorts, studies
from tests.support.cohorts import aftnet, table
from tests.support.sharing import same_h5ad_parsed_once, small_pngs  # noqa: F401

pytestmark = pytest.mark.usefixtures("same_h5ad_parsed_once", "small_pngs")


def stored_json(name):
    return json.loads((FOLDER / name).read_text(encoding="utf-8"))


def assert_holds(found, expected, path="summary"):
    """Later releases may add fields, but not change or drop one."""
    if isinstance(expected, dict):
        for name, value in expected.items():
            assert_holds(found[name], value, f"{path}.{name}")
    elif isinstance(expected, list):
        for number, pair in enumerate(zip(found, expected, strict=True)):
            assert_holds(*pair, f"{path}[{number}]")
    else:
        assert found == expected, path


@pytest.fixture(scope="module")
def _stored():
    return aft.read_results(FOLDER)


@pytest.fixture
def adata(_stored):
    return _stored.copy()


def test_the_models_give_the_same_predictions(tmp_path):
    assert [stored_json(name)["format_version"] for name in ("model.json", "panel.json", "summary.json")] == [2] * 3
    pd.testing.assert_frame_equal(predictions(tmp_path).iloc[:, :5], table(FOLDER / "predictions.tsv"), rtol=1e-10)


def test_the_results_open_whole(adata, tmp_path):
    aftnet("report", FOLDER / "cohort.h5ad", "--out", tmp_path / "out")
    assert_holds(json.loads((tmp_path / "out" / "summary.json").read_text("utf-8")), stored_json("summary.json"))
    for name in ("genes.tsv", "activity.tsv", "panel.tsv"):
        expected = table(FOLDER / name)
        pd.testing.assert_frame_equal(table(tmp_path / "out" / name)[expected.columns], expected, check_exact=True)
    assert aft.get.model(adata) == stored_json("model.json")
    assert aft.get.model(adata, panel=True) == stored_json("panel.json")


def test_every_step_goes_on_with_the_same_meaning(adata):
    before = {name: getattr(aft.get, name)(adata) for name in ("panel", "activity", "cohorts", "coefficients")}
    aft.tl.panel(adata, 6)  # also repeats the validation and the test
    aft.tl.activity(adata, cohorts.modules())
    aft.tl.stability(adata)
    aft.tl.enrich(adata, cohorts.modules(), n_permutations=19)
    aft.tl.compare(adata)
    figures = {"panel": "weight", "activity": "hazard_ratio_in_T", "cohorts": "c_index", "coefficients": "stability"}
    for name, column in figures.items():
        np.testing.assert_allclose(getattr(aft.get, name)(adata)[column], before[name][column], rtol=1e-4)
    aft.tl.evaluate(adata, studies.named("U", 80, 31))
    assert aft.get.summary(adata)["panel"]["tests"][1]["c_index"] > 0.7
