"""Adjustment belongs to the evaluation: a factor needs no refit, and need not be in every cohort."""

import numpy as np
import pandas as pd
import pytest

import aftnet_bio as aft
from aftnet_bio._fitting import pipeline
from aftnet_bio._results import last_study
from tests.support import cohorts, studies
from tests.support.planted import fitted, planted


def analysed(source, **options):
    adata = studies.fitted(source, **options)
    for step in ("panel", "activity", "evaluate", "validate"):
        studies.STEPS[step](adata)
    return adata


@pytest.mark.parametrize("source", [lambda: studies.named("S", 130, 15), studies.three])
def test_a_factor_added_later_gives_what_it_gives_from_the_start(source, monkeypatch):
    expected, later = analysed(source(), adjust=["stage", "age"]), analysed(source())
    last_study.forget()
    monkeypatch.setattr(pipeline, "fit_part", None)
    aft.tl.adjust(later, "stage")
    aft.tl.adjust(later, ["age"])
    for name in ("hazard_ratios", "subgroups", "cohorts"):
        for panel in (False, True):
            ours, theirs = (getattr(aft.get, name)(each, panel=panel) for each in (later, expected))
            pd.testing.assert_frame_equal(ours, theirs)
    for name in ("genes", "activity"):
        pd.testing.assert_frame_equal(getattr(aft.get, name)(later), getattr(aft.get, name)(expected))


def test_a_factor_added_later_can_take_away_what_the_genes_seemed_to_add():
    adata = planted([0.25] * 12, n=200, n_modules=2)
    adata.obs["age"], adata.obs["marker"] = np.arange(200) % 40 + 40, adata.X[:, :12].mean(axis=1)
    aft.tl.validate(fitted(adata, None, covariates=["age"]), n_folds=3, compare_networks=False)
    assert aft.get.summary(adata)["nested_cv"]["genes_verdict"] == "helped"
    aft.tl.adjust(adata, "marker")
    assert aft.get.summary(adata)["nested_cv"]["genes_verdict"] == "unproven"


def test_mki67_loses_its_effect_beside_age_and_grade():
    adata = aft.datasets.breast("GSE4335")
    adata = fitted(adata[:, ["MKI67", *adata.var_names[:50]]].copy(), None)
    aft.tl.adjust(adata, ["age", "grade"])
    gene = aft.get.genes(adata).set_index("gene").loc["MKI67"]
    assert gene[["hazard_ratio", "adjusted_hazard_ratio"]].tolist() == pytest.approx([1.29, 1.0], abs=0.02)


def test_a_factor_that_only_the_test_cohort_has(without_figures, tmp_path):
    training = cohorts.cohort()
    training.obs = training.obs.drop(columns="stage")
    first, second = (
        cohorts.write(training, tmp_path / "a"),
        cohorts.write(cohorts.cohort(seed=1, prefix="T"), tmp_path / "b"),
    )
    words = ["run", first, "--test", second, *cohorts.knowledge(first), "--quick"]
    cohorts.aftnet(*words, "--adjust", "age,stage", "--out", tmp_path / "out")
    assert set(cohorts.table(tmp_path / "out/cohorts.tsv")["adjusted_for"]) == {"age, stage"}
    refusal = cohorts.aftnet(*words, "--adjust", "grade", "--out", tmp_path / "other", exit_code=1)
    assert "no clinical column 'grade'" in refusal.output
