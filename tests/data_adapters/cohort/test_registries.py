"""Clinical data as registries and GEOquery give it: in several tables, with later records and further headers."""

import numpy as np
import pandas as pd
import pytest

from data_adapters import InputError, read, read_survival
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, GSM, SAMPLES, TIMES, VALUES, VITAL, assert_is_clean, write

PATIENTS = [f"TCGA-ZZ-00{number:02}" for number in range(12)]
BARCODES = [f"{patient}-01A" for patient in PATIENTS]


def baseline(ids=SAMPLES):
    """The truth, but for a death and a visit that came later."""
    table = made.clinical(ids, vital_status=VITAL, days_to_death=np.where(EVENTS, TIMES, np.nan))
    table["days_to_last_followup"] = np.where(EVENTS, np.nan, TIMES)
    table.iloc[:2] = [["Alive", np.nan, 100], ["Alive", np.nan, 900]]
    return table


def visits(**columns):
    return pd.DataFrame(columns, index=pd.Index([SAMPLES[0], SAMPLES[1], SAMPLES[0], SAMPLES[3]], name="patient_id"))


LATER = visits(
    vital_status=["Alive", "Dead", "Alive", "Alive"],
    days_to_death=["", 1120, "", ""],
    days_to_last_followup=[385, 1000, 200, 50],
)


@pytest.mark.parametrize(
    ("names", "later"),
    [
        (("clinical.tsv", "clinical_follow_up.tsv"), LATER),
        (("patients.tsv", "survival_update.tsv"), LATER),
        (("clinical.tsv", "FollowUp.tsv"), LATER.drop(columns="vital_status")),
        (("clinical.tsv", "visits.tsv"), visits(status=LATER["vital_status"].array, os_weeks=[55, 160, 3, 3])),
        (("clinical.tsv", "follow_up.tsv"), LATER.rename(columns={"days_to_last_followup": "days_to_follow_up"})),
    ],
)
def test_later_deaths_and_visits_are_merged(tmp_path, names, later):
    for name, table in zip(("expression.tsv", *names), (made.expression(), baseline(), later), strict=True):
        write(tmp_path / name, table)
    adata = read(tmp_path)
    assert_is_clean(adata)
    assert not made.said(adata, "warnings")
    assert f"{names[1]}" in set(adata.uns["cohort"]["inputs"]["file"])


def test_a_sheet_of_follow_ups(tmp_path):
    with pd.ExcelWriter(tmp_path / "study.xlsx") as book:
        LATER.to_excel(book, sheet_name="Follow-up")
        baseline().to_excel(book, sheet_name="Baseline")
    assert_is_clean(read(made.expression(), clinical=tmp_path / "study.xlsx"))


@pytest.mark.parametrize(
    ("name", "later", "warning"),
    [
        ("registry.tsv", LATER, "has events for patients whom clinical.tsv censors: 1 (P-02)"),
        ("follow_up.tsv", LATER.assign(days_to_death="", days_to_last_followup=[5, "", 5, 5]), "no time for P-02"),
        ("follow_up.tsv", visits(os_status=[0, 1, 0, 0], os_time=[13, 37, 7, 2]), "may be in another unit"),
    ],
)
def test_a_later_death_that_cannot_be_used_is_warned_of(tmp_path, name, later, warning):
    write(made.write_cohort(tmp_path, outcomes=baseline()) / name, later)
    adata = read(tmp_path)
    assert (adata.obs["event"].sum(), adata.obs["time"].iloc[1]) == (5, 900)
    assert warning in made.said(adata, "warnings")


def test_a_follow_up_table_beside_the_given_one_is_pointed_out(tmp_path):
    write(made.write_cohort(tmp_path, outcomes=baseline()) / "follow_up.tsv", LATER)
    adata = read(made.expression(), clinical=tmp_path / "clinical.tsv")
    assert adata.obs["event"].sum() == 5
    assert "follow_up.tsv was not used, but has events" in made.said(adata, "warnings")
    assert_is_clean(read(made.expression(), clinical=tmp_path))


def test_a_death_in_a_merged_table_s_second_column_is_warned_of(caplog):
    read_survival(baseline().assign(**{"days_to_death.1": np.where(EVENTS, TIMES, np.nan)}))
    assert "'days_to_death.1': 1 (P-02)" in caplog.text


def test_a_follow_up_table_may_be_the_only_one_with_outcomes(tmp_path):
    write(made.write_cohort(tmp_path, outcomes=made.clinical(age=range(50, 62))) / "follow_up.tsv", made.clinical())
    assert_is_clean(read(tmp_path))


def biotab(table, *, cde=True, **saving):
    table = table.rename_axis("bcr_patient_barcode").reset_index().fillna("[Not Available]")
    table.insert(0, "bcr_patient_uuid", [f"0A1B-{patient[-2:]}" for patient in table["bcr_patient_barcode"]])
    headers = pd.DataFrame([table.columns, ["CDE_ID:"] * table.shape[1]][: 1 + cde], columns=table.columns)
    names = {"days_to_death": "death_days_to", "days_to_last_followup": "last_contact_days_to"}
    return pd.concat([headers, table], ignore_index=True).rename(columns=names).to_csv(**saving)


@pytest.mark.parametrize("saving", [{"sep": "\t", "index": False}, {}, {"cde": False, "index": False}])
def test_biotab_tables(tmp_path, saving):
    later = LATER.rename(index=dict(zip(SAMPLES, PATIENTS, strict=True)))
    tables = {
        "patient": baseline(PATIENTS),
        "follow_up_v1.0": later[2:],
        "follow_up_v4.0": later[:2],
        "follow_up_v4.0_nte": later[[]].assign(new_tumor_event_type="Distant Metastasis"),
        "drug": later[[]].assign(pharmaceutical_therapy_drug_name="Sunitinib"),
    }
    for name, table in tables.items():
        write(tmp_path / f"nationwidechildrens.org_clinical_{name}_kirc.txt", biotab(table, **saving))
    adata = read(made.expression(samples=BARCODES), clinical=tmp_path)
    assert_is_clean(adata, BARCODES)
    assert not made.said(adata, "warnings")


@pytest.mark.parametrize("prefix", ["SP", "SA", "DO"])
def test_icgc_tables(tmp_path, prefix):
    donors = [f"DO{number}" for number in range(12)]
    survival_time = [
        time if event or row == 0 else "" for row, (time, event) in enumerate(zip(TIMES, EVENTS, strict=True))
    ]
    donor = {
        "icgc_donor_id": donors,
        "project_code": "ZZ-ZZ",
        "submitted_donor_id": SAMPLES,
        "donor_vital_status": np.where(EVENTS, "deceased", "alive"),
        "disease_status_last_followup": ["progression", "stable", "complete remission"] * 4,
        "donor_age_at_last_followup": range(50, 62),
        "donor_relapse_interval": TIMES[::-1],
        "donor_survival_time": survival_time,
        "donor_interval_of_last_followup": np.array(TIMES) - EVENTS,
    }
    types = ["Normal - tissue adjacent to primary", "Cell line - derived from tumour", "Primary tumour - solid tissue"]
    specimen = {
        "icgc_specimen_id": [f"SP{number}" for number in range(10, 24)],
        "icgc_donor_id": donors[:2] + donors,
        "specimen_type": types + types[2:] * 11,
    }
    sample = {"icgc_sample_id": [f"SA{number}" for number in range(10, 24)]} | specimen
    del sample["specimen_type"]
    for name, columns in {"donor": donor, "specimen": specimen, "sample": sample}.items():
        write(tmp_path / "icgc" / f"{name}.tsv", pd.DataFrame(columns).to_csv(sep="\t", index=False))
    ids = donors if prefix == "DO" else [f"{prefix}{number}" for number in range(10, 24)]
    table = made.expression(samples=ids, values=VALUES[[5, 6, *range(12)][-len(ids) :]])
    adata = read(table, clinical=tmp_path / "icgc")
    assert_is_clean(adata, ids[-12:])
    assert (adata.uns["cohort"]["time_unit"], made.said(adata, "warnings")) == ("days", "")
    if prefix != "DO":
        with pytest.raises(InputError, match="donors, specimens and samples into one folder"):
            read(table, clinical=tmp_path / "icgc" / "donor.tsv")
    write(tmp_path / "icgc" / "expression.tsv", table)
    assert_is_clean(read(tmp_path / "icgc"), ids[-12:])
    assert_is_clean(read(tmp_path / "icgc", clinical=tmp_path / "icgc" / "donor.tsv"), ids[-12:])


def pdata(**columns):
    known = {"title": SAMPLES, "geo_accession": GSM, "status": "Public on Jan 01 2020", "contact_state": "ZZ"}
    return pd.DataFrame(known | {"data_row_count": 8} | columns, index=GSM)


KEYED = [
    [f"os days: {time}", f"status (0=dead, 1=alive): {1 - event}"] for time, event in zip(TIMES, EVENTS, strict=True)
]
# A sample that lacks a characteristic has the next one in its place.
RAGGED = np.array([["age: 50", *row] if number % 2 else [*row, ""] for number, row in enumerate(KEYED)]).T


@pytest.mark.parametrize(
    "table",
    [
        pdata(**{"os days:ch1": TIMES, "status:ch1": VITAL}),
        pdata(**{"os days:ch1": TIMES, "status:ch1": VITAL}).rename(columns=lambda name: name.title()),
        pdata(**{"os.days.ch1": TIMES, "status.ch1": VITAL}),
        pdata(**{"os days:ch2": TIMES, "os event:ch2": EVENTS}),
        pdata(
            **dict(zip(["characteristics_ch1", "characteristics_ch1.1", "characteristics_ch1.2"], RAGGED, strict=True))
        ),
        pdata(characteristics_ch1=["; ".join(row) for row in KEYED]),
    ],
)
def test_a_saved_pdata(tmp_path, table):
    write(tmp_path / "GSE1.csv", table.to_csv())
    write(tmp_path / "values.tsv", made.expression(samples=GSM))
    assert_is_clean(read(tmp_path), GSM)
    assert_is_clean(read(made.expression(), clinical=table))
    assert_is_clean(read(table.join(made.expression(samples=GSM).T).filter(regex="(?i)^(?!data_row_count)")), GSM)


def test_a_column_of_pdata_is_named_with_or_without_its_channel():
    table = pdata(**{"tage:ch1": TIMES, "tod:ch1": EVENTS})
    for ending in ("", ":ch1"):
        made.assert_has_outcome(read_survival(table, time=f"tage{ending}", event=f"tod{ending}"))
