"""Rows and columns of a matrix that are neither genes nor samples."""

import numpy as np
import pandas as pd
import pytest

from data_adapters import InputError, read
from tests.data_adapters import samples as made
from tests.data_adapters.samples import EVENTS, GENES, SAMPLES, TIMES, VALUES, assert_is_clean, write

P_VALUES = np.random.default_rng(1).uniform(size=VALUES.shape).round(3)


def interleaved(*measures):
    """A table with a column for each sample in each pair of a name's form and its values."""
    names = [form.format(sample, n=n) for n, sample in enumerate(SAMPLES) for form, _ in measures]
    return made.expression(samples=names, values=np.stack([values for _, values in measures], axis=1).reshape(-1, 8))


@pytest.mark.parametrize(
    ("signal", "statistics"),
    [
        ("{}", ["Detection Pval"]),
        ("{}", ["Detection.Pval.{n}"]),
        ("{}", ["Detection Pval...{n}"]),
        ("{}", ["{}_p.value"]),
        ("{}", ["X.{n}"]),
        ("{}.AVG_Signal", ["{}.Detection.Pval", "{}.BEAD_STDERR", "{}.Avg_NBEADS"]),
        ("AVG_Signal-{}", ["Detection-{}", "MIN_Signal-{}"]),
        ("{}_TPM", ["{}_FPKM", "{}_length"]),
    ],
)
def test_statistics_beside_each_sample(signal, statistics):
    table = interleaved((signal, VALUES), *((form, P_VALUES) for form in statistics))
    assert_is_clean(read(table, clinical=made.clinical()))
    assert list(read(table, survival=False).obs_names) == SAMPLES


def test_counts_beat_other_measures():
    counts = (2**VALUES).round()
    adata = read(interleaved(("{}_fpkm", VALUES), ("{}_count", counts)), clinical=made.clinical())
    np.testing.assert_allclose(adata.X, np.log2(counts / counts.sum(axis=1, keepdims=True) * 1e6 + 1))


@pytest.mark.parametrize("name", ["X", "Unnamed: 0", "rowMeans", "Grand.Total", "sd", "mean_expression"])
def test_row_numbers_and_summaries_are_no_samples(name):
    assert list(read(made.expression().assign(**{name: range(1, 9)}), survival=False).obs_names) == SAMPLES


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    "name",
    [
        "X__no_feature",
        "X..too_low_aQual",
        "--alignment-not-unique",
        "N.noFeature",
        "n_ambiguous",
        "Unassigned_Ambiguity",
        "Total.counts",
        "lib.size",
    ],
)
def test_counting_summaries_stay_out_of_the_library_size(name, transposed):
    counts = (2**VALUES).round()
    table = made.expression([*GENES, name], values=np.column_stack([counts, range(10**6, 13 * 10**6, 10**6)]))
    adata = read(table.T.rename_axis("sample") if transposed else table, clinical=made.clinical())
    np.testing.assert_allclose(adata.X, np.log2(counts / counts.sum(axis=1, keepdims=True) * 1e6 + 1))


def gct(about_samples, about_genes, n_samples=12):
    table = pd.concat([pd.DataFrame(about_samples, index=SAMPLES).T, made.expression()]).rename_axis("id")
    for position, (name, values) in enumerate(about_genes.items()):
        table.insert(position, name, ["na"] * len(about_samples) + list(values))
    return f"#1.3\n8\t{n_samples}\t{len(about_genes)}\t{len(about_samples)}\n" + table.to_csv(sep="\t")


@pytest.mark.parametrize("about_genes", [{}, {"Description": GENES}, {"rank": range(100, 108), "is_lm": [0, 1] * 4}])
@pytest.mark.parametrize("about_samples", [{}, {"CRP": TIMES, "q7": VALUES[:, 0], "figo": [1, 2, "3b"] * 4}])
def test_gct_declares_its_metadata(tmp_path, about_samples, about_genes):
    adata = read(write(tmp_path / "a.gct", gct(about_samples, about_genes)), clinical=made.clinical())
    assert_is_clean(adata)
    assert set(about_samples) <= set(adata.obs)
    assert_is_clean(read(write(tmp_path / "b.gct", gct({"os_days": TIMES, "os": EVENTS} | about_samples, about_genes))))


def test_a_gct_file_whose_counts_are_wrong_is_refused(tmp_path):
    with pytest.raises(InputError, match="declares 14 columns"):
        read(write(tmp_path / "a.gct", gct({}, {}, n_samples=13)), survival=False)


def test_metadata_rows_that_have_lost_their_declaration(tmp_path):
    text = gct({"tumor.purity": P_VALUES[:, 0], "age": range(50, 62), "figo": [1, 2, 3] * 4}, {}).split("\n", 2)[2]
    adata = read(write(tmp_path / "saved.tsv", text), clinical=made.clinical())
    assert_is_clean(adata)
    assert adata.obs["age"].tolist() == list(range(50, 62))


@pytest.mark.parametrize("layout", ["columns", "rows", "no outcome"])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("TP53_mut", [0] * 11 + ["R175H"]),
        ("brca1_mut", [0] * 12),
        ("HER2", [0, 1, 1, "2+"] * 3),
        ("BRAF", [0] * 10 + ["V600E"] * 2),
        ("ki67_ihc", [*range(5, 60, 5), "<5"]),
    ],
)
def test_text_among_the_numbers_of_a_covariate(name, values, layout):
    table = made.clinical().join(made.expression().T).assign(**{name: values})
    if layout == "no outcome":
        adata = read(table.iloc[:, 2:], clinical=made.clinical())
    else:
        adata = read(table.T if layout == "rows" else table)
    assert_is_clean(adata)
    assert name in adata.obs


@pytest.mark.parametrize("name", ["BRAF", "braf", "akt1", "200001_at"])
def test_text_among_the_values_of_a_gene_is_still_an_error(name):
    with pytest.raises(InputError, match=r"'7\.1x'.* is not a number"):
        read(made.clinical().join(made.expression().T).assign(**{name: [*VALUES[1:, 0], "7.1x"]}))


@pytest.mark.parametrize("twin", [[0] * 12, [0] * 11 + [np.nan], [0] * 11 + [0.1], [-9.97] * 12])
@pytest.mark.parametrize("step", [1, -1])
def test_a_silent_twin_does_not_dilute_its_gene(twin, step):
    twins = np.column_stack([VALUES[:, 0], twin])[:, ::step]
    adata = read(made.expression(["TP53", *GENES], values=np.hstack([twins, VALUES[:, 1:]])), clinical=made.clinical())
    assert_is_clean(adata)
    assert made.exclusions(adata, "gene") == {"TP53": "zero or constant; its gene has other rows"}
