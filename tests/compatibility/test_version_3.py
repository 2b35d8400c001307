"""Files of format 3 must open in every later release: a study's question, an adapted panel and its evaluation."""

import json

import pandas as pd
import pytest

import aftnet_bio as aft
from tests.compatibility.test_version_2 import assert_holds
from tests.compatibility.version_3.freeze import FOLDER, MODELS, TABLES, predictions
from tests.support import causes, cohorts
from tests.support.cohorts import summary_of, table
from tests.support.sharing import same_h5ad_parsed_once, small_pngs  # noqa: F401

pytestmark = pytest.mark.usefixtures("same_h5ad_parsed_once", "small_pngs")


def _to_ten_digits(text):
    return pytest.approx(float(text), rel=1e-10, abs=0)


def test_the_models_give_the_same_predictions(tmp_path):
    assert [json.loads((FOLDER / name).read_text("utf-8"))["format_version"] for name in MODELS] == [3] * 3
    expected = table(FOLDER / "predictions.tsv")
    pd.testing.assert_frame_equal(predictions(tmp_path)[expected.columns], expected, rtol=1e-10)


def test_a_model_that_records_its_follow_up_opens_whole():
    """The other files lack that optional field."""
    stored = json.loads((path := FOLDER / "panel_with_follow_up.json").read_text("utf-8"))
    assert stored["training"]["follow_up"] > 0
    assert_holds(aft.read_model(path), stored)


@pytest.mark.parametrize("name", TABLES)
def test_the_results_open_whole(name, tmp_path):
    aft.write_results(aft.read_results(FOLDER / name), tmp_path / "out")
    assert summary_of(FOLDER / name)["format_version"] == 3
    # Pooled figures are computed on reading, so another processor may change their last digit.
    stored = json.loads((FOLDER / name / "summary.json").read_text("utf-8"), parse_float=_to_ten_digits)
    assert_holds(summary_of(tmp_path / "out"), stored)
    for file in TABLES[name]:
        expected = table(FOLDER / name / file)
        pd.testing.assert_frame_equal(table(tmp_path / "out" / file)[expected.columns], expected, rtol=1e-10)


def test_work_goes_on_under_the_stored_question():
    adata, (new, _) = aft.read_results(FOLDER / "run"), causes.competing_cohort(120, 9, prefix="U")
    new.obs["chemo"] = [0, 1] * 60
    aft.tl.activity(adata, cohorts.modules())
    aft.tl.evaluate(adata, new, name="U", same_time_unit=True)
    tested = aft.get.summary(adata)["tests"][1]
    assert tested["n_samples"] == (new.obs["age"] >= 45).sum() < 120
    assert tested["n_events"] == len(new.obs.query("age >= 45 and event and time <= 60"))
    assert tested["c_index"] > 0.6
