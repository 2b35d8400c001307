"""Folders and archives, in the layouts of the TCGA portals."""

import gzip
import shutil

import numpy as np
import pandas as pd
import pytest

from data_adapters import InputError, read, read_survival
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, GENES, SAMPLES, TIMES, VALUES, VITAL, assert_is_clean, write

PATIENTS = [f"TCGA-A3-33{number:02}" for number in range(12)]
TUMOURS = [f"{patient}-01" for patient in PATIENTS]
DEATH, FOLLOW_UP = ([t if e == flag else "'--" for t, e in zip(TIMES, EVENTS, strict=True)] for flag in (1, 0))
COUNTS = (2**VALUES).astype(int)
ENSEMBL = [f"ENSG00000{n}.7" for n in ["141510", "146648", "136997", "091831", "141736", "012048", "133703", "171862"]]


def pack(folder, kind="gztar", to=None):
    archive = shutil.make_archive(to or folder, kind, folder.parent, folder.name)
    shutil.rmtree(folder)
    return archive


def facts(adata):
    return adata.uns["cohort"]["format"], adata.uns["cohort"]["time_unit"]


@pytest.mark.parametrize("kind", ["gztar", "zip", "tar"])
def test_an_archive_of_two_tables(tmp_path, kind):
    write(tmp_path / "study/README.md", "About")
    write(tmp_path / "study/original/values.tsv", made.expression() + 1)
    adata = read(archive := pack(made.write_cohort(tmp_path / "study"), kind))
    assert_is_clean(adata)
    assert [str(tmp_path / name) for name in adata.uns["cohort"]["inputs"]["file"]] == [archive]


def test_a_workbook_of_two_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "study.xlsx") as book:
        made.clinical().to_excel(book, sheet_name="Patients")
        made.expression().to_excel(book, sheet_name="Values")
    assert_is_clean(read(tmp_path / "study.xlsx"))


def test_a_folder_with_rival_tables_asks(tmp_path):
    made.write_cohort(tmp_path)
    rival = write(tmp_path / "expression_2.tsv", made.expression())
    with pytest.raises(InputError, match=r"several tables.*expression.tsv, expression_2.tsv"):
        read(tmp_path)
    assert_is_clean(read(rival, clinical=tmp_path))
    write(tmp_path / "clinical_2.tsv", made.clinical())
    with pytest.raises(InputError, match=r"several tables with survival.*clinical="):
        read(rival, clinical=tmp_path)


def test_what_is_absent_is_named(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path / "typo.tsv")
    with pytest.raises(InputError, match="holds no expression table"):
        read(tmp_path)
    with pytest.raises(InputError, match=r"no survival data.*clinical="):
        read(write(tmp_path / "values.tsv", made.expression()))


def test_xena(tmp_path):
    write(tmp_path / "HiSeqV2", made.expression(samples=TUMOURS).rename_axis("sample"))
    write(tmp_path / "KIRC_survival.txt", made.clinical(TUMOURS, _PATIENT=PATIENTS, OS=EVENTS, **{"OS.time": TIMES}))
    older = made.clinical(TUMOURS, vital_status=VITAL, days_to_last_followup=7, age=range(12))
    write(tmp_path / "KIRC_clinicalMatrix", older.rename_axis("sampleID"))
    assert_is_clean(adata := read(tmp_path), TUMOURS)
    assert (facts(adata), adata.obs["age"].tolist()) == (("UCSC Xena", "days"), list(range(12)))


def test_linkedomics(tmp_path):
    dotted = [patient.replace("-", ".") for patient in PATIENTS]
    pairs = [f"{time},{event}" for time, event in zip(TIMES, EVENTS, strict=True)]
    table = made.clinical(dotted, years_to_birth=60, overall_survival=TIMES, status=EVENTS, overallsurvival=pairs)
    write(tmp_path / "Human__TCGA_KIRC__MS__Clinical__Firehose.tsi", table.T.rename_axis("attrib_name"))
    values = made.expression(samples=dotted).rename_axis("attrib_name").to_csv(sep="\t")
    write(tmp_path / "Human__TCGA_KIRC__UNC__RNAseq__RSEM_log2.cct.gz", gzip.compress(values.encode()))
    assert_is_clean(adata := read(tmp_path), dotted)
    assert facts(adata) == ("LinkedOmics", "days")


def test_firehose(tmp_path):
    aliquots = [f"{tumour}A-01R-0864-07" for tumour in TUMOURS]
    ids = [f"{g}|{n}" for g, n in zip(GENES, [7157, 1956, 4609, 2099, 2064, 672, 3845, 5728], strict=True)]
    table = made.expression(ids, aliquots, 2**VALUES - 1)
    second_header = pd.DataFrame("normalized_count", ["gene_id"], aliquots)
    write(
        tmp_path / "rnaseq/KIRC.RSEM_genes_normalized.data.txt",
        pd.concat([second_header, table]).rename_axis("Hybridization REF"),
    )
    columns = {"Composite Element REF": "value", "vital_status": EVENTS, "days_to_death": DEATH}
    picked = made.clinical([patient.lower() for patient in PATIENTS], **columns, days_to_last_followup=FOLLOW_UP)
    write(tmp_path / "clin/KIRC.clin.merged.picked.txt", picked.T.rename_axis("Hybridization REF"))
    for name in ("rnaseq", "clin"):
        write(tmp_path / name / "MANIFEST.txt", "d41d8cd9 file\n")
        pack(tmp_path / name)
    assert_is_clean(adata := read(tmp_path), aliquots)
    assert facts(adata) == ("Firehose", "days")


@pytest.fixture
def study(tmp_path):
    """A cBioPortal study whose samples are linked to patients only by its sample file."""
    folder, patients = tmp_path / "study", [f"MB-{number}" for number in range(12, 0, -1)]
    status = ["1:DECEASED" if event else "0:LIVING" for event in EVENTS]
    tables = {
        "patient": pd.DataFrame({"PATIENT_ID": patients, "OS_STATUS": status, "OS_MONTHS": TIMES})[::-1],
        "sample": pd.DataFrame({"PATIENT_ID": patients, "SAMPLE_ID": SAMPLES, "GRADE": 2}),
    }
    for name, table in tables.items():
        comments = "#Patient\tOverall Survival Status\tMonths\n" * 2 + "#STRING\tSTRING\tNUMBER\n#1\t1\t1\n"
        write(folder / f"data_clinical_{name}.txt", comments + table.to_csv(sep="\t", index=False))
    for name, kind, shift in (
        ("array", "MRNA_EXPRESSION", 0),
        ("array_zscores", "MRNA_EXPRESSION", 1),
        ("acgh", "CNA", 2),
    ):
        write(folder / f"data_{name}.txt", made.expression().rename_axis("Hugo_Symbol") - shift)
        write(folder / f"meta_{name}.txt", f"genetic_alteration_type: {kind}\ndata_filename: data_{name}.txt\n")
    return folder


def test_cbioportal_folder_file_and_archive(study):
    assert_is_clean(read(study))
    assert_is_clean(read(study / "data_array.txt", clinical=study))
    assert_is_clean(read(study, clinical=study / "data_clinical_patient.txt"))
    assert_is_clean(adata := read(pack(study)))
    assert (facts(adata), set(adata.obs["GRADE"])) == (("cBioPortal", "months"), {2})


def test_copy_numbers_are_never_taken_for_expression(study):
    for path in study.glob("data_array*"):
        path.unlink()
    with pytest.raises(InputError, match="no expression table"):
        read(study)


def star(counts):
    rows = [f"{i}\t{g}\tprotein_coding\t{c}\t1\t2\t3.5\n" for i, g, c in zip(ENSEMBL, GENES, counts, strict=True)]
    header = "gene_id\tgene_name\tgene_type\tunstranded\tstranded_first\tstranded_second\ttpm_unstranded\n"
    return f"# gene-model: GENCODE v36\n{header}N_unmapped\t\t\t9999\t9999\t9999\t\n{''.join(rows)}"


def htseq(counts):
    rows = "".join(f"{gene}\t{count}\n" for gene, count in zip(ENSEMBL, counts, strict=True))
    return gzip.compress(f"{rows}__no_feature\t9999\n".encode())


def gdc_download(folder, render, ending):
    # The names of the files sort against the order of the samples.
    names = [f"{99 - number}f.{ending}" for number in range(12)]
    for number, name in enumerate(names):
        write(folder / f"gdc_download/id{number:02}" / name, render(COUNTS[number]))
    sheet = {"File ID": [f"id{n:02}" for n in range(12)], "File Name": names, "Case ID": PATIENTS, "Sample ID": TUMOURS}
    write(folder / "gdc_sample_sheet.2025-01-01.tsv", pd.DataFrame(sheet)[::-1].to_csv(sep="\t", index=False))


def gdc_clinical(folder, layout):
    cases = {"case_id": [f"uuid-{number}" for number in range(12)], "submitter_id": PATIENTS}
    if layout == "old":
        table = pd.DataFrame(
            cases | {"vital_status": VITAL, "days_to_death": DEATH, "days_to_last_follow_up": FOLLOW_UP}
        )
        rows = pd.concat([table.assign(stage="I")] * 2)
    else:
        table = pd.DataFrame(cases).add_prefix("cases.")
        visits = [table.assign(**{"follow_ups.days_to_follow_up": days}) for days in (3, FOLLOW_UP, "'--")]
        write(folder / "follow_up.tsv", pd.concat(visits).to_csv(sep="\t", index=False))
        table["demographic.vital_status"], table["demographic.days_to_death"] = VITAL, DEATH
        table["diagnoses.days_to_last_follow_up"] = "'--"
        primary = "diagnoses.diagnosis_is_primary_disease"
        rows = pd.concat(
            [table.assign(**{primary: flag, "stage": stage}) for flag, stage in (("false", "X"), ("true", "I"))]
        )
    write(folder / "clinical.tsv", rows.to_csv(sep="\t", index=False))
    write(folder / "exposure.tsv", "case_id\tyears_smoked\nuuid-1\t3\n")


@pytest.mark.parametrize(
    ("render", "ending", "layout"),
    [
        (star, "rna_seq.augmented_star_gene_counts.tsv", "2025"),
        (lambda counts: star(counts).replace("\t", ";"), "csv", "2025"),
        (htseq, "htseq.counts.gz", "old"),
    ],
)
def test_gdc_download_as_it_comes(tmp_path, render, ending, layout):
    gdc_download(tmp_path, render, ending)
    gdc_clinical(tmp_path / "clinical.cart", layout)
    pack(tmp_path / "gdc_download")
    made.assert_has_outcome(read_survival(pack(tmp_path / "clinical.cart")))
    adata = read(tmp_path)
    assert (list(adata.obs_names), list(adata.var_names), set(adata.obs["stage"])) == (TUMOURS, GENES, {"I"})
    np.testing.assert_allclose(adata.X, np.log2(COUNTS / COUNTS.sum(axis=1, keepdims=True) * 1e6 + 1))
    made.assert_has_outcome(adata.obs)


def test_gdc_clinical_without_its_follow_ups_is_refused(tmp_path):
    gdc_clinical(tmp_path, "2025")
    with pytest.raises(InputError, match="none of the 6 censored patients has a time"):
        read_survival(tmp_path / "clinical.tsv")


@pytest.mark.parametrize(
    ("content", "cause"),
    [(htseq(COUNTS[0])[:-9], "truncated"), (f"{ENSEMBL[0]}\t5\n", "list different genes"), ("", "holds no counts")],
)
def test_one_bad_file_of_counts_stops_the_reading(tmp_path, content, cause):
    gdc_download(tmp_path, htseq, "htseq.counts.gz")
    write(tmp_path / "gdc_download/id03/96f.htseq.counts.gz", content)
    with pytest.raises(InputError, match=cause):
        read(tmp_path, survival=False)


def test_counts_without_a_sample_sheet_say_so(tmp_path):
    gdc_download(tmp_path, htseq, "htseq.counts.gz")
    gdc_clinical(tmp_path, "old")
    next(tmp_path.glob("gdc_sample_sheet*")).unlink()
    with pytest.raises(InputError, match="sample sheet"):
        read(tmp_path)
