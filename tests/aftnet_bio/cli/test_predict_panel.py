"""Scoring a table that holds only the panel's genes."""

import json

import anndata
import numpy as np
import pytest

import aftnet_bio as aft
from tests.support import cohorts, studies
from tests.support.cohorts import aftnet, table


def counts_of(n, seed):
    """With a thousand further genes, so that the panel's say nothing of the library's size."""
    adata, rng = cohorts.cohort(n, seed), np.random.default_rng(seed)
    means = np.hstack([2**adata.X, np.full((n, 1000), 300)]) * rng.uniform(0.5, 2, (n, 1))
    counts = anndata.AnnData(rng.poisson(means).astype(float), obs=adata.obs)
    counts.var_names = [*adata.var_names, *(f"other{number}" for number in range(1000))]
    return counts


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    adata = counts_of(120, 0)
    aft.pp.normalize(adata)
    aft.tl.panel(studies.fitted(adata), 12)
    path = tmp_path_factory.mktemp("panel") / "panel.json"
    path.write_text(json.dumps(aft.get.model(adata, panel=True)))
    return path


@pytest.fixture(scope="module")
def new(model):
    """The panel's counts and counts per million, and the risks that the whole table gives."""
    adata, genes = counts_of(20, 1), [each["gene"] for each in aft.read_model(model)["genes"]]
    counts = adata.to_df().copy()
    aft.pp.normalize(adata)
    aft.tl.predict(adata, model)
    return counts[genes].astype(int), 1e6 * counts.div(counts.sum(axis=1), axis=0)[genes], adata.obs["aftnet_risk"]


@pytest.fixture
def predict(model, tmp_path):
    def run(values, *options, exit_code=0):
        values.to_csv(tmp_path / "new.csv")
        return aftnet(
            "predict", model, tmp_path / "new.csv", "--out", tmp_path / "risks.tsv", *options, exit_code=exit_code
        )

    return run


@pytest.mark.parametrize("n_patients", [1, 20])
@pytest.mark.parametrize("genes_in", ["rows", "columns"])
@pytest.mark.parametrize("scale", ["log", "linear"])
def test_normalised_values_get_the_risks_of_the_whole_table(new, predict, tmp_path, scale, genes_in, n_patients):
    values = (np.log2(new[1] + 1) if scale == "log" else new[1])[:n_patients]
    printed = predict(values.T if genes_in == "rows" else values).stderr
    np.testing.assert_allclose(table(tmp_path / "risks.tsv")["risk"], new[2][:n_patients], atol=1e-9)
    assert "Library sizes" not in printed


@pytest.mark.parametrize("n_patients", [1, 20])
def test_raw_counts_are_refused_with_the_normalisation_that_is_missing(new, predict, tmp_path, n_patients):
    printed = predict(new[0][:n_patients].T, exit_code=1).stderr
    assert "raw counts of only 12 genes" in printed
    assert "as in training: log2(CPM + 1)" in printed
    assert not (tmp_path / "risks.tsv").exists()


def test_whole_numbers_that_are_normalised_can_be_named_so(new, predict, tmp_path):
    assert "--scale linear" in predict(new[1].round().T, exit_code=1).stderr
    predict(new[1].round().T, "--scale", "linear")
    np.testing.assert_allclose(table(tmp_path / "risks.tsv")["risk"], new[2], atol=0.01)


def test_counts_scaled_within_their_cohort_get_a_warning(new, predict):
    assert "depth was estimated from only 12 genes" in predict(new[0].T, "--scaling", "cohort").stderr


def test_one_patient_on_another_scale_is_refused(new, predict):
    assert "on another scale" in predict(np.log10(new[1][:1]).T, exit_code=1).stderr
