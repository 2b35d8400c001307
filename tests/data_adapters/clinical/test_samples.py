import numpy as np
import pandas as pd
import pytest

from data_adapters import InputError, read
from data_adapters._clinical.sample_ids import match_ids, patient_key
from tests.data_adapters import samples as made
from tests.data_adapters.samples import SAMPLES, TIMES, VALUES, assert_is_clean, write_cohort


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("TCGA-A3-33{:02}-01A-11R-0864-07", "TCGA-A3-33{:02}"),
        ("TCGA.A3.33{:02}.01", "tcga-a3-33{:02}"),
        ("TCGA_A3_33{:02}", "TCGA-A3-33{:02}-01A"),
        ("P.{:02}", "p-{:02}"),
        ("X10{:02}", "10{:02}"),
        ("{:03}", "{}"),
        ("70{:02}", "70{:02}.0"),
        ("GSM1{:02}_tumour.CEL.gz", "GSM1{:02}"),
    ],
)
def test_ids_are_joined_however_they_are_spelled(tmp_path, ours, theirs):
    ours, theirs = ([pattern.format(number) for number in range(1, 13)] for pattern in (ours, theirs))
    adata = read(write_cohort(tmp_path, made.expression(samples=ours), made.clinical(theirs)[::-1]))
    assert_is_clean(adata, ours)
    assert "12 of 12 samples were found" in made.said(adata)


def test_a_loose_spelling_never_joins_different_samples():
    assert match_ids(["1-11", "A.1", "b1"], ["11-1", "A-1", "A_1", "B1"]) == ["", "", "B1"]
    assert match_ids(["P-1", "P.1"], ["P-1"]) == ["P-1", ""]


def test_the_id_column_is_found_by_its_values(tmp_path):
    outcomes = made.clinical().reset_index(names="array name").assign(PID=range(12, 0, -1)).set_index("PID")
    assert_is_clean(read(write_cohort(tmp_path, outcomes=outcomes)))


def test_row_numbers_do_not_beat_numeric_ids(tmp_path):
    ids = [str(number) for number in range(1, 13)]
    outcomes = made.clinical(ids)[::-1].reset_index().set_axis(ids).rename_axis("")
    assert_is_clean(read(write_cohort(tmp_path, made.expression(samples=ids), outcomes)), ids)


def test_no_overlap_shows_both_sides(tmp_path):
    with pytest.raises(InputError, match=r"expression.tsv \(P-01, P-02.*clinical.tsv \(GSM101, GSM102"):
        read(write_cohort(tmp_path, outcomes=made.clinical(made.GSM)))


def test_samples_without_an_outcome_are_listed_unless_they_are_only_scored(tmp_path):
    write_cohort(tmp_path, outcomes=made.clinical().assign(os_days=[5, 0, *TIMES[2:]], age=range(12))[1:])
    adata = read(tmp_path)
    assert made.exclusions(adata, "sample") == {"P-01": "not in the clinical table", "P-02": "time is zero"}
    np.testing.assert_array_equal(adata.X, VALUES[2:])
    scored = read(tmp_path, survival=False)
    assert list(scored.obs_names) == SAMPLES
    np.testing.assert_array_equal(scored.obs["age"], [np.nan, *range(1, 12)])


@pytest.mark.parametrize("step", [1, -1])
def test_one_tumour_sample_for_each_tcga_patient(tmp_path, step):
    endings = ["01-11A", "01-01B", "01-01A", "01-06A", "02-06A", "02-11A"]
    endings += ["03-03A", "03-10A", "04-11A", "05-05A", "05-01C", "06-09A"]
    samples = [f"TCGA-AA-00{ending}" for ending in endings]
    patients = [f"TCGA-AA-00{number:02}" for number in range(1, 13)]
    adata = read(write_cohort(tmp_path, made.expression(samples=samples).iloc[:, ::step], made.clinical(patients)))
    kept = [2, 4, 6, 10, 11][::step]
    assert list(adata.obs_names) == [samples[position] for position in kept]
    np.testing.assert_array_equal(adata.X, VALUES[kept])
    assert adata.obs["time"].tolist() == [TIMES[position] for position in (0, 1, 2, 4, 5)][::step]
    reasons = made.exclusions(adata, "sample")
    assert reasons["TCGA-AA-0004-11A"] == "normal tissue or control"
    assert reasons["TCGA-AA-0001-01B"] == "another sample of the patient is used"
    assert adata.n_obs + len(reasons) == adata.uns["cohort"]["n_samples_read"]


def test_tissue_and_patient_columns_choose_among_other_samples(tmp_path):
    tissue = ["Adjacent non-tumor", "Tumor", "Metastasis", "Primary tumor", *["Tumor"] * 8]
    outcomes = made.clinical().assign(tissue=tissue, patient_id=list("AABBCDEFGHIJ"), subtype="Normal-like")
    write_cohort(tmp_path, outcomes=outcomes)
    assert list(made.exclusions(read(tmp_path), "sample")) == ["P-01", "P-03"]
    scored = read(tmp_path, survival=False)
    assert scored.n_obs == 12
    assert "normal tissue, and were kept: 1" in made.said(scored, "warnings")


def test_of_a_patients_rows_that_of_the_tumour_is_used(tmp_path):
    rows = pd.concat([made.clinical().assign(sample_type=tissue) for tissue in ("Normal", "Primary Tumor")])
    assert_is_clean(read(write_cohort(tmp_path, outcomes=rows)))


@pytest.mark.parametrize("survival", [True, False])
def test_samples_without_values_are_left_out(tmp_path, survival):
    table = made.expression(values=(2**VALUES).round()).assign(**{"P-02": np.nan, "P-03": 0})
    adata = read(write_cohort(tmp_path, table), survival=survival)
    assert made.exclusions(adata, "sample") == dict.fromkeys(["P-02", "P-03"], "has no expression values")


def test_a_repeated_sample_id_is_kept_once(tmp_path):
    adata = read(write_cohort(tmp_path, made.expression(samples=["P-01", *SAMPLES[:-1]])))
    assert list(adata.obs_names) == SAMPLES[:-1]
    assert "more than once" in made.said(adata, "warnings")


def test_patient_keys_find_a_patient_in_another_cohort():
    assert patient_key("tcga.a3.3306.01a") == patient_key("TCGA-A3-3306-11") != patient_key("TCGA-A3-3307-01")
    assert patient_key("P.01") == patient_key("p-01") != patient_key("P-02")
