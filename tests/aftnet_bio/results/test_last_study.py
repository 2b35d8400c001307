"""The study that is kept between steps never stands in for another."""

import gc
import weakref

import numpy as np
import pytest

import aftnet_bio as aft
from aftnet_bio._results import last_study
from aftnet_bio._results.study import fitted_study
from tests.support import studies
from tests.support.studies import named


def edit(place, value):
    def change(adata):
        array, index = place(adata)
        array[index] = value

    return change


def column(name, values):
    def change(adata):
        adata.obs[name] = values(adata.obs)

    return change


def not_combined(adata):
    del adata.uns["cohort"]["parts"]


CHANGES = {
    "a value": edit(lambda adata: (adata.X, (0, 0)), 9.5),
    "an edge": edit(lambda adata: (adata.varp["network"].data, slice(None)), 5),
    "a cohort's endpoint": edit(lambda adata: (adata.uns["cohort"]["parts"]["0"], "endpoint"), "RFS"),
    "the screening rule": lambda adata: aft.pp.screen(adata, n_genes=20),
    "the times": column("time", lambda obs: obs["time"] * 2),
    "the statuses": column("event", lambda obs: obs["event"] | (obs["time"] < 20)),
    "a covariate": column("dose", lambda obs: obs["dose"] * 2),
    "a covariate's type": column("dose", lambda obs: obs["dose"].astype("category")),
    "the cohorts": column("cohort", lambda obs: np.roll(obs["cohort"].to_numpy(), 5)),
    "the samples' names": lambda adata: setattr(adata, "obs_names", "x" + adata.obs_names),
    "the genes' names": lambda adata: setattr(adata, "var_names", adata.var_names[::-1]),
    "whether one clock is known": not_combined,
}


def outcome(adata):
    aft.tl.fit(adata, cohort_key="cohort", covariates=["dose"])
    study, _ = fitted_study(adata, "aftnet")
    return aft.get.summary(adata), aft.get.model(adata), aft.get.predictions(adata).to_csv(), study.one_clock


@pytest.mark.parametrize("change", CHANGES)
def test_a_fit_after_a_change_in_place_is_a_fresh_fit(change):
    adata = aft.pp.combine([named(name, 50, seed, unit="unknown")[:, :60].copy() for seed, name in enumerate("AB")])
    adata.obs["dose"] = np.resize([0.5, 1.5, 2.5], 100)
    aft.pp.network(adata, studies.cohorts.graph())
    before = outcome(adata)
    CHANGES[change](adata)
    after = outcome(adata)
    last_study.forget()
    assert before != after == outcome(adata)


def test_changing_a_copy_or_a_result_does_not_reach_the_next_step():
    adata = studies.fitted(named("S"))
    other = aft.tl.fit(adata, copy=True)
    other.X[:] = 0
    other.var.loc[:, "aftnet_coefficient"] = 0.0
    other.uns["aftnet"]["fit"]["cv"].loc[:, "loss"] = 0.0
    fresh = adata.copy()
    for each in (adata, fresh):
        aft.tl.panel(each, 5)
        aft.tl.validate(each, n_folds=2, compare_networks=False)
        last_study.forget()
    assert aft.get.summary(adata) == aft.get.summary(fresh)


def test_the_study_is_kept_for_as_long_as_its_last_user():
    first = studies.fitted(named("S"))
    second = first.copy()
    study = weakref.ref(fitted_study(first, "aftnet")[0])
    assert fitted_study(second, "aftnet")[0] is study()
    del first
    gc.collect()
    assert "fit" in study().memo
    del second
    gc.collect()
    assert study() is None
