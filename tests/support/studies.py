"""Several small cohorts with the truth of `cohorts.cohort`, and every step of an analysis."""

from functools import cache

import pandas as pd

import aftnet_bio as aft
from aftnet_bio._results import last_study
from tests.support import cohorts

PANEL_SIZE = 10
TRUE_SIGNATURE = dict.fromkeys(cohorts.modules()["module 0"], -1) | dict.fromkeys(cohorts.modules()["module 1"], 1)
STEPS = {
    "panel": lambda adata, **workers: aft.tl.panel(adata, PANEL_SIZE, **workers),
    "activity": lambda adata, **_: aft.tl.activity(adata, cohorts.modules()),
    "evaluate": lambda adata, **_: aft.tl.evaluate(adata, external()),
    "validate": lambda adata, **workers: aft.tl.validate(adata, n_folds=3, compare_networks=False, **workers),
    "stability": lambda adata, **workers: aft.tl.stability(adata, n_half_samples=4, **workers),
    "enrich": lambda adata, **workers: aft.tl.enrich(adata, cohorts.modules(), n_permutations=19, **workers),
    "compare": lambda adata, **_: aft.tl.compare(adata, {"truth": TRUE_SIGNATURE}),
}
TABLES = (
    *("genes", "coefficients", "panel", "activity", "themes", "enrichment"),
    *("performance", "cohorts", "comparison", "hazard_ratios", "subgroups", "predictions"),
)


def named(name, n=100, seed=0, *, effect=0.8, unit="months", endpoint="OS"):
    """A cohort as if it had been read from a file. Its ids start with its name."""
    return _named(name, n, seed, effect, unit, endpoint).copy()


@cache
def _named(name, n, seed, effect, unit, endpoint):
    adata = cohorts.cohort(n, seed, effect, prefix=name)
    adata.obs["time"] *= {"days": 30.4375, "years": 1 / 12}.get(unit, 1)
    aft.pp.normalize(adata)
    adata.uns["cohort"] |= {"name": name, "time_unit": unit, "endpoint": endpoint}
    return adata


def three():
    """B has most events. A has log ratios, lacks one gene of each module, and lives twice as long. C is shifted."""
    a, b, c = named("A", 110, 11, unit="days"), named("B", 140, 12), named("C", 90, 13, unit="years")
    a.X, c.X = 0.5 * a.X - 4, c.X + 3
    a.obs["time"] *= 2
    return [a[:, a.var_names.drop(cohorts.genes()[5::12])].copy(), b, c[:, :-6].copy()]


def external():
    """A test cohort on a scale of its own, without one gene of each module."""
    adata = named("T", 120, 14)
    adata.X = 2 * adata.X - 1
    return adata[:, adata.var_names.drop(cohorts.genes()[7::12])].copy()


def fitted(source, **options):
    """A cohort, or a list of them, after a fit that owes nothing to an earlier one."""
    last_study.forget()
    adata = aft.pp.combine(source) if isinstance(source, list) else source
    aft.pp.network(adata, cohorts.graph())
    aft.tl.fit(adata, **options)
    return adata


def analysed(source, steps=STEPS, **workers):
    adata = fitted(source, covariates=["age"], adjust=["stage"], tests=[external()], n_jobs=workers.get("n_jobs", 1))
    for step in steps:
        STEPS[step](adata, **workers)
    return adata


def warnings_of(adata):
    """The text of the warnings, by their code."""
    return aft.findings(adata).query("topic == 'warning'").groupby("code")["text"].agg(" ".join).to_dict()


def verdicts_of(adata):
    """The code of each finding, by its topic."""
    return aft.findings(adata).query("topic != 'warning'").set_index("topic")["code"].to_dict()


def assert_same_results(first, second):
    assert aft.get.summary(first) == aft.get.summary(second)
    assert [aft.get.model(first, panel=panel) for panel in (False, True)] == [
        aft.get.model(second, panel=panel) for panel in (False, True)
    ]
    for name in TABLES:
        ours, theirs = (getattr(aft.get, name)(each).astype(object) for each in (first, second))
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True, check_column_type=False, obj=name)
