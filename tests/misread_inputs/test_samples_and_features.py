"""Samples and features that are not what they seem, each in the saved case and in others of its kind."""

import numpy as np
import pandas as pd
import pytest

import pathways
from data_adapters import read
from tests.misread_inputs.harness import CASES, figures, load
from tests.support.cohorts import aftnet


def warnings(adata):
    return " ".join(adata.uns["cohort"]["warnings"])


def left_out(adata):
    return adata.uns["cohort"]["exclusions"]["id"].tolist()


def read_alone(table, tmp_path, **options):
    table.to_csv(tmp_path / "table.csv")
    return read(tmp_path / "table.csv", survival=False, offline=True, **options)


@pytest.fixture
def logged():
    """Genes by samples."""
    return pd.read_csv(CASES / "one-profile-two-patients" / "expr.csv", index_col=0).drop(columns="P02")


def test_a_failed_library_in_logged_data():
    adata = load("empty-logged-sample")
    assert (figures(adata), left_out(adata)) == ((29, 20, 1062, 24), ["P05"])


@pytest.mark.parametrize(("floor", "n_detected"), [(0, 5), (-9.97, 0), (3.2, 0)])
def test_a_failed_library_has_any_floor_and_may_have_a_few_reads(logged, tmp_path, floor, n_detected):
    logged.iloc[n_detected:, 3] = floor
    assert left_out(read_alone(logged, tmp_path)) == [logged.columns[3]]


def test_rarely_expressed_genes_may_all_be_zero(logged, tmp_path):
    panel = logged.iloc[:6].where(np.random.default_rng(0).random((6, 29)) < 0.3, 0)
    adata = read_alone(panel, tmp_path)
    assert (panel == 0).all().any()
    assert adata.n_obs == 29
    assert not np.isnan(adata.X).any()


def test_one_profile_under_two_patients(logged, tmp_path):
    assert "1 (P01 and P02)" in warnings(load("one-profile-two-patients"))
    assert not warnings(read_alone(logged, tmp_path))


def test_nanostring_controls_are_no_genes_and_not_in_the_library_size():
    adata = load("nanostring-controls")
    assert left_out(adata) == ["POS_A", "POS_B", "POS_C", "NEG_A", "NEG_B"]
    assert adata.var["original_id"].tolist() == adata.var_names.tolist()
    np.testing.assert_allclose((2**adata.X - 1).sum(axis=1), 1e6)


@pytest.mark.parametrize("control", ["ERCC-00002", "ERCC.00130", "POS_A(128)", "NEG_H", "SIRV101"])
def test_controls_are_known_by_name(logged, tmp_path, control):
    table = logged.iloc[:20].rename(index={logged.index[0]: control, logged.index[1]: "ERCC1"})
    assert left_out(read_alone(table, tmp_path)) == [control]


def test_proteomics_zeros_are_missing():
    adata = load("proteomics-zeros")
    assert figures(adata)[:2] == (30, 22)
    assert (adata.uns["cohort"]["scale"], np.isnan(adata.X).sum()) == ("linear", 50)
    assert "not quantified" in warnings(adata)


def test_zeros_among_logged_intensities_are_missing_and_lfq_is_preferred(logged, tmp_path):
    lfq = (logged + 15).mask(np.random.default_rng(0).random(logged.shape) < 0.1, 0)
    table = pd.concat(
        [logged.add_prefix("Intensity "), logged.add_prefix("iBAQ "), lfq.add_prefix("LFQ intensity ")], axis=1
    )
    adata = read_alone(table, tmp_path)
    assert adata.obs_names.tolist() == logged.columns.tolist()
    np.testing.assert_allclose(adata.X, lfq.mask(lfq == 0).T)


def test_zeros_beside_small_counts_are_real(logged, tmp_path):
    counts = (2 ** (logged - 5)).round()
    assert (counts == 0).any(axis=None)
    assert not np.isnan(read_alone(counts, tmp_path).X).any()


@pytest.mark.parametrize(("name", "is_clinical"), [("PI", True), ("ROR", True), ("MET", False)])
def test_a_score_column_is_no_gene_or_is_named(tmp_path, name, is_clinical):
    table = pd.read_csv(CASES / "score-column-as-gene" / "cohort.csv").rename(columns={"PI": name})
    table.to_csv(tmp_path / "cohort.csv", index=False)
    adata = read(tmp_path / "cohort.csv", offline=True)
    assert is_clinical or f": {name}." in warnings(adata)
    assert (name in adata.obs, adata.n_vars) == (is_clinical, 13 - is_clinical)


def test_one_cell_does_not_turn_the_scale(tmp_path):
    folder, risks = CASES / "one-cell-turns-scale", []
    for name in ("clean", "new"):
        result = aftnet(
            "predict", folder / "panel.json", folder / f"{name}.csv", "--offline", "--out", tmp_path / f"{name}.tsv"
        )
        risks.append(pd.read_csv(tmp_path / f"{name}.tsv", sep="\t", index_col=0)["risk"].drop("T01"))
    pd.testing.assert_series_equal(*risks)
    assert "999" in result.output


@pytest.mark.parametrize(("n_samples", "cell"), [(1, 999), (10, 723), (10, 9999), (10, -999)])
def test_a_stray_cell_is_named(logged, tmp_path, n_samples, cell):
    table = logged.iloc[:8, :n_samples].copy()
    table.iloc[0, 0] = cell
    adata = read_alone(table, tmp_path)
    assert adata.uns["cohort"]["scale"] == "log"
    assert f"value {cell} " in warnings(adata)


def test_a_score_that_no_edge_has():
    graph = pathways.load_network(CASES / "biogrid-dash-score" / "net.txt")
    assert [weight for *_, weight in graph.edges(data="weight", default=1)] == [1] * 5
