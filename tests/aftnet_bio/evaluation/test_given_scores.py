"""A score that is given is measured as it is, and nothing flatters it."""

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from lifelines.utils import concordance_index

import aftnet_bio as aft
from aftnet_bio._discovery import comparison
from aftnet_bio._results.schema import Evaluation
from aftnet_bio._validation import performance
from tests.aftnet_bio.model import labs
from tests.aftnet_bio.results.test_schema import faults
from tests.support import cohorts, studies
from tests.support.studies import TRUE_SIGNATURE, named

PROTECTIVE, ADVERSE, IDLE = (cohorts.modules()[f"module {number}"] for number in (0, 1, 5))


def evaluated(score, adata=None, **options):
    return aft.tl.evaluate_score(named("A", 200, 1) if adata is None else adata, score, copy=True, **options)


def codes(adata, topic="warning"):
    return aft.findings(adata).query("topic == @topic")["code"].tolist()


def first_test(adata):
    return aft.get.summary(adata)["tests"][0]


def test_a_gene_is_measured_as_another_library_does():
    adata = evaluated(ADVERSE[0])
    values = adata.to_df()[ADVERSE[0]]
    table = adata.obs[["time", "event"]].assign(gene=(values - values.mean()) / values.std())
    cox, result = CoxPHFitter().fit(table, "time", "event"), first_test(adata)
    expected = cox.summary.loc["gene", ["exp(coef)", "exp(coef) lower 95%", "exp(coef) upper 95%"]]
    assert [result[f"hazard_ratio_per_sd{part}"] for part in ("", "_lower", "_upper")] == pytest.approx(expected, 1e-4)
    assert result["c_index"] == pytest.approx(concordance_index(table["time"], -values, table["event"]))
    samples = adata.uns["aftnet"]["tests"]["0"]["samples"]
    assert (samples["risk_group"] == "high").tolist() == (values > values.median()).tolist()


@pytest.mark.parametrize(
    ("score", "code"),
    [
        (ADVERSE[0], "prognostic"),
        (PROTECTIVE[0], "protective"),
        (",".join(PROTECTIVE), "protective"),
        (TRUE_SIGNATURE, "prognostic"),
        (-pd.Series(TRUE_SIGNATURE), "reversed"),
    ],
)
def test_signs_are_kept_and_said(score, code):
    adata = evaluated(score, tests=[named("B", 200, 2)])
    assert codes(adata, "prediction") == [code]
    assert (first_test(adata)["c_index"] < 0.5) == (code in ("protective", "reversed"))


def test_random_signatures_on_permuted_outcomes_are_seldom_prognostic(monkeypatch):
    monkeypatch.setattr(comparison, "N_RANDOM_LISTS", 19)  # the verdict owes nothing to them
    monkeypatch.setattr(performance, "_by_time", lambda *_: {"notes": [], "warnings": []})
    adata, rng, verdicts = named("A", 80, 1), np.random.default_rng(0), []
    for _ in range(60):
        adata.obs = adata.obs.iloc[rng.permutation(80)].set_axis(adata.obs_names)
        verdicts.append(first_test(evaluated(list(rng.choice(cohorts.genes(), 8, replace=False)), adata))["verdict"])
    assert verdicts.count("unproven") >= 53  # 7 or fewer false calls have a chance of 99% at a rate of 5%


def test_risks_and_groups_owe_nothing_to_the_outcome():
    other = named("A", 200, 1)
    other.obs[["time", "event"]] = other.obs[["time", "event"]].iloc[::-1].set_axis(other.obs_names)
    ours, theirs = (evaluated(TRUE_SIGNATURE, each).uns["aftnet"]["tests"]["0"]["samples"] for each in (None, other))
    pd.testing.assert_frame_equal(ours[["risk", "risk_group"]], theirs[["risk", "risk_group"]])


def test_a_panel_gives_what_it_gave_in_the_run_that_tested_it(several):
    adata = evaluated(aft.get.model(several, panel=True), studies.external())
    there, here = aft.get.summary(several)["panel"]["tests"][0], first_test(adata)
    for name in ("c_index", "c_index_lower", "hazard_ratio", "integrated_brier", "verdict"):
        assert here[name] == there[name]
    assert {"calibration", "decision_curves"} <= set(adata.uns["aftnet"]["tests"]["0"])


def test_a_signature_is_the_same_score_beside_a_panel_and_alone(single):
    there = aft.get.comparison(single).query("cohort == 'T' and signature == 'truth'")["c_index"].item()
    assert first_test(evaluated(TRUE_SIGNATURE, studies.external()))["c_index"] == pytest.approx(there, abs=1e-3)


@pytest.mark.parametrize("rows", [slice(None), slice(0, 60)])
def test_a_model_knows_its_own_patients(single, rows):
    adata = evaluated(aft.get.model(single, panel=True), named("S", 130, 15)[rows].copy())
    assert codes(adata, "prediction") == ["not-independent"]
    assert "training-patients" in codes(adata)


def test_unmeasured_genes_are_named_with_their_share():
    weights = {ADVERSE[0]: 2, ADVERSE[1]: 1, PROTECTIVE[0]: -1}
    lacking = named("B", 150, 2)[:, [gene for gene in cohorts.genes() if gene != ADVERSE[0]]].copy()
    adata = evaluated(weights, tests=[lacking])
    assert [each["missing_weight"] for each in aft.get.summary(adata)["tests"]] == [0, 0.5]
    assert aft.get.score_genes(adata)["measured_in_B"].tolist() == [False, True, True]
    [warning] = aft.findings(adata).query("code == 'missing-genes'")["text"]
    assert ADVERSE[0] in warning
    assert "50%" in warning


def test_a_cohort_without_the_gene_is_reported_and_not_pooled():
    adata = evaluated(ADVERSE[0], tests=[named("B", 100, 2)[:, IDLE].copy(), named("C", 100, 3)])
    summary = aft.get.summary(adata)
    assert [each["cohort"] for each in summary["not_evaluated"]] == ["B"]
    assert summary["tests_pooled"]["n_cohorts"] == 2
    assert "cohort-not-evaluated" in codes(adata)


def test_a_cohort_that_is_given_twice_counts_once():
    one_gene = named("A", 200, 1)[:, [ADVERSE[0]]].copy()
    adata = evaluated(ADVERSE[0], one_gene, tests=[one_gene])
    assert "tests_pooled" not in aft.get.summary(adata)
    assert "repeated-test" in codes(adata)


def test_patients_without_the_score_are_left_out_and_counted():
    adata = named("A", 200, 1)
    adata.obs["risk score"] = adata.to_df()[ADVERSE].mean(axis=1).mask(np.arange(200) < 30)
    adata = evaluated("Risk Score", adata, adjust=["stage"], compare=[ADVERSE[0]])
    assert first_test(adata)["n_samples"] == aft.get.comparison(adata)["n_samples"].item() == 170
    assert "score-missing" in codes(adata)


def test_tied_values_stay_in_one_group():
    adata = named("A", 200, 1)
    adata.obs["mutated"] = (np.arange(200) % 4 > 0).astype(int)
    samples = evaluated("mutated", adata).uns["aftnet"]["tests"]["0"]["samples"]
    assert (samples["risk_group"] == "high").tolist() == (adata.obs["mutated"] == 1).tolist()


def test_one_extreme_value_neither_makes_nor_hides_a_finding():
    adata = named("A", 200, 1)
    by_time = adata.obs["time"].where(adata.obs["event"]).sort_values().dropna().index
    for patient, gene in ((by_time[1], IDLE[0]), (adata.obs["time"].idxmax(), ADVERSE[0])):
        adata.X[adata.obs_names.get_loc(patient), adata.var_names.get_loc(gene)] = 500
    idle, real = (evaluated(gene, adata) for gene in (IDLE[0], ADVERSE[0]))
    assert first_test(idle)["hazard_ratio_per_sd_lower"] > 1 > first_test(real)["hazard_ratio_per_sd_lower"]
    assert [codes(each, "prediction") for each in (idle, real)] == [["unproven"], ["prognostic"]]
    assert "extreme-values" in codes(idle)


def test_scores_side_by_side_have_paired_differences():
    adata = evaluated(PROTECTIVE, compare={"idle": IDLE, "truth": TRUE_SIGNATURE})
    table = aft.get.comparison(adata).set_index("signature")
    assert table.loc["truth", "c_index"] == pytest.approx(first_test(evaluated(TRUE_SIGNATURE))["c_index"])
    assert table.loc["idle", "difference"] < 0 < table.loc["idle", "difference_in_strength_lower"]
    assert table.loc["truth", "difference_in_strength_upper"] < 0
    assert codes(adata, "controls") == ["beats-random"]
    assert codes(evaluated(IDLE), "controls") == ["not-above-random"]


def test_a_model_beside_another_score_reads_the_layer_that_it_was_trained_on():
    training, test = named("S", 150, 15), named("A", 200, 1)
    training.layers["logged"], test.layers["logged"] = training.X, test.X.copy()
    test.X = np.random.default_rng(0).permutation(test.X)
    model = aft.get.model(studies.fitted(training, layer="logged"))
    beside = aft.get.comparison(evaluated("age", test, compare={"model": model})).set_index("signature")
    assert beside.loc["model", "c_index"] == pytest.approx(first_test(evaluated(model, test))["c_index"])
    assert beside.loc["model", "c_index"] > 0.7


def test_an_adapted_model_beside_another_keeps_the_conversion_of_its_own_assay():
    lab = labs.elsewhere(named("A", 200, 1))
    lab.X = lab.X + np.random.default_rng(0).normal(0, 1, (200, 1))
    plain, referred = (aft.tl.adapt(lab[:100], labs.panel(8), reference_genes=genes) for genes in ((), IDLE))
    beside = aft.get.comparison(evaluated(referred, lab[100:], compare={"plain": plain})).set_index("signature")
    assert beside.loc["plain", "c_index"] == pytest.approx(first_test(evaluated(plain, lab[100:]))["c_index"])


@pytest.mark.parametrize("options", [{"score": "died"}, {"score": ADVERSE[0], "adjust": ["died"]}])
def test_a_copy_of_the_status_is_known_after_follow_up_is_cut(options):
    adata = named("A", 200, 1)
    adata.obs["died"] = adata.obs["event"].astype(int)
    cut = aft.pp.ask(adata, follow_up=float(adata.obs["time"].median()))
    assert cut.obs["event"].sum() < cut.obs["died"].sum()
    with pytest.raises(aft.InputError, match="outcome"):
        aft.tl.evaluate_score(cut, **options)


def test_each_cohort_is_adjusted_for_what_it_has():
    only_age, neither = named("B", 200, 2), named("C", 200, 3, effect=1.6)
    only_age.obs, neither.obs = only_age.obs.drop(columns="stage"), neither.obs[["time", "event"]]
    adata = evaluated(PROTECTIVE, tests=[only_age, neither], adjust=["age", "stage"])
    table = aft.get.cohorts(adata).set_index("cohort")
    assert table["adjusted_for"].tolist()[:3] == ["age, stage", "age", ""]
    adjusted = table["adjusted_hazard_ratio_per_sd"]
    assert adjusted[["A", "B"]].min() < adjusted["all test cohorts"] < adjusted[["A", "B"]].max() < 1
    assert codes(adata, "clinical") == ["adds"]
    same = aft.get.summary(evaluated(PROTECTIVE, tests=[only_age]))["tests_pooled"]["hazard_ratio_per_sd"]
    assert f"{same:.2f}" != f"{table['hazard_ratio_per_sd']['all test cohorts']:.2f}"
    assert f"leaves out C, which could not be adjusted: compare it with {same:.2f} " in aft.describe_results(adata)


@pytest.mark.parametrize(
    ("score", "options", "cause"),
    [
        ("TP53", {}, "TP53 was not measured in any"),
        ("nonsense", {}, "columns are: age, stage"),
        ("absent.tsv", {}, "does not exist"),
        ("time", {}, "is the outcome"),
        ("days", {}, "outcome or a copy"),
        ("stage", {}, "hold text"),
        (IDLE[0], {}, f"gene:{IDLE[0]} or column:{IDLE[0]}"),
        ({"TP53": 1, "MKI67": 1}, {}, "none of the 2 genes"),
        ({ADVERSE[0]: np.nan}, {}, "finite weight"),
        (ADVERSE[0], {"adjust": ["grade"]}, "no clinical column 'grade'"),
        ("age", {"adjust": ["age"]}, "is the score"),
        (ADVERSE[0], {"scaling": "training"}, "Only a model"),
    ],
)
def test_what_cannot_be_evaluated_is_refused_with_its_cause(score, options, cause):
    adata = named("A", 100, 1)
    adata.obs["days"], adata.obs[IDLE[0]] = 30 * adata.obs["time"], adata.obs["age"]
    with pytest.raises(aft.InputError, match=cause):
        aft.tl.evaluate_score(adata, score, **options)
    assert "aftnet" not in adata.uns


def test_a_fit_is_never_replaced_by_an_evaluation(single):
    with pytest.raises(aft.InputError, match="would be lost"):
        aft.tl.evaluate_score(single, ADVERSE[0])


def test_an_evaluation_survives_a_file(tmp_path):
    adata = evaluated(TRUE_SIGNATURE, tests=[named("B/2", 100, 2)], adjust=["stage"], compare=["age"])
    adata.write_h5ad(tmp_path / "cohort.h5ad")
    again = aft.read_results(tmp_path / "cohort.h5ad")
    assert faults(adata.uns["aftnet"], Evaluation) == faults(again.uns["aftnet"], Evaluation) == []
    assert aft.get.summary(again) == aft.get.summary(adata)
    assert aft.describe_results(again) == aft.describe_results(adata)


@pytest.fixture(scope="module")
def with_age():
    """A panel beside age, of patients in whom both matter and who were followed for two years."""
    adata = studies.fitted(aft.pp.ask(aged(named("S", 200, 3)), follow_up=24), covariates=["age"])
    aft.tl.panel(adata, 8)
    return adata


def aged(adata):
    adata.obs["time"] *= np.exp(-0.1 * (adata.obs["age"] - 60))
    return adata


@pytest.mark.parametrize("genes_matter", [True, False])
def test_a_models_covariates_lend_nothing_to_its_genes(with_age, genes_matter):
    adata = aged(named("A", 200, 1, effect=0.8 * genes_matter))
    adata = evaluated(aft.get.model(with_age, panel=True), adata)
    result, findings = first_test(adata), aft.findings(adata).set_index("topic")["text"]
    assert result["verdict"] == "predicts"
    assert result["genes_verdict"] == ("helped" if genes_matter else "unproven")
    assert "The model includes age" in findings["prediction"]


def test_a_model_is_not_judged_beyond_its_own_follow_up(with_age, caplog):
    model, test = aft.get.model(with_age), aged(named("A", 200, 1))
    ours, in_a_run = first_test(evaluated(model, test)), first_test(aft.tl.evaluate(with_age, test, copy=True))
    assert ours["horizon"] == 24 < test.obs["time"].nlargest(11).min()
    assert ours["integrated_brier"] == pytest.approx(in_a_run["integrated_brier"], rel=0.05)

    aft.tl.predict(test, model)
    aft.get.predictions(test, horizons=[12, 24])
    assert "extrapolated" not in caplog.text
    aft.get.predictions(test, horizons=[24, 60])
    assert "at 60 months are extrapolated" in caplog.text

    del model["training"]["follow_up"]
    assert "does not say how long" in " ".join(first_test(evaluated(model, test))["notes"])


def test_one_extreme_risk_is_said_to_decide_a_models_hazard_ratio(with_age):
    model, adata = aft.get.model(with_age, panel=True), named("A", 200, 1)
    assert "extreme-values" not in codes(evaluated(model, adata))
    adata.obs.loc[adata.obs_names[0], "age"] = 250
    assert "extreme-values" in codes(evaluated(model, adata))


def test_a_gene_that_nearly_all_patients_lack_counts_as_missing(with_age):
    adata = named("A", 200, 1)
    adata.X[:, adata.var_names.isin(ADVERSE[:3])] = np.eye(200, 3)
    assert first_test(evaluated(ADVERSE[:4], adata))["missing_weight"] == 0.75
    with pytest.raises(aft.InputError, match="75% of the weight were not measured or hardly vary"):
        evaluated(ADVERSE[:4], adata, max_missing=0.2)
    for scaling in ("cohort", "training"):
        assert first_test(evaluated(aft.get.model(with_age), adata, scaling=scaling))["c_index"] > 0.6
