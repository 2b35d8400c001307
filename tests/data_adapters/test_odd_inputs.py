"""Made-up files in layouts that users have reported, each with its right result."""

from pathlib import Path

import numpy as np
import pytest

from data_adapters import read
from tests.data_adapters.samples import said

FOLDER = Path(__file__).parent / "odd_inputs"
USUAL = (12, 5, 9161, 10)


def load(source, clinical=None, **options):
    return read(FOLDER / source, clinical=clinical and (FOLDER / source).parent / clinical, **options)


def figures(adata):
    return adata.n_obs, adata.obs["event"].sum(), adata.obs["time"].sum(), adata.n_vars


@pytest.mark.parametrize(
    ("source", "clinical", "expected"),
    [
        ("follow-up-table/data", None, (12, 7, 9751, 10)),
        ("detection-pval-columns", None, USUAL),
        ("biotab-three-headers", None, USUAL),
        ("geoquery-pdata/expr.tsv", "clinical.tsv", USUAL),
        ("geoquery-pdata/expr.tsv", "clinical_old.tsv", USUAL),
        *(("plain-status-words/expr.tsv", f"{name}.tsv", USUAL) for name in "abc"),
        ("spaced-thousands", None, (24, 14, 36835, 12)),
    ],
)
def test_figures(source, clinical, expected):
    adata = load(source, clinical)
    assert (figures(adata), said(adata, "warnings")) == (expected, "")


@pytest.mark.parametrize("clinical", ["clinical.tsv", "clinical_patient.tsv"])
def test_target_keeps_its_primary_samples(clinical):
    adata = load("target-sample-codes/expr.tsv", clinical)
    assert (figures(adata), {name[-3:] for name in adata.obs_names}) == (USUAL, {"09A"})


@pytest.mark.parametrize(
    ("odd", "clean"),
    [
        (("patient-column/expr.tsv", "clinical.tsv"), ("patient-column/expr.tsv", "control.tsv")),
        (("rds-file/cohort.rds",), ("rds-file/table.tsv",)),
        [(f"logged-counts-depth/{name}_counts.tsv", "TCGA-ZZ.survival.tsv") for name in ("TCGA-ZZ.star", "raw")],
    ],
)
def test_same_as_the_clean_file(odd, clean):
    ours, theirs = load(*odd), load(*clean)
    assert figures(ours) == USUAL
    assert ours.to_df().equals(theirs.to_df())


def test_scaled_counts_are_warned_of_and_the_remedy_works():
    files = "logged-counts-depth/scaled_counts.tsv", "TCGA-ZZ.survival.tsv"
    assert 'scale="counts"' in said(load(*files), "warnings")
    raw = load("logged-counts-depth/raw_counts.tsv", files[1])
    np.testing.assert_allclose(load(*files, scale="counts").X, raw.X, atol=1e-4)


def test_gct_metadata():
    adata = load("gct13-metadata-rows")
    assert (figures(adata), adata.to_df().loc["P01", "TP53"], adata.obs["age"].iloc[0]) == (USUAL, 8.47, 50)


def test_a_second_row_of_zeros():
    adata = load("zero-twin")
    assert (adata.n_vars, adata.to_df().loc["P01", "CD99"]) == (11, 10.89)


def test_the_living_with_a_day_of_death():
    adata = load("alive-with-death-day")
    assert figures(adata) == USUAL
    assert "(P02, P04)" in said(adata, "warnings")


def test_mutation_columns():
    adata = load("mutation-columns")
    assert figures(adata) == USUAL
    assert {"tp53_mut", "pten_mut"} <= set(adata.obs)


def test_serial_dates():
    assert figures(load("serial-dates", dates="diagnosis_date,last_date", event="status")) == (24, 14, 35261, 12)
