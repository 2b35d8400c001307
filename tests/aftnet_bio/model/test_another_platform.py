"""No patient gets a group in silence from a scale that is not theirs."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import mahalanobis

import aftnet_bio as aft
from aftnet_bio._model.resemblance import Profile
from tests.aftnet_bio.model.labs import as_released, codes, elsewhere, panel, predicted, rows
from tests.support import cohorts, studies

STORED = Path(__file__).parents[2] / "compatibility"


def n_refused(patients, model, **options):
    count = 0
    for row in range(patients.n_obs):
        try:
            predicted(patients[[row]], model, **options)
        except aft.InputError as error:
            assert "aft.tl.adapt" in str(error)
            count += 1
    return count


@pytest.mark.parametrize("size", [4, 8, 30, None])
@pytest.mark.parametrize("file", [dict, as_released])
def test_one_patient_passes_on_the_models_platform_and_on_no_other(size, file):
    model, home = file(panel(size)), cohorts.cohort(100, 1, prefix="T")
    is_flagged = rows(home, model)["flag"].str.contains("other-platform")
    assert is_flagged.mean() <= 0.05
    assert n_refused(home[:5], model) == is_flagged[:5].sum()
    assert n_refused(elsewhere(home[:10], shift=4), model) >= 9


def test_a_narrower_scale_with_the_same_centre_is_not_passed_in_silence():
    model, lab = panel(30), cohorts.cohort(40, 1, prefix="T")
    lab.X = lab.X.mean(axis=0) + (lab.X - lab.X.mean(axis=0)) / 4
    assert codes(predicted(lab[:1], model)) == {"other-platform"}
    assert rows(lab, model)["scaling"].eq("cohort").all()
    average = lab[:1, [each["gene"] for each in model["genes"]]].copy()
    average.X = np.array([[each["center"] for each in model["genes"]]])
    assert rows(average, model)[["risk", "flag"]].to_numpy().tolist() == [[0, ""]]


def test_ordinary_values_that_cannot_go_together_are_refused():
    rng = np.random.default_rng(0)
    training = cohorts.cohort()
    factors = training.X.reshape(150, 10, 12).mean(axis=2)
    training.X = np.repeat(factors, 12, axis=1) + 0.15 * rng.normal(size=training.X.shape)
    model = aft.get.model(studies.fitted(training))
    patient = training[[0]].copy()
    patient.X = (training.X.mean(axis=0) + training.X.std(axis=0))[None]
    assert rows(patient, model)["flag"].tolist() == [""]
    patient.X = (training.X.mean(axis=0) + training.X.std(axis=0) * np.resize([1, -1], 120))[None]
    assert n_refused(patient, model) == 1


def test_the_distance_is_mahalanobis_over_the_genes_that_are_there():
    correlations = np.array([[1, 0.6, 0.2], [0.6, 1, -0.1], [0.2, -0.1, 1]])
    covariance, values = 0.7 * correlations + 0.3 * np.eye(3), np.array([[1.0, -2, 0.5], [1, np.nan, 3]])
    expected = [
        mahalanobis(row[kept], 0 * row[kept], np.linalg.inv(covariance[np.ix_(kept, kept)])) ** 2
        / (len(kept) + 3 * len(kept) ** 0.5)
        for row, kept in zip(values, ([0, 1, 2], [0, 2]), strict=True)
    ]
    np.testing.assert_allclose(2 * Profile(tuple("ABC"), correlations, 2).distances(values), expected)


def test_quantile_scaling_refuses_what_it_cannot_mend():
    training, lab = cohorts.cohort(), cohorts.cohort(3, 1)
    for adata in (training, lab):
        adata.X += np.linspace(-5, 5, cohorts.N_GENES)
    assert n_refused(elsewhere(lab), aft.get.model(studies.fitted(training)), scaling="quantile") == 3


def test_no_scaling_is_silent_about_another_platform():
    model, lab = panel(12), elsewhere(cohorts.cohort(30, 1, prefix="T"), shift=4)
    assert codes(predicted(lab[:1], model, scaling="quantile")) == {"other-platform"}
    assert codes(predicted(cohorts.cohort(1, 1), model, scaling="quantile")) == set()
    for scaling, code in (
        (None, "scaled-within-cohort"),
        ("cohort", "scaled-within-cohort"),
        ("training", "other-platform"),
    ):
        scored = predicted(lab, model, scaling=scaling)
        assert code in codes(scored)
        assert aft.get.predictions(scored)["flag"].str.contains(code).all()


@pytest.mark.parametrize("n_patients", [1, 2, 12, 60])
def test_one_odd_cell_is_named_and_moves_no_one_else(n_patients):
    model, batch = panel(8), cohorts.cohort(n_patients, 1, prefix="T")
    clean, gene = rows(batch, model), model["genes"][0]["gene"]
    batch.X[0, batch.var_names.get_loc(gene)] = 0.83
    scored = predicted(batch, model)
    [warning] = scored.uns["aftnet"]["prediction"]["warnings"]
    assert f"{gene} in T000" in warning
    table = aft.get.predictions(scored)
    assert table["flag"].tolist() == ["odd-value"] + [""] * (n_patients - 1)
    assert table[1:].equals(clean[1:])


def test_under_cohort_scaling_a_wild_cell_counts_for_the_others_as_an_empty_one():
    model, batch = panel(8), cohorts.cohort(20, 1, prefix="T")
    risks = []
    for value in (np.nan, 30, 3000):
        batch.X[0, batch.var_names.get_loc(model["genes"][0]["gene"])] = value
        batch.uns["cohort"] = {"scale": "log"}
        risks.append(rows(batch, model, scaling="cohort")["risk"][1:].tolist())
    assert risks[0] == risks[1] == risks[2]


def test_strangers_in_a_batch_are_flagged_and_the_rest_keep_their_risks():
    model, batch = panel(12), cohorts.cohort(20, 1, prefix="T")
    clean = rows(batch, model)
    batch.X[:3] = elsewhere(batch[:3], shift=4).X
    batch.X[3] = np.nan
    table = rows(batch, model)
    assert table["flag"].tolist() == ["other-platform"] * 3 + ["missing-values"] + [""] * 16
    assert table.loc[3, ["risk", "risk_group", "percentile", "borderline"]].isna().all()
    assert table[4:].equals(clean[4:])


def test_the_lowest_risks_of_the_right_platform_stay_low_together():
    model, home = panel(12), cohorts.cohort(150, 1, prefix="T")
    lowest = rows(home, model)["risk"].argsort()[:20].to_numpy()
    assert set(rows(home[lowest], model)["risk_group"]) == {"low"}


def test_a_row_says_where_the_patient_stands():
    model, new = panel(12), cohorts.cohort(400, 1, prefix="T")
    scored = predicted(new, model)
    table = aft.get.predictions(scored)
    trained = rows(studies.named("S", 150, 15), model)["risk"].to_numpy()
    np.testing.assert_allclose(table["percentile"], 100 * (trained < table[["risk"]].to_numpy()).mean(axis=1), atol=1.5)
    np.testing.assert_array_equal(table.filter(like="survival_"), aft.get.survival(scored, [12, 36, 60]))
    assert list(aft.get.predictions(scored, horizons=[18, 24]).filter(like="survival_")) == [
        "survival_18_months",
        "survival_2y",
    ]
    rng = np.random.default_rng(0)
    medians = np.median(rng.normal(0, trained.std(), (4000, 150)), axis=1)
    gaps = (table["risk"] - model["risk_cutoff"]).abs()
    assert gaps[table["borderline"]].max() == pytest.approx(np.quantile(medians, 0.95), rel=0.15)
    assert gaps[table["borderline"]].max() < gaps[~table["borderline"]].min()


def test_a_covariates_flag_is_on_its_own_row(analysed):
    new = cohorts.cohort(12, 1, prefix="T")
    new.obs.loc[["T001", "T002"], "age"] = np.nan, 150
    assert rows(new, analysed)["flag"][:4].tolist() == ["", "covariate-missing", "covariate-far", ""]


@pytest.mark.parametrize("version", [2, 3])
def test_sorted_genes_are_never_matched_to_the_cohorts_by_position(version, several, tmp_path):
    model = aft.get.model(several, panel=True) if version == 3 else aft.read_model(STORED / "version_2" / "panel.json")
    model["genes"].sort(key=lambda each: each["coefficient"])
    (tmp_path / "panel.json").write_text(json.dumps(model))
    with pytest.raises(aft.InputError, match="must not be sorted"):
        aft.read_model(tmp_path / "panel.json")


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (lambda model: model["cohorts"].clear(), "each training cohort once"),
        (lambda model: model["cohorts"].append(model["cohorts"][0]), "each training cohort once"),
        (lambda model: model["cohorts"].reverse(), "must not be sorted"),
        (lambda model: model["genes"].pop(), "for every gene"),
        (lambda model: model["genes"][0].update(center=99), "'center' that is not between"),
        (lambda model: model["cohorts"][1].update(center=[99] * len(model["genes"])), "'center' that is not between"),
        (lambda model: model.update(risk_cutoff=99), "every patient in one group"),
        (lambda model: model.update(risk_cutoff=-99), "every patient in one group"),
    ],
)
def test_an_edit_that_would_change_groups_in_silence_is_refused(edit, fault, several, tmp_path):
    model = aft.get.model(several, panel=True) | {"covariates": []}
    edit(model)
    (tmp_path / "panel.json").write_text(json.dumps(model))
    with pytest.raises(aft.InputError, match=fault):
        aft.read_model(tmp_path / "panel.json")


def test_a_file_that_another_program_saved_with_sorted_keys_and_fewer_digits_still_reads(several):
    model, new = aft.get.model(several, panel=True), studies.three()[1]
    saved = json.loads(json.dumps(model, sort_keys=True), parse_float=lambda text: float(f"{float(text):.8g}"))
    np.testing.assert_allclose(rows(new, saved)["risk"], rows(new, model)["risk"], atol=1e-5)


def test_the_genes_of_one_cohort_may_come_in_any_order():
    model, new = panel(12), elsewhere(cohorts.cohort(12, 1, prefix="T"), shift=1)
    ours, theirs = (rows(new, each, scaling="training") for each in (model, model | {"genes": model["genes"][::-1]}))
    np.testing.assert_allclose(ours["risk"], theirs["risk"])
    assert ours["flag"].tolist() == theirs["flag"].tolist()


@pytest.mark.parametrize("file", [dict, as_released])
def test_a_model_without_genes_scores_no_one(file, tmp_path):
    model = file(panel(8))
    (tmp_path / "panel.json").write_text(json.dumps(model | {"genes": []}))
    weightless = model | {"genes": [each | {"coefficient": 0} for each in model["genes"]]}
    for given in (tmp_path / "panel.json", weightless):
        with pytest.raises(aft.InputError, match=r"no gene or covariate|no weight and scale"):
            predicted(cohorts.cohort(3), given)
    with pytest.raises(aft.InputError, match="no gene or covariate"):
        aft.tl.evaluate_score(cohorts.cohort(), weightless)


def test_a_model_of_covariates_alone_says_so(analysed):
    assert "no-genes" in codes(predicted(cohorts.cohort(3), as_released(aft.get.model(analysed)) | {"genes": []}))
