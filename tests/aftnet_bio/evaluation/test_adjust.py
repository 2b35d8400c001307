"""Adjustment belongs to the evaluation: a factor needs no refit, and need not be in every cohort."""

import pandas as pd
import pytest

import aftnet_bio as aft
from aftnet_bio._fitting import pipeline
from aftnet_bio._results import last_study
from tests.support import cohorts, studies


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
