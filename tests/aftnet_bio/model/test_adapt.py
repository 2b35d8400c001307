"""Adapting a model to another lab, with and without outcomes."""

import json
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter, WeibullAFTFitter

import aftnet_bio as aft
from aftnet_bio._model.json_format import from_json
from aftnet_bio._model.patients import seen_patients
from tests.aftnet_bio.model.labs import as_released, codes, elsewhere, panel, predicted, rows
from tests.support import cohorts, studies
from tests.support.cohorts import aftnet, table

STORED = Path(__file__).parents[2] / "compatibility"


@pytest.fixture
def lab():
    return elsewhere(studies.named("L", 200, 3))


def findings(adapted):
    return adapted["adaptation"]["findings"]


def warned(adapted):
    return {each["code"] for each in findings(adapted)["warnings"]}


def genes_of(model):
    return [each["gene"] for each in sorted(model["genes"], key=lambda each: -abs(each["coefficient"]))]


@pytest.mark.parametrize("size", [12, None])
def test_the_weights_stay_and_a_patient_is_the_same_alone_as_in_any_batch(lab, size):
    model = panel(size)
    adapted = aft.tl.adapt(lab[:20], model, outcomes=False)
    assert warned(adapted) == set()
    for name in ("intercept", "slope", "sigma", "risk_cutoff"):
        assert adapted[name] == model[name]
    assert [(each["gene"], each["coefficient"]) for each in adapted["genes"]] == [
        (each["gene"], each["coefficient"]) for each in model["genes"]
    ]
    reference = lab[:20].to_df()[[each["gene"] for each in model["genes"]]]
    np.testing.assert_allclose([each["center"] for each in adapted["genes"]], reference.mean())
    np.testing.assert_allclose([each["scale"] for each in adapted["genes"]], reference.std(ddof=0))

    together = rows(lab, adapted).drop(columns="flag")
    for batch in ([50], together["risk"].argsort()[:20].tolist()):
        pd.testing.assert_frame_equal(
            rows(lab[batch], adapted).drop(columns="flag"), together.loc[batch].reset_index(drop=True), check_exact=True
        )
    at_home = rows(studies.named("L", 200, 3), model)["risk_group"]
    assert (together["risk_group"] == at_home).mean() > 0.85
    assert set(together["scaling"]) == {"adapted"}


def test_an_adapted_model_refuses_the_platform_that_it_left_and_a_second_adaptation(lab):
    adapted = aft.tl.adapt(lab[:20], panel(12), outcomes=False)
    for n_patients in (1, 30):
        with pytest.raises(aft.InputError, match="Adapt the original model again"):
            predicted(cohorts.cohort(n_patients, 1), adapted)
    with pytest.raises(aft.InputError, match="already adapted to L"):
        aft.tl.adapt(lab, adapted)
    with pytest.raises(aft.InputError, match="at least 10 reference samples"):
        aft.tl.adapt(lab[:9], panel(12))


def test_the_stated_uncertainty_of_the_cutoff_covers_how_far_it_moves():
    model, lab, shifts, margins = panel(12), elsewhere(studies.named("L", 800, 3)), [], []
    for start in range(0, 800, 20):
        adapted = aft.tl.adapt(lab[start : start + 20], model, outcomes=False)
        genes = pd.DataFrame(adapted["genes"]).set_index("gene")
        shifts.append(((lab.to_df()[genes.index].mean() - genes["center"]) / genes["scale"]) @ genes["coefficient"])
        margins.append(findings(adapted)["cutoff_margin"])
    assert 0.8 <= np.mean(np.abs(shifts) < margins) < 1
    assert findings(aft.tl.adapt(lab[:200], model, outcomes=False))["cutoff_margin"] < 0.6 * np.mean(margins)


@pytest.mark.parametrize("file", [dict, as_released])
def test_missing_flat_and_reversed_genes_are_named(lab, file):
    model = file(panel(30))
    reversed_, missing, flat, faint = genes_of(model)[:4]
    for gene, factor in ((reversed_, -1), (flat, 0), (faint, 0.01)):
        lab.X[:, lab.var_names.get_loc(gene)] = 8 + factor * (lab[:, gene].X[:, 0] - 8)
    lab = lab[:, lab.var_names.drop(missing)].copy()
    adapted = aft.tl.adapt(lab[:80], model, outcomes=False, max_missing=0.3)
    states = {each["gene"]: each["status"] for each in findings(adapted)["genes"] if each["status"] != "used"}
    assert states == {reversed_: "out of step", missing: "missing", flat: "flat", faint: "flat"}
    assert codes(predicted(lab[[100]], adapted)) == {"missing-genes", "flat-genes", "genes-out-of-step"}

    home, weights = studies.named("S", 150, 15).to_df(), pd.DataFrame(model["genes"]).set_index("gene")
    terms = home[weights.index] * weights["coefficient"] / weights["scale"]
    true = terms.sum(axis=1).corr(terms.drop(columns=list(states)).sum(axis=1))
    assert true + 0.01 > findings(adapted)["tracking"] > (true - 0.01 if file is dict else 0.7)
    with pytest.raises(aft.InputError, match="of the model's weight"):
        aft.tl.adapt(lab[:80], model, max_missing=0.05)


def test_an_assay_without_the_panels_genes_is_told_how_to_get_a_panel_that_it_measures(lab):
    model = panel(30)
    assay = lab[:20, lab.var_names.drop(genes_of(model)[:20])].copy()
    with pytest.raises(aft.InputError, match=r"aft\.tl\.panel\(adata, genes="):
        aft.tl.adapt(assay, model, outcomes=False)


def test_genes_that_no_longer_move_together_at_all_are_noticed(lab):
    lab.X = np.random.default_rng(0).permuted(lab.X, axis=0)
    assert "narrow-score" in warned(aft.tl.adapt(lab[:20], panel(30), outcomes=False))


def test_reference_samples_that_are_plainly_selected_are_noticed():
    home, model = studies.named("L", 200, 3), panel(12)
    lowest = rows(home, model)["risk"].argsort()[:20].to_numpy()
    assert "uneven-reference-samples" in warned(aft.tl.adapt(home[lowest], model, outcomes=False))
    assert warned(aft.tl.adapt(home[:20], model, outcomes=False)) == set()


def test_a_slip_among_the_reference_samples_does_not_set_the_scale(lab):
    model, scales = panel(12), []
    for value in (np.nan, 834):
        lab.X[0, lab.var_names.get_loc(genes_of(model)[0])] = value
        scales.append(aft.tl.adapt(lab[:20], model, outcomes=False)["genes"])
    assert scales[0] == scales[1]


@pytest.fixture
def cycles(lab):
    """The panel's genes by qPCR, with two housekeeping genes, and an amount of RNA that differs between samples."""
    values = lab.to_df()[genes_of(panel(12))].assign(ACTB=18.0, GAPDH=16.0)
    return (42 - values).add(np.random.default_rng(0).normal(0, 1.5, len(values)), axis=0)


def test_cycles_and_reference_genes_give_the_risks_of_the_expression(lab, cycles, tmp_path):
    (tmp_path / "panel.json").write_text(json.dumps(panel(12)))
    cycles[:30].T.to_csv(tmp_path / "reference.csv")
    cycles[40:41].T.to_csv(tmp_path / "one.csv")
    words = ["adapt", tmp_path / "panel.json", tmp_path / "reference.csv", "--out", tmp_path / "ours.json"]
    assert "like qPCR cycles" in aftnet(*words).stderr
    assert "not corrected for the amount of RNA" in aftnet(*words, "--ct", "--overwrite").stderr
    assert "Warning" not in aftnet(*words, "--ct", "--reference-genes", "actb,GAPD", "--overwrite").stderr
    said = aftnet("predict", tmp_path / "ours.json", tmp_path / "one.csv", "--out", tmp_path / "risks.tsv")
    assert "Warning" not in said.stderr
    assert f"1 sample, in the {table(tmp_path / 'risks.tsv')['risk_group'][0]}-risk group" in said.stdout
    assert f"median_time is in {panel(12)['training']['time_unit']}," in said.stdout
    expected = rows(lab[40:41], aft.tl.adapt(lab[:30], panel(12), outcomes=False))
    assert table(tmp_path / "risks.tsv")["risk"][0] == pytest.approx(expected["risk"][0])


@pytest.mark.parametrize("scaling", [(), ("--scaling", "cohort"), ("--scale", "log")])
def test_cycles_are_flagged_in_every_row_of_a_model_that_was_not_adapted(cycles, scaling, tmp_path):
    (tmp_path / "panel.json").write_text(json.dumps(panel(12)))
    cycles.to_csv(tmp_path / "cycles.csv")
    aftnet("predict", tmp_path / "panel.json", tmp_path / "cycles.csv", *scaling, "--out", tmp_path / "risks.tsv")
    assert table(tmp_path / "risks.tsv")["flag"].str.contains("undeclared-cycles").all()


def test_an_empty_cell_is_flagged_in_its_own_row(lab):
    adapted, batch = aft.tl.adapt(lab[:40], panel(12), outcomes=False), lab[:5].copy()
    before = rows(batch, adapted)
    batch.X[2, batch.var_names.get_loc(genes_of(adapted)[3])] = np.nan
    after = rows(batch, adapted)
    assert after["flag"].str.contains("empty-value").tolist() == [False, False, True, False, False]
    assert after.drop(index=2).equals(before.drop(index=2))


def test_a_sample_without_its_reference_gene_gets_no_risk(cycles):
    adapted = aft.tl.adapt(anndata.AnnData(cycles[:30]), panel(12), ct=True, reference_genes=["ACTB", "GAPDH"])
    with pytest.raises(aft.InputError, match="no value of the reference gene ACTB"):
        predicted(anndata.AnnData(cycles.drop(columns="ACTB")), adapted)
    cycles.loc["L031", "ACTB"] = np.nan
    assert rows(anndata.AnnData(cycles[30:33]), adapted)["risk_group"].isna().tolist() == [False, True, False]
    with pytest.raises(aft.InputError, match="no value of the reference gene ACTB"):
        predicted(anndata.AnnData(cycles[31:32]), adapted)


def slower(n, seed, **options):
    """The lab's patients live three times as long."""
    adata = elsewhere(studies.named("L", n, seed, unit="days", **options))
    adata.obs["time"] *= 3
    return adata


def test_outcomes_mend_the_probabilities_and_change_no_risk():
    model, reference, new = panel(12), slower(400, 3, effect=0.5), slower(100, 4)
    plain, adapted = (aft.tl.adapt(reference, model, outcomes=each) for each in (False, True))
    assert adapted["adaptation"]["updated"] == ["scale", "baseline", "slope"]
    assert rows(new, adapted)[["risk", "risk_group"]].equals(rows(new, plain)[["risk", "risk_group"]])

    frame = reference.obs[["time", "event"]].assign(risk=rows(reference, adapted)["risk"].to_numpy())
    frame["time"] /= 30.4375
    free = WeibullAFTFitter().fit(frame, "time", "event").params_
    assert adapted["slope"] == pytest.approx(-free["lambda_", "risk"], rel=0.05)
    assert adapted["intercept"] == pytest.approx(free["lambda_", "Intercept"], abs=0.02)
    assert adapted["sigma"] == pytest.approx(np.exp(-free["rho_", "Intercept"]), rel=0.02)

    row = pd.DataFrame(findings(adapted)["calibration"]).query("patients == 'all'").iloc[-1]
    assert row["observed"] == pytest.approx(KaplanMeierFitter().fit(frame["time"], frame["event"]).predict(60))
    assert row["predicted_before"] == pytest.approx(rows(reference, plain)["survival_5y"].mean())
    assert row["predicted_before"] < row["lower"] < row["predicted_after"] < row["upper"]
    # Cross-validated, so not the final baseline's own figure.
    assert row["predicted_after"] != pytest.approx(rows(reference, adapted)["survival_5y"].mean(), rel=1e-6)
    assert findings(adapted)["brier_after"] < findings(adapted)["brier_before"]


@pytest.mark.parametrize(("n_events", "updated"), [(9, ["scale"]), (10, ["scale", "baseline"])])
def test_few_events_update_less(n_events, updated):
    model, reference = panel(12), slower(40, 3)
    reference.obs["event"] &= reference.obs["event"].cumsum() <= n_events
    adapted = aft.tl.adapt(reference, model)
    assert (adapted["adaptation"]["updated"], adapted["slope"]) == (updated, model["slope"])
    assert (adapted["intercept"] == model["intercept"]) == (n_events < 10) == ("few-events" in warned(adapted))


@pytest.mark.parametrize(("effect", "code"), [(0, "unproven-here"), (-0.8, "reversed-here")])
def test_a_score_that_fails_in_the_lab_is_not_passed_off_as_mended(effect, code):
    adapted = aft.tl.adapt(slower(200, 3, effect=effect), panel(12))
    assert code in warned(adapted)
    assert 0 < adapted["slope"] < 0.3 * panel(12)["slope"]


def test_training_patients_on_the_new_assay_do_not_set_the_slope():
    model = panel(12)
    adapted = aft.tl.adapt(elsewhere(studies.named("S", 150, 15)), model)
    assert (adapted["adaptation"]["updated"], adapted["slope"]) == (["scale", "baseline"], model["slope"])
    assert "training-patients" in [each["code"] for each in adapted["adaptation"]["findings"]["warnings"]]


def test_patients_are_known_again_under_other_ids_or_on_another_platform(lab):
    text = json.dumps(aft.tl.adapt(lab[:60], panel(12)))
    assert not any(f'"{sample}"' in text for sample in [*lab.obs_names, "S000"])

    def seen(adata):
        found = seen_patients(from_json(text, "").seen, adata.to_df(), adata.obs["time"].to_numpy(), "months")
        return found.sum().tolist()

    renamed = lab.copy()
    renamed.obs_names = [f"X{number}" for number in range(200)]
    assert (seen(renamed), seen(lab[60:]), seen(studies.named("S", 150, 15)[:7])) == ([0, 60], [0, 0], [7, 0])
    assert seen(studies.named("L", 200, 3)[:60]) == [0, 60]
    assert seen(studies.named("S", 150, 99)) == [0, 0]  # other patients with the same labels


@pytest.mark.parametrize(("outcomes", "n_shared"), [(True, 60), (False, 0)])
def test_evaluate_says_that_the_reference_patients_are_not_new(lab, outcomes, n_shared):
    adapted = aft.tl.adapt(lab[:60], panel(12), outcomes=outcomes)
    evaluated = aft.tl.evaluate_score(lab[:80], adapted, copy=True)
    [result] = aft.get.summary(evaluated)["tests"]
    assert (result["n_shared_patients"], result["verdict"] == "not independent") == (n_shared, outcomes)
    assert "adaptation-patients" in set(aft.findings(evaluated)["code"])


@pytest.mark.usefixtures("without_figures")
def test_evaluate_scores_new_patients_cycles_as_predict_does(lab, cycles, tmp_path):
    measured = anndata.AnnData(cycles + 4, obs=lab.obs)
    adapted = aft.tl.adapt(measured[:60], panel(12), ct=True, reference_genes="ACTB,GAPDH")
    (tmp_path / "ours.json").write_text(json.dumps(adapted))
    folder = cohorts.write(measured[60:], tmp_path / "new")
    aftnet("evaluate", tmp_path / "ours.json", folder, "--out", tmp_path / "out")
    [result] = cohorts.summary_of(tmp_path / "out")["tests"]
    assert (result["verdict"], result["n_shared_patients"]) == ("predicts", 0)
    found = table(tmp_path / "out" / "held_out_predictions.tsv")
    np.testing.assert_allclose(found["risk"], rows(measured[60:], adapted)["risk"], atol=1e-9)
    genes = aft.get.score_genes(aft.read_results(tmp_path / "out"))
    assert (np.sign(np.log(genes["hazard_ratio"])) == np.sign(genes["weight"])).mean() > 0.8


@pytest.mark.parametrize("file", ["version_1/model.json", "version_2/model.json", "version_2/panel.json"])
def test_a_released_file_is_adapted_by_the_command(file, tmp_path):
    lab = slower(80, 3)
    lab.obs["sex"] = np.arange(80) % 2
    folder = cohorts.write(lab, tmp_path / "lab", "os_days")
    clinical = table(folder / "clinical.tsv")
    clinical.loc[:9, "os_days"] = np.nan
    clinical.to_csv(folder / "clinical.tsv", sep="\t", index=False)
    printed = aftnet("adapt", STORED / file, folder, "--out", tmp_path / "ours.json").stdout
    assert "Predicted before" in printed
    record = aft.read_model(tmp_path / "ours.json")["adaptation"]
    assert (record["n_samples"], record["n_events"]) == (80, lab.obs["event"][10:].sum())
    aftnet("predict", tmp_path / "ours.json", folder, "--out", tmp_path / "risks.tsv")
    expected = rows(lab, STORED / file, scaling="cohort")
    np.testing.assert_allclose(table(tmp_path / "risks.tsv")["risk"], expected["risk"], atol=1e-9)


def test_the_command_replaces_nothing_but_its_own_result(lab, tmp_path):
    folder, model = cohorts.write(lab[:20], tmp_path / "lab"), tmp_path / "panel.json"
    model.write_text(text := json.dumps(panel(12)))
    words = ["adapt", model, folder / "expression.tsv", "--out"]
    aftnet(*words, model, "--overwrite", exit_code=1)
    assert model.read_text() == text
    assert "cut-off is uncertain" in " ".join(aftnet(*words, tmp_path / "ours.json").stdout.split())
    assert "--overwrite" in aftnet(*words, tmp_path / "ours.json", exit_code=1).stderr
    assert "--no-outcomes" in aftnet(*words, tmp_path / "new.json", "--endpoint", "RFS", exit_code=1).stderr
