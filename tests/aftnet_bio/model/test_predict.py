import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lifelines import CoxPHFitter
from lifelines.statistics import logrank_test
from sksurv.metrics import concordance_index_censored

import aftnet_bio as aft
from aftnet_bio._model.json_format import from_json, to_json
from tests.support import cohorts


@pytest.fixture
def new():
    return cohorts.cohort(seed=1, prefix="T")


def test_the_documented_formula_recomputes_a_prediction_from_model_json(analysed, new):
    new.X[0, 0], new.X[0, 1] = np.nan, 99
    aft.tl.predict(new, analysed)
    model, patient, clinical = aft.get.model(analysed), new.to_df().iloc[0], new.obs.iloc[0]
    score = sum(
        gene["coefficient"]
        * (min(max(patient[gene["gene"]], gene["lower"]), gene["upper"]) - gene["center"])
        / gene["scale"]
        for gene in model["genes"]
        if not math.isnan(patient[gene["gene"]])
    )
    age, stage = model["covariates"]
    score += age["coefficient"] * (clinical["age"] - age["center"]) / age["scale"]
    score += stage["coefficients"][stage["levels"].index(clinical["stage"])]
    location = model["intercept"] + model["slope"] * score
    assert clinical["aftnet_risk"] == pytest.approx(-score)
    assert clinical["aftnet_median_time"] == pytest.approx(math.exp(location) * math.log(2) ** model["sigma"])
    assert clinical["aftnet_risk_group"] == ("high" if -score > model["risk_cutoff"] else "low")
    survival = math.exp(-math.exp((math.log(24) - location) / model["sigma"]))
    assert aft.get.survival(new, [0, 24]).iloc[0].tolist() == pytest.approx([1, survival])


def test_one_patient_gets_the_score_that_they_get_in_a_cohort(analysed, new):
    alone = aft.tl.predict(new[[5]], analysed, copy=True)
    aft.tl.predict(new, analysed)
    assert alone.obs["aftnet_risk"].iloc[0] == new.obs["aftnet_risk"].iloc[5]


def test_another_scale_is_noticed_and_undone(analysed, new, caplog):
    shifted = new.copy()
    shifted.X = 0.5 * new.X - 7
    aft.tl.predict(shifted, analysed)
    assert "standardised within this cohort" in caplog.text
    expected = aft.tl.predict(new, analysed, scaling="cohort", copy=True)
    np.testing.assert_allclose(shifted.obs["aftnet_risk"], expected.obs["aftnet_risk"])
    with pytest.raises(aft.InputError, match=r"another scale.*aft\.tl\.adapt"):
        aft.tl.predict(shifted[:3], analysed, copy=True)

    few = aft.tl.predict(shifted[:9], analysed, scaling="quantile", copy=True)
    assert np.corrcoef(few.obs["aftnet_risk"], expected.obs["aftnet_risk"][:9])[0, 1] > 0.95
    aft.tl.predict(shifted, analysed, scaling="training")
    assert "unreliable" in shifted.uns["aftnet"]["prediction"]["warnings"][0]


def test_missing_genes_are_weighed_and_refused_past_the_limit(analysed, new):
    weights = analysed.var["aftnet_coefficient"].abs()
    scored = aft.tl.predict(new[:, 2:], analysed, copy=True)
    assert scored.uns["aftnet"]["prediction"]["missing_weight"] == pytest.approx(weights[:2].sum() / weights.sum())
    with pytest.raises(aft.InputError, match=r"of the model's weight.*limit is 20%"):
        aft.tl.predict(new[:, 20:], analysed, copy=True)


@pytest.mark.parametrize(
    ("column", "value", "message"), [("stage", "IV", "lacks: IV"), ("age", "old", "is a number in the model")]
)
def test_covariates_that_the_model_cannot_code_are_refused(analysed, new, column, value, message):
    with pytest.raises(aft.InputError, match=message):
        aft.tl.predict(cohorts.AnnData(new.X, obs=new.obs.assign(**{column: value}), var=new.var), analysed)
    del new.obs[column]
    with pytest.raises(aft.InputError, match=f"needs the clinical covariate {column}"):
        aft.tl.predict(new, analysed)


def test_missing_covariates_may_be_of_nullable_types(analysed, new):
    new.obs.loc["T000", ["age", "stage"]] = np.nan
    nullable = new.copy()
    nullable.obs = new.obs.astype({"age": "Int64", "stage": "string"})
    with pd.option_context("future.infer_string", False):  # as in pandas 2
        aft.tl.predict(nullable, analysed)
    aft.tl.predict(new, analysed)
    assert nullable.obs["aftnet_risk"].tolist() == new.obs["aftnet_risk"].tolist()


def test_predictions_are_not_mixed_into_another_entry_of_uns(analysed, new):
    new.uns["mine"] = {"note": 1}
    with pytest.raises(aft.InputError, match="holds something else"):
        aft.tl.predict(new, analysed, key_added="mine")


def test_test_metrics_agree_with_other_libraries_and_keep_the_training_cutoff(analysed):
    result = analysed.uns["aftnet"]["tests"]["0"]
    samples = result["samples"]
    high = samples["risk"] > aft.get.model(analysed)["risk_cutoff"]
    assert (high == (samples["risk_group"] == "high")).all()
    assert result["c_index"] == pytest.approx(
        concordance_index_censored(samples["event"], samples["time"], samples["risk"])[0]
    )
    cox = CoxPHFitter().fit(samples[["time", "event"]].assign(high=high), "time", "event").summary.iloc[0]
    expected = cox[["exp(coef)", "exp(coef) lower 95%", "exp(coef) upper 95%"]].tolist()
    assert [result[f"hazard_ratio{part}"] for part in ("", "_lower", "_upper")] == pytest.approx(expected, rel=1e-4)
    logrank = logrank_test(
        samples["time"][high], samples["time"][~high], samples["event"][high], samples["event"][~high]
    )
    assert np.log(result["logrank_p"]) == pytest.approx(np.log(logrank.p_value))


def test_risk_groups_are_cut_at_the_out_of_fold_median_but_by_the_paper_at_the_fitted_one(analysed):
    model, residuals = aft.get.model(analysed), analysed.uns["aftnet"]["fit"]["out_of_fold"]["residual"]
    out_of_fold = (model["sigma"] * residuals - np.log(analysed.obs["time"]) + model["intercept"]) / model["slope"]
    risk = analysed.obs["aftnet_risk"]
    high = risk > out_of_fold.median()
    assert high.sum() != 75
    assert (high == (analysed.obs["aftnet_risk_group"] == "high")).all()
    assert model["risk_cutoff"] == pytest.approx((risk[high].min() + risk[~high].max()) / 2)
    aft.tl.fit(analysed, preset="paper")
    assert (analysed.obs["aftnet_risk_group"] == "high").sum() == 75


def in_unit(adata, unit):
    aft.pp.normalize(adata)
    adata.uns["cohort"]["time_unit"] = unit
    return adata


def test_time_units_are_converted_or_the_metrics_withheld(adata, new):
    aft.tl.fit(in_unit(adata, "months"))
    days = new.copy()
    days.obs["time"] *= 30.4375
    for name, test in {"months": new, "days": days, "unknown": days}.items():
        aft.tl.evaluate(adata, in_unit(test.copy(), name), name=name, horizons=[24, 9999])
    months, converted, unknown = aft.get.summary(adata)["tests"]
    assert converted["integrated_brier"] == pytest.approx(months["integrated_brier"])
    assert "Times were converted from days to months." in converted["notes"]
    assert adata.uns["aftnet"]["tests"]["1"]["auc_at"]["horizon"].tolist() == [24]
    assert unknown["c_index"] == months["c_index"]
    assert "integrated_brier" not in unknown
    assert "are withheld" in " ".join(aft.get.summary(adata)["warnings"])


def test_metrics_stop_where_the_training_follow_up_does(adata, new):
    adata.obs["event"] &= adata.obs["time"] < 30
    adata.obs["time"] = adata.obs["time"].clip(upper=30)
    aft.tl.fit(adata)
    aft.tl.evaluate(adata, new, same_time_unit=True)
    assert 25 < aft.get.summary(adata)["tests"][0]["horizon"] <= 30


def test_training_patients_are_not_passed_off_as_a_test(analysed):
    aft.tl.evaluate(analysed, cohorts.cohort(), name="again")
    result = aft.get.summary(analysed)["tests"][1]
    assert (result["verdict"], result["n_shared_patients"]) == ("not independent", 150)


def test_a_tiny_test_cohort_gives_what_it_can(analysed, new):
    aft.tl.evaluate(analysed, new[:8].copy(), name="other", scaling="training")
    [result] = aft.get.summary(analysed)["tests"]
    assert result["n_samples"] == 8
    assert "uno_c" not in result


def test_a_newer_model_format_gets_a_clear_message(analysed):
    with pytest.raises(aft.InputError, match=r"format version 4.*Upgrade aftnet-bio"):
        from_json(json.dumps(aft.get.model(analysed) | {"format_version": 4}), "model.json")


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.just(10**400) | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@given(data=st.data())
def test_any_edit_of_model_json_gives_a_model_or_our_error(_analysed, _several, data):
    content = node = aft.get.model(_several if data.draw(st.booleans()) else _analysed)
    while True:
        key = data.draw(st.sampled_from(sorted(node) if isinstance(node, dict) else range(len(node))))
        if not isinstance(node[key], dict | list) or data.draw(st.integers(0, 3)) == 0:
            break
        node = node[key]
    node[key] = data.draw(JSON)
    text = json.dumps(content)
    try:
        model = from_json(text[: data.draw(st.none() | st.integers(0, len(text)))], "model.json")
    except aft.InputError as error:
        assert "model.json" in str(error)
    else:
        assert to_json(from_json(to_json(model), "again")) == to_json(model)


@pytest.mark.parametrize("name", ["x}, {", 'x}, {"gene', "}, {\\"])
def test_a_genes_name_is_written_whole_whatever_it_holds(analysed, name):
    content = aft.get.model(analysed)
    text = json.dumps(content).replace(json.dumps(content["genes"][0]["gene"]), json.dumps(name))
    assert json.loads(to_json(from_json(text, "model.json"))) == json.loads(text)
