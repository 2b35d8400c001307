"""Who is one patient, and which sample a column is, whatever a registry or a tool has called them."""

import numpy as np
import pytest

from data_adapters import InputError, read
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, SAMPLES, TIMES, VALUES, assert_is_clean


def read_pairs(**columns):
    outcomes = made.clinical(os_days=np.repeat(TIMES[:6], 2), os_status=np.repeat(EVENTS[:6], 2), **columns)
    return read(made.expression(), clinical=outcomes)


@pytest.mark.parametrize(
    "name",
    [
        *("icgc_donor_id", "submitted_donor_id", "assigned unique patient id", "Patient #", "PtID", "pt_no", "USUBJID"),
        *("SUBJID", "patient.id.x", "patient id:ch1", "Patient Nr.", "bcr_patient_uuid", "TARGET USI", "MRN"),
        *("person_id", "PatientName", "METABRIC patient code", "id_patient", "cases.submitter_id", "Study Subject"),
    ],
)
@pytest.mark.parametrize("ids", [np.repeat(range(700, 706), 2), np.repeat(list("ABCDEF"), 2)], ids=["numbers", "text"])
def test_a_patient_column_under_any_usual_name(name, ids):
    assert list(read_pairs(**{name: ids}).obs_names) == SAMPLES[::2]


@pytest.mark.parametrize(
    "name", ["patient age", "pT", "case control", "donor type", "patient sample id", "no of cases"]
)
def test_other_facts_about_patients_are_no_ids(name):
    assert read_pairs(**{name: np.repeat(range(40, 46), 2)}).n_obs == 12


def test_a_column_that_numbers_the_samples_does_not_hide_the_patients():
    assert read_pairs(case_no=range(100, 112), patient_id=np.repeat(list("ABCDEF"), 2)).n_obs == 6


def test_labels_that_repeat_with_the_outcome_are_warned_of():
    assert "same 'bank' always" in made.said(read_pairs(bank=np.repeat(list("ABCDEF"), 2)), "warnings")
    assert not made.said(read_pairs(bank=list("ABCDEF") * 2), "warnings")


USIS = [f"TARGET-20-PAZZZ{letter}" for letter in "ABCDEFGHIJKL"]


@pytest.mark.parametrize("ours", ["{}-09A", "{}-03A-01R", "{}-01", "{}-Sorted-leukemic-09A-01R"])
@pytest.mark.parametrize("theirs", ["{}", "{}-09"])
@pytest.mark.parametrize("spell", [str, lambda name: name.lower().replace("-", ".")])
def test_target_barcodes_join_at_any_length(ours, theirs, spell):
    samples = [spell(ours.format(usi)) for usi in USIS]
    others = [spell(f"{USIS[0]}-{code}") for code in ("02A", "04A", "10A", "14A", "15A", "40A", "50A", "60A")]
    table = made.expression(samples=others + samples, values=np.vstack([VALUES[:8] + 1, VALUES]))
    assert_is_clean(read(table, clinical=made.clinical([theirs.format(usi) for usi in USIS])), samples)


@pytest.mark.parametrize(
    "form",
    [
        "/data/run 3/{}.sorted.bam",
        "C:\\rna\\{}_Aligned.sortedByCoord.out.bam",
        "star/{}/Aligned.out.bam",
        "quants/{}_quant/quant.sf",
        "./{}/star/ReadsPerGene.out.tab",
        "X.data.bam.{}.markdup.bam",
        "results.mapping.{}.hg38.final.bam",
        "{}Aligned.out.bam",
        "{}_S{n}_L001_R1_001.fastq.gz",
        "{}.genes.results",
        "{}_(HG-U133_Plus_2).CEL.gz",
        "{}_TPM",
        "FPKM.{}",
        "{}.AVG_Signal",
    ],
)
@pytest.mark.parametrize("ids", [SAMPLES, [f"TCGA-ZZ-00{n:02}-01A" for n in range(12)]], ids=["plain", "barcodes"])
def test_samples_named_after_files(form, ids):
    files = [form.format(sample, n=12 - number) for number, sample in enumerate(ids)]
    for ours, theirs in ((files, ids), (ids, files)):
        adata = read(made.expression(samples=ours), clinical=made.clinical(theirs)[::-1])
        assert_is_clean(adata, list(adata.obs_names))


def test_the_code_of_a_barcode_in_a_path_counts():
    patients = [f"TCGA-ZZ-00{n:02}" for n in range(12)]
    files = [f"bam/{patients[0]}-11A.bam", *(f"bam/{patient}-01A.bam" for patient in patients)]
    adata = read(made.expression(samples=files, values=VALUES[[5, *range(12)]]), clinical=made.clinical(patients))
    assert_is_clean(adata, [f"{patient}-01A" for patient in patients])


@pytest.mark.parametrize(
    ("files", "ids"),
    [
        ([f"{tissue}/{sample}.bam" for sample in SAMPLES[:6] for tissue in ("normal", "tumor")], SAMPLES),
        ([f"bam/lane_{number}.bam" for number in range(1, 13)], range(1, 13)),
    ],
)
def test_a_shorter_name_is_not_forced(files, ids):
    with pytest.raises(InputError, match="No sample"):
        read(made.expression(samples=files), clinical=made.clinical(list(ids)))
