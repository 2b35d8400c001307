"""The clinical tables against R and lifelines, on noise and on planted effects."""

import anndata
import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.stats import chi2

from aftnet_bio._validation import adjustment
from aftnet_bio._validation.clinical import added_value, clinical_evidence, decision_curve
from tests.aftnet_bio.validation.reference import COHORT, R

WALD = ["hazard_ratio", "lower", "upper", "p_value"]
ADJUSTED = [f"adjusted_{name}" for name in WALD]
SAMPLES = COHORT.rename(index="P{}".format)
CLINICAL = pd.DataFrame(
    {"age": SAMPLES["age"].mask(np.arange(len(SAMPLES)) % 9 == 0), "stage": SAMPLES["stage"].astype("category")}
)


def evidence(samples=SAMPLES, clinical=CLINICAL, **options):
    return clinical_evidence(samples, clinical, **{"horizons": [12, 36], "strata": samples.get("site")} | options)


def simulated(seed, n=200, effect=0.0, in_men=0.0, copies_age=0.0):
    """Age is prognostic. The score has its own `effect`, `in_men` more in men, and may stand in for age."""
    rng = np.random.default_rng(seed)
    age, own = rng.normal(size=(2, n))
    sex = rng.choice(["female", "male"], n)
    onset = 20 * rng.exponential(size=n) / np.exp(0.7 * age + (effect + in_men * (sex == "male")) * own)
    seen = rng.uniform(5, 60, n)
    samples = pd.DataFrame({"time": np.minimum(onset, seen), "event": onset <= seen, "score": own + copies_age * age})
    return samples, pd.DataFrame({"age": 60 + 10 * age, "sex": pd.Categorical(sex)})


def assert_same(ours, theirs):
    assert set(ours) == set(theirs)
    for name, value in ours.items():
        if isinstance(value, pd.DataFrame):
            assert_frame_equal(value, theirs[name], check_exact=True, check_index_type=False)
        else:
            assert np.array_equal(value, theirs[name])


def test_hazard_ratios_agree_with_r():
    result = evidence()
    table = result["hazard_ratios"]
    assert table["term"].tolist() == ["score", "age", "stage", "stage"]
    assert table["comparison"].tolist() == ["per standard deviation", "per unit", "II against I", "III against I"]
    assert table["n"].tolist() == [180, 160, *(np.sum(SAMPLES["stage"] == stage) for stage in ("II", "III"))]
    assert_allclose(table[WALD].to_numpy().ravel(), R["clinical", "alone"], rtol=1e-6)
    assert_allclose(table[ADJUSTED].to_numpy().ravel(), R["clinical", "adjusted"], rtol=1e-6)
    assert_allclose(table["proportional_hazards_p"], R["clinical", "zph"][[0, 1, 2, 2]], rtol=1e-6)
    assert table["adjusted_as"].tolist() == ["a straight line", "a spline with 4 df", "categories", "categories"]
    assert_allclose(table["factor_p_value"][1], R["clinical", "whole_age"], rtol=1e-6)
    assert result["samples"]["complete"].equals(CLINICAL["age"].notna())
    assert "the 160 of 180 patients who have every covariate (missing: age for 20)" in result["notes"][0]


@pytest.mark.parametrize("name", ["age", "stage"])
def test_subgroups_agree_with_r(name):
    rows = evidence()["subgroups"].query("covariate == @name")
    assert_allclose(rows[WALD].to_numpy().ravel(), R[name, "subgroups"], rtol=1e-6)
    assert_allclose(rows["interaction_p"], R[name, "interaction"][0], rtol=1e-6)
    assert (
        rows[["n", "n_events"]].sum().tolist() == SAMPLES["event"][CLINICAL[name].notna()].agg(["size", "sum"]).tolist()
    )


def test_the_variance_factor_widens_what_concerns_the_score_alone():
    plain, wide = evidence(), evidence(variance_factor=2)
    assert_frame_equal(plain["hazard_ratios"][1:], wide["hazard_ratios"][1:])
    for name, columns, rows in (
        ("hazard_ratios", WALD, [0]),
        ("hazard_ratios", ADJUSTED, [0]),
        ("subgroups", WALD, ...),
    ):
        before, after = (each[name][columns].to_numpy()[rows] for each in (plain, wide))
        assert_allclose(after[:, :3], before[:, :1] * (before[:, :3] / before[:, :1]) ** 2**0.5)
        assert_allclose(chi2.isf(after[:, 3], 1), chi2.isf(before[:, 3], 1) / 2)
    for name, column in (("subgroups", "interaction_p"), ("hazard_ratios", "proportional_hazards_p")):
        assert_allclose(chi2.isf(wide[name][column][0], 1), chi2.isf(plain[name][column][0], 1) / 2)


def test_neither_the_order_of_patients_nor_the_scale_of_a_stratum_matters():
    expected, order = evidence(), np.random.default_rng(0).permutation(len(SAMPLES))
    shuffled = evidence(SAMPLES.iloc[order], CLINICAL.iloc[order])
    assert_same(shuffled | {"samples": shuffled["samples"].loc[SAMPLES.index]}, expected)
    rescaled = SAMPLES.assign(score=SAMPLES["score"].mask(SAMPLES["site"] == "b", 5 + 30 * SAMPLES["score"]))
    assert_frame_equal(evidence(rescaled)["hazard_ratios"], expected["hazard_ratios"])


def test_planted_effects_are_found():
    result = evidence(*simulated(0, n=600, effect=0.3, in_men=0.7))
    subgroups = result["subgroups"].set_index("level")
    for level, truth in (("female", 0.3), ("male", 1.0)):
        # Leaving age out of the model shrinks a hazard ratio.
        assert 0.6 * truth < np.log(subgroups.loc[level, "hazard_ratio"]) < 1.3 * truth
    assert subgroups.loc["male", "interaction_p"] < 0.001
    assert result["concordance"].set_index("model").loc["clinical and score", "gain_lower"] > 0
    benefit = result["decision_curves"].query("horizon == 12 and 0.3 <= threshold <= 0.6").groupby("strategy")
    ranked = benefit["net_benefit"].mean().sort_values(ascending=False).index
    assert ranked[:2].tolist() == ["clinical and score", "clinical"]


def test_a_score_that_only_copies_age_adds_nothing_at_the_nominal_rate():
    results = [evidence(*simulated(seed, n=120, copies_age=1.5), horizons=[]) for seed in range(100)]
    score = pd.DataFrame([result["hazard_ratios"].iloc[0] for result in results])
    assert np.mean(score["p_value"] < 0.05) > 0.9
    assert 0 < np.mean(score["adjusted_p_value"] < 0.05) <= 0.1
    assert 0 < np.mean(score["proportional_hazards_p"] < 0.05) <= 0.1
    assert 0 < np.mean([result["subgroups"]["interaction_p"].iloc[-1] < 0.05 for result in results]) <= 0.1
    gains = pd.DataFrame([result["concordance"].iloc[1] for result in results])
    assert gains["gain"].mean() < 0
    assert np.mean(gains["gain_lower"] > 0) <= 0.025


def test_cross_validated_models_agree_with_lifelines(monkeypatch):
    samples, clinical = simulated(3, effect=0.6)
    samples = samples.sort_values("time")
    table, folds = samples.assign(age=clinical["age"], site=samples.index % 2), np.arange(len(samples)) % 5
    monkeypatch.setattr(added_value, "_folds", lambda *_: np.tile(folds, (added_value.N_REPEATS, 1)))
    monkeypatch.setattr(adjustment, "MAX_SPLINE_DF", 1)
    result = evidence(table, table[["age"]], horizons=[15])
    table["score"] = result["samples"]["score"]
    time, cells = table["time"].to_numpy(), folds * 2 + table["site"].to_numpy()
    pairs = table[["event"]].to_numpy() & (time[:, None] < time) & (cells[:, None] == cells)
    probabilities, c_indices = {}, []
    for name, formula in (("clinical", "age"), ("clinical and score", "age + score")):
        risk, probability = pd.Series(0.0, table.index), pd.Series(0.0, table.index)
        for fold in range(5):
            train, test = table[folds != fold], table[folds == fold]
            options = {"strata": "site", "formula": formula, "fit_options": {"r_precision": 1e-14}}
            cox = CoxPHFitter().fit(train, "time", "event", **options)
            risk.update(test[cox.params_.index] @ cox.params_)
            probability.update(1 - cox.predict_survival_function(test).loc[:15].iloc[-1])
        probabilities[name] = probability
        c_indices.append((risk.to_numpy()[:, None] > risk.to_numpy())[pairs].mean())
    assert_allclose(result["concordance"]["c_index"], c_indices)
    assert_allclose(result["concordance"]["gain"], np.subtract(c_indices, c_indices[0]))
    assert_frame_equal(result["decision_curves"].iloc[:, 1:], decision_curve(time, table["event"], probabilities, 15))


def test_a_repeated_covariate_does_not_weaken_the_clinical_model():
    result = evidence(clinical=CLINICAL.assign(months=12 * CLINICAL["age"]))
    assert_frame_equal(result["concordance"], evidence()["concordance"])
    assert any("No adjusted hazard ratio can be estimated for age, months" in note for note in result["notes"])


def test_what_cannot_be_estimated_is_named():
    spared = (SAMPLES["event"] == 0) & (SAMPLES["age"] > 65)
    grade = pd.Categorical(np.where(spared, "0", SAMPLES["stage"]), ["0", "I", "II", "III", "unused"])
    result = evidence(clinical=CLINICAL[[]].assign(grade=grade, empty=np.nan), horizons=[12, 500])
    table, notes = result["hazard_ratios"], " ".join(result["notes"])
    assert table["comparison"][1:].tolist() == ["0 against I", "II against I", "III against I"]
    assert table["adjusted_hazard_ratio"].isna().tolist() == [False, True, False, False]
    assert result["subgroups"].set_index("level")["hazard_ratio"].isna().to_dict() == {
        level: level == "0" for level in ("0", "I", "II", "III")
    }
    assert result["decision_curves"]["horizon"].unique().tolist() == [12]
    for words in ("empty is left out", "estimated for grade 0:", "where grade is 0:", "curve at 500 is withheld"):
        assert words in notes


@pytest.mark.parametrize(
    ("samples", "clinical"),
    [
        (SAMPLES, CLINICAL),
        (SAMPLES, CLINICAL[[]]),
        (SAMPLES.assign(score=0.1), CLINICAL),
        (SAMPLES.assign(event=0), CLINICAL),
        (SAMPLES[:1], CLINICAL[:1]),
        (SAMPLES[:25], CLINICAL[:25].assign(flag=SAMPLES["age"] > 60, score=SAMPLES["score"] / 1e9)),
        (SAMPLES, CLINICAL.assign(other=SAMPLES["score"].where(CLINICAL["age"].isna()))),
    ],
    ids=["usual", "no covariates", "constant", "no events", "one patient", "few events", "nobody complete"],
)
def test_results_survive_a_file_and_gaps_have_a_note(samples, clinical, tmp_path):
    result = evidence(samples, clinical)
    anndata.AnnData(uns={"clinical": result}).write_h5ad(tmp_path / "result.h5ad")
    assert_same(result, anndata.read_h5ad(tmp_path / "result.h5ad").uns["clinical"])
    has_gaps = result["hazard_ratios"]["adjusted_hazard_ratio"].isna().any()
    assert has_gaps == any("hazard ratio can be estimated" in note for note in result["notes"])


def test_patients_must_match():
    with pytest.raises(ValueError, match="clinical must have the index of samples"):
        evidence(clinical=CLINICAL[::-1])


def test_net_benefit_agrees_with_lifelines():
    risk = 1 / (1 + np.exp(-2 * SAMPLES["score"]))
    curves = decision_curve(SAMPLES["time"], SAMPLES["event"], {"score": risk}, 12).set_index(["strategy", "threshold"])
    for threshold in (0.05, 0.3, 0.5, 0.8):
        for strategy, treated in (("score", SAMPLES[risk >= threshold]), ("treat all", SAMPLES)):
            free = KaplanMeierFitter().fit(treated["time"], treated["event"]).predict(12)
            expected = len(treated) / len(SAMPLES) * (1 - free - free * threshold / (1 - threshold))
            assert curves.loc[(strategy, threshold), "net_benefit"] == pytest.approx(expected)
    assert (curves.loc["treat none", "net_benefit"] == 0).all()


def test_net_benefit_is_not_extrapolated():
    curves = decision_curve([1, 2, 9, 9], [1, 0, 0, 0], {"model": [0.8, 0.6, 0.3, 0.1]}, 5)
    benefit = curves.query("strategy == 'model'").set_index("threshold")["net_benefit"]
    assert_allclose(benefit[[0.2, 0.5, 0.8, 0.9]], [0.25 - 0.5 / 4, np.nan, 0.25, 0])
