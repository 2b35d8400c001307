"""The same data give the same answer, in whatever order they and the steps come."""

import anndata
import numpy as np
import pandas as pd
import pytest

import aftnet_bio as aft
from aftnet_bio._report.folder.h5ad import write_h5ad
from aftnet_bio._results import last_study
from aftnet_bio._results.schema import Results
from tests.aftnet_bio.results.test_schema import faults
from tests.support import studies
from tests.support.studies import STEPS, assert_same_results

SOURCES = {"several": studies.three, "single": lambda: studies.named("S", 130, 15)}


def shuffled(adata):
    rng = np.random.default_rng(0)
    return adata[rng.permutation(adata.n_obs), rng.permutation(adata.n_vars)].copy()


def in_one_order(table):
    table = table.astype(object)
    by = [column for column in ("sample", "cohort") if column in table][:1]
    return table.sort_values(by, kind="stable", ignore_index=True) if by else table


@pytest.mark.parametrize("kind", SOURCES)
def test_the_order_of_samples_genes_and_cohorts_changes_nothing(kind, request, monkeypatch):
    expected, source, external = request.getfixturevalue(kind), SOURCES[kind](), shuffled(studies.external())
    monkeypatch.setattr(studies, "external", lambda: external)
    again = studies.analysed(shuffled(aft.pp.combine(source[::-1]) if kind == "several" else source))
    for panel in (False, True):
        assert aft.get.model(again, panel=panel)["genes"] == aft.get.model(expected, panel=panel)["genes"]
    for name in studies.TABLES:
        ours, theirs = (in_one_order(getattr(aft.get, name)(each)).infer_objects() for each in (again, expected))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9, obj=name)


@pytest.mark.parametrize("kind", SOURCES)
def test_steps_in_another_order_on_two_threads_and_through_files_give_the_same(kind, request, tmp_path):
    adata = studies.analysed(SOURCES[kind](), [], n_jobs=2)
    for steps, write in (
        (["enrich", "validate", "evaluate"], write_h5ad),
        (["stability", "activity", "panel", "compare"], anndata.AnnData.write_h5ad),
    ):
        for step in steps:
            STEPS[step](adata, n_jobs=2)
        write(adata, tmp_path / "cohort.h5ad")
        last_study.forget()
        adata = anndata.read_h5ad(tmp_path / "cohort.h5ad")
        assert faults(adata.uns["aftnet"], Results) == []
    assert_same_results(adata, request.getfixturevalue(kind))


def test_a_comparison_is_dropped_when_the_panel_changes(single, caplog):
    aft.tl.panel(single, 5)
    assert "out of date" in caplog.text
    with pytest.raises(aft.InputError, match=r"Run aft\.tl\.compare"):
        aft.get.comparison(single)
    STEPS["panel"](single)
    assert aft.get.summary(single)["panel"]["n_genes"] == studies.PANEL_SIZE
