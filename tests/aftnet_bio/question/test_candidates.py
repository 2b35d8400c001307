"""A study of some candidate genes, with the rest of the table as their yardstick."""

import numpy as np
import pytest
from anndata import AnnData
from scipy.stats import false_discovery_control

import aftnet_bio as aft
from tests.support import cohorts


def study(genes, adata=None, test=None):
    adata = aft.pp.ask(adata or cohorts.cohort(200), genes=genes)
    aft.pp.network(adata, cohorts.graph())
    aft.tl.fit(adata)
    aft.tl.panel(adata, 5)
    aft.tl.evaluate(adata, test or cohorts.cohort(200, seed=1, prefix="T"), name="test")
    aft.tl.compare(adata)
    return adata


def code(adata):
    return aft.findings(adata).set_index("topic").loc["candidates", "code"]


def test_every_result_concerns_the_candidates_alone():
    listed = [
        *cohorts.modules()["module 0"][:7],
        *cohorts.modules()["module 1"][:7],
        *cohorts.modules()["module 5"][:6],
    ]
    adata = study([*listed, "TP53"])
    aft.tl.stability(adata)
    genes, summary = aft.get.genes(adata), aft.get.summary(adata)
    assert set(genes["gene"]) == set(listed)
    assert set(aft.get.coefficients(adata)["gene"]) <= set(listed)
    assert set(aft.get.panel(adata)[["gene", "stand_in"]].to_numpy().ravel()) <= {*listed, ""}
    assert set() < set(adata.var_names[adata.var["aftnet_core"]]) <= set(listed)
    for where in ("", "_in_test"):
        assert genes[f"q{where}"].tolist() == pytest.approx(false_discovery_control(genes[f"p_value{where}"]))
    assert adata.n_vars == cohorts.N_GENES
    assert summary["candidates"]["unmeasured"] == ["TP53"]
    assert "genes-unmeasured" in summary["warning_codes"]
    assert code(adata) == "beats-random"


def test_a_list_without_signal_does_not_beat_random_lists():
    assert code(study(cohorts.modules()["module 5"])) == "like-random"


def test_most_of_the_table_has_no_yardstick():
    assert code(study(cohorts.genes()[:80])) == "untested"


def test_a_list_that_was_chosen_by_survival_is_noticed():
    rng, noise = np.random.default_rng(0), cohorts.cohort(200, effect=0)
    adata = AnnData(rng.normal(size=(200, 2000)), obs=noise.obs)
    adata.var_names = [f"G{number}" for number in range(2000)]
    aft.pp.screen(screened := adata.copy(), "dad", n_genes=40)
    for genes, is_leak in ((screened.var_names[screened.var["screened"]], True), (adata.var_names[:40], False)):
        asked = aft.pp.ask(adata, genes=genes)
        aft.pp.network(asked, "none")
        aft.tl.fit(asked)
        assert ("leak" in aft.get.summary(asked)["warning_codes"]) == is_leak


def test_a_bundled_set_is_found_by_name_and_a_slip_gets_a_suggestion():
    adata = aft.datasets.breast("GSE1992")
    assert len(aft.pp.ask(adata, genes="hallmark glycolysis").uns["aftnet_question"]["genes"]) == 200
    for typed, named in {"glycolysis": "HALLMARK_GLYCOLYSIS", "genes.txt": "neither a file", "A1,B2": "has 0"}.items():
        with pytest.raises(aft.InputError, match=named):
            aft.pp.ask(adata, genes=typed)
