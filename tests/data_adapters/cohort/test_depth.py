"""Logged or fractional counts are corrected for depth, or warned of. Normalised values are left alone."""

import numpy as np
import pytest
from anndata import AnnData
from scipy import sparse

from data_adapters import normalize, read
from tests.data_adapters import samples as made

RNG = np.random.default_rng(0)
GENES = [f"gene{number}" for number in range(5000)]
DEPTH = np.geomspace(0.5, 2, 12)[:, None]
COUNTS = RNG.poisson(2 ** RNG.normal(RNG.uniform(-2, 11, 5000), 1, (12, 5000)) * DEPTH).astype(float)
CPM = COUNTS / COUNTS.sum(axis=1, keepdims=True) * 1e6
FRACTIONAL = COUNTS * RNG.uniform(0.9, 1.1, COUNTS.shape)


def load(tmp_path, name, values, **options):
    table = made.expression(GENES, values=values)
    return read(made.write(tmp_path / name, table), survival=False, **options)


def warns_of_depth(adata):
    return "library size" in made.said(adata, "warnings")


@pytest.mark.parametrize(
    ("name", "values", "error"),
    [
        ("TCGA-ZZ.htseq_counts.tsv", np.log2(COUNTS + 1), 1e-9),
        ("counts.tsv", np.log2(COUNTS + 1).round(2), 0.01),
        ("log_counts.tsv", np.log1p(COUNTS).astype(np.float32), 1e-4),
        ("raw_counts.tsv", np.log10(COUNTS + 1).round(4), 1e-3),
        ("salmon.merged.gene_counts.tsv", COUNTS * 1.0137, 1e-9),
    ],
)
def test_a_file_that_says_counts_is_corrected(tmp_path, name, values, error):
    adata = load(tmp_path, name, values)
    np.testing.assert_allclose(adata.X, np.log2(CPM + 1), atol=error)
    assert (adata.uns["cohort"]["scale"], warns_of_depth(adata)) == ("counts", False)


@pytest.mark.parametrize("values", [np.log2(COUNTS + 1), np.log1p(COUNTS), FRACTIONAL, np.log2(FRACTIONAL + 1)])
def test_any_other_is_warned_of_and_the_remedy_removes_the_depth(tmp_path, values):
    assert warns_of_depth(load(tmp_path, "values.tsv", values))
    corrected = load(tmp_path, "values.tsv", values, scale="counts")
    np.testing.assert_allclose(corrected.X, np.log2(CPM + 1), atol=0.17)
    in_memory = AnnData(sparse.csr_matrix(values))
    normalize(in_memory, scale="counts")
    np.testing.assert_allclose(in_memory.to_df(), corrected.X, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "values", "scale"),
    [
        ("tpm.tsv", CPM, "linear"),
        ("counts.tsv", np.log2(CPM + 1).round(2), "log"),
        ("counts.tsv", COUNTS / DEPTH * 1.0137, "linear"),
        ("gene_counts_normalized.tsv", COUNTS / DEPTH * 1.0137, "linear"),
        ("star_counts.tsv", np.log2(CPM + 1), "log"),
    ],
)
def test_normalised_values_stay_as_they_are(tmp_path, name, values, scale):
    adata = load(tmp_path, name, values)
    assert (adata.uns["cohort"]["scale"], warns_of_depth(adata)) == (scale, False)


def test_one_new_sample_gets_the_values_that_it_had_in_the_cohort(tmp_path):
    table = made.expression(GENES, values=np.log2(COUNTS + 1))
    alone = read(made.write(tmp_path / "new.star_counts.tsv", table.iloc[:, :1]), survival=False)
    np.testing.assert_allclose(alone.X, np.log2(CPM[:1] + 1))
