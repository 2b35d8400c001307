"""Predicting with a model of several cohorts."""

import json

import anndata
import numpy as np
import pandas as pd
import pytest

import aftnet_bio as aft
from tests.support import studies
from tests.support.studies import named


def predicted(adata, model, **options):
    return aft.tl.predict(adata, model, key_added="new", copy=True, **options)


def columns(adata, key):
    table = aft.get.predictions(adata, key=key).set_index("sample").rename_axis(None)
    return table.join(aft.get.survival(adata, [24], key=key))


def test_adapting_keeps_the_baseline_of_the_cohort_with_most_events_and_names_it(several):
    adapted = aft.tl.adapt(named("N", 30, 5), aft.get.model(several, panel=True), outcomes=False)
    assert adapted["adaptation"]["findings"]["baseline_of"] == "B"
    assert adapted["training"]["follow_up"] == studies.three()[1].obs["time"].nlargest(11).min()


def test_every_new_model_has_format_3(single, several):
    versions = [aft.get.model(each, panel=panel)["format_version"] for each in (single, several) for panel in (0, 1)]
    assert versions == [3] * 4


@pytest.mark.parametrize("number", range(3))
def test_one_patient_of_a_training_platform_gets_its_scale_and_baseline(several, number):
    model, part = aft.get.model(several), studies.three()[number]
    for row in range(0, 90, 9):
        scored = predicted(part[[row]], model)
        assert len(scored.uns["new"]["prediction"]["warnings"]) == 0
        expected = columns(several, "aftnet").loc[scored.obs_names]
        pd.testing.assert_frame_equal(columns(scored, "new"), expected, check_exact=True)


@pytest.mark.parametrize("number", range(3))
def test_the_panel_scores_one_patient_from_its_own_genes(several, number):
    model, part = aft.get.model(several, panel=True), studies.three()[number]
    whole = columns(predicted(part, model, like="ABC"[number]), "new")
    for row in range(0, 90, 9):
        alone = columns(predicted(part[[row], aft.get.panel(several)["gene"]], model), "new")
        pd.testing.assert_frame_equal(alone, whole.iloc[[row]], check_exact=True)


def test_a_table_of_several_cohorts_is_scored_one_cohort_at_a_time(several):
    mixed = several[np.random.default_rng(0).permutation(several.n_obs)]
    merged = anndata.AnnData(mixed.to_df(), obs=mixed.obs[["age", "cohort"]].copy())
    renamed = anndata.AnnData(mixed.to_df(), obs=merged.obs.rename(columns={"cohort": "site"}))
    for table, options in ((mixed, {}), (merged, {}), (renamed, {"cohort_key": "site"})):
        scored = predicted(table, aft.get.model(several), **options)
        pd.testing.assert_frame_equal(columns(scored, "new"), columns(mixed, "aftnet"), check_exact=True)


def test_a_new_platform_is_standardised_by_itself_and_borrows_the_largest_baseline(several, caplog):
    caplog.set_level("INFO")
    scored = predicted(studies.external(), aft.get.model(several))
    assert "standardised within this cohort" in caplog.text
    assert "use the baseline survival of B; times are in months" in caplog.text
    tested = several.uns["aftnet"]["tests"]["0"]["samples"]
    np.testing.assert_allclose(scored.obs[["new_risk", "new_median_time"]], tested[["risk", "median_time"]])
    with pytest.raises(aft.InputError, match="on another scale"):
        predicted(studies.external()[[0]], aft.get.model(several))


def test_like_chooses_between_cohorts_on_one_platform():
    short, long = named("short", 120, 1), named("long", 120, 2)
    long.obs["time"] *= 5
    model, new = aft.get.model(studies.fitted([short, long])), named("N", 30, 3)
    for scaling in (None, "training", "cohort", "quantile"):
        times = [predicted(new, model, like=name, scaling=scaling).obs["new_median_time"] for name in ("long", "short")]
        assert (times[0] / times[1]).median() == pytest.approx(5, rel=0.3)


def test_like_must_name_one_of_several_training_cohorts(single, several):
    with pytest.raises(aft.InputError, match=r"not trained on 'T'.*one of: B, A, C"):
        predicted(studies.external(), several, like="T")
    with pytest.raises(aft.InputError, match="has one training cohort"):
        predicted(studies.external(), single, like="S")


def test_too_few_genes_are_refused_under_every_scaling(several):
    for scaling in (None, "training", "cohort"):
        with pytest.raises(aft.InputError, match="of the model's weight"):
            predicted(studies.three()[1][:, 18:], several, scaling=scaling)


@pytest.mark.parametrize(("field", "value"), [("scale", [1.0]), ("sigma", 0), ("name", None), ("lower", "x")])
def test_a_damaged_cohort_in_the_file_is_refused(several, field, value, tmp_path):
    model = aft.get.model(several)
    model["cohorts"][1][field] = value
    (tmp_path / "model.json").write_text(json.dumps(model))
    with pytest.raises(aft.InputError, match=rf"model\.json is damaged.*{field}"):
        aft.read_model(tmp_path / "model.json")
