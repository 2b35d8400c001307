import anndata
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from aftnet_bio._solver import fit_unpenalised
from aftnet_bio.datasets._simulation import paper_study, recovery, selection_roc, simulate
from aftnet_bio.datasets._simulation.generator import draw_cohort


@pytest.mark.parametrize(("size", "shape", "n_train"), [("weak", (165, 220), 110), ("strong", (413, 1100), 275)])
def test_cohort_has_the_papers_layout(size, shape, n_train, tmp_path):
    simulate(size=size).write_h5ad(tmp_path / "cohort.h5ad")
    adata = anndata.read_h5ad(tmp_path / "cohort.h5ad")
    truth = adata.var["true_coefficient"].to_numpy()
    assert adata.shape == shape
    assert (adata.obs["set"] == "train").sum() == n_train
    assert adata.obs["event"].mean() == pytest.approx(0.7, abs=0.01)
    assert (np.abs(np.r_[truth[:44], -truth[44:88]] - 0.3) <= 0.2).all()
    assert not truth[88:].any()
    assert adata.varp["network"].nnz == 2 * 10 * shape[1] // 11
    assert_array_equal(adata.X, simulate(size=size).X)
    assert (adata.X != simulate(size=size, seed=1).X).all()


@pytest.mark.parametrize(
    ("topology", "hubs", "n_shared"),
    [("non-overlapping", [10] * 8, 0), ("overlapping", [15, 15, 13, 13] + [10] * 4, 16)],
)
def test_genes_follow_their_factors_and_times_the_model(topology, hubs, n_shared):
    cohort = draw_cohort(8000, 8, topology, 0.5, np.random.default_rng(0))
    adjacency = cohort.adjacency.toarray()
    degrees = adjacency.sum(axis=1)
    assert degrees[degrees > 2].tolist() == hubs
    assert (degrees == 2).sum() == n_shared
    targets = np.flatnonzero(degrees <= 2)
    correlations = np.array([np.corrcoef(cohort.X[:, j], cohort.X @ adjacency[j])[0, 1] for j in targets])
    assert_allclose(np.abs(correlations), 0.7, atol=0.03)
    assert np.mean(correlations > 0) == pytest.approx(0.5, abs=0.03)
    fit = fit_unpenalised(cohort.X @ cohort.coef, np.log(cohort.time), cohort.event)
    assert_allclose([fit.intercept, *fit.coef, fit.sigma], [0, 1, 0.5], atol=0.03)


def test_measures_on_a_worked_example():
    truth, estimate = [3, 4, 0, 0, 0], [3, 0, 3, 0, 0]
    expected = {"emse": 5, "pmse": 5, "relative_pmse": 1, "fnr": 1 / 2, "fpr": 1 / 3, "nsr": 2 / 5}
    assert recovery(estimate, truth, np.eye(5)) == pytest.approx(expected)
    assert_allclose(selection_roc([np.zeros(5), estimate, np.ones(5)], truth), [[0, 1 / 3, 1], [0, 1 / 2, 1]])


def test_study_is_near_the_paper_whatever_the_threads():
    study = paper_study(replicates=1)
    assert len(study.table) == 12
    assert abs((study.table["emse"] - study.table["paper_emse"]).mean()) < 0.15
    assert (study.roc.groupby("step")[["fpr", "tpr"]].mean().diff().dropna() >= -0.01).all(axis=None)
    assert (study.roc["tpr"] - study.roc["fpr"]).mean() > 0.1
    pd.testing.assert_frame_equal(study.table, paper_study(replicates=1, n_jobs=2).table, check_exact=True)


@pytest.mark.parametrize("options", [{"topology": "ring"}, {"size": "huge"}, {"sigma": 0}])
def test_unknown_settings_are_refused(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
        simulate(**options)
