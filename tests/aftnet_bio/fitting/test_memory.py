import pandas as pd

import aftnet_bio as aft
from aftnet_bio._fitting import design, ridge
from aftnet_bio._results import last_study


def analysed():
    last_study.forget()
    adata = aft.datasets.simulate(seed=3)
    aft.pp.network(adata, "none")
    aft.tl.fit(adata)
    aft.tl.validate(adata)
    aft.tl.stability(adata)
    return adata


def test_what_a_large_study_makes_again_instead_of_keeping_changes_no_digit(monkeypatch):
    kept, calls, standardise = analysed(), [], design.standardise
    monkeypatch.setattr(design, "_MAX_CELLS_KEPT", 0)
    monkeypatch.setattr(ridge, "_MAX_KEPT_BYTES", 0)
    monkeypatch.setattr(design, "standardise", lambda *given: calls.append(len(given[1])) or standardise(*given))
    remade = analysed()
    assert calls.count(remade.n_obs) == 2
    pd.testing.assert_frame_equal(remade.obs, kept.obs, check_exact=True)
    pd.testing.assert_frame_equal(aft.get.genes(remade), aft.get.genes(kept), check_exact=True)
