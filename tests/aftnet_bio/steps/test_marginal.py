import numpy as np
from aftnet_bio._discovery.marginal import marginal_q
from scipy.stats import norm
from statsmodels.stats.multitest import multipletests

import aftnet_bio as aft
from aftnet_bio._fitting.screening import association_scores
from aftnet_bio._fitting.settings import Settings
from aftnet_bio._fitting.study import Draw
from aftnet_bio._results.study import study_of
from tests.support import cohorts


def normal_q(z):
    return multipletests(2 * norm.sf(np.abs(z)), method="fdr_bh")[1]


def test_it_is_the_normal_q_value_where_the_normal_law_holds():
    adata, rng = cohorts.cohort(1000), np.random.default_rng(0)
    adata.X = rng.normal(size=adata.shape)
    adata.obs["time"] = np.exp(0.07 * adata.X[:, :30].sum(axis=1) + rng.normal(size=1000))
    adata.obs["event"] = True
    adata.X[:, -1] = 5
    aft.pp.network(adata, "none")
    aft.tl.fit(adata, distribution="lognormal", preset="paper")
    q = adata.var["aftnet_marginal_q"].to_numpy()
    assert (q < 0.1).sum() >= 10
    np.testing.assert_allclose(q[:-1], normal_q(adata.var["aftnet_association"][:-1]), atol=0.025)
    assert q[-1] == 1


def test_skewed_noise_passes_no_more_often_than_stated():
    adata, rng, found = cohorts.cohort(80), np.random.default_rng(0), []
    for _ in range(100):
        adata.X = rng.gamma(0.3, size=adata.shape)
        adata.obs["time"], adata.obs["event"] = rng.lognormal(size=80), np.arange(80) < 25
        study = study_of(adata, Settings(), np.ones(adata.n_vars))
        [z] = association_scores(study.design, [Draw(study.design.rows, study.design.rows)])
        found.append([marginal_q(study, z).min() <= 0.1, normal_q(z).min() <= 0.1])
    ours, by_the_normal_law = np.sum(found, axis=0)
    assert ours <= 16 < by_the_normal_law  # 10 are expected, with a standard deviation of 3
