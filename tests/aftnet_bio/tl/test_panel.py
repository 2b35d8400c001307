import re

import numpy as np
import pytest
from scipy.stats import mstats
from sksurv.metrics import concordance_index_censored

import aftnet_bio as aft
from tests.support import cohorts, studies
from tests.support.studies import fitted, named, warnings_of


def c_index(adata, risk):
    return concordance_index_censored(adata.obs["event"], adata.obs["time"], risk)[0]


def test_the_panel_holds_true_genes_that_every_cohort_measured(several):
    table = aft.get.panel(several)
    assert len(table) == studies.PANEL_SIZE
    assert np.sign(table["weight"]).tolist() == [studies.TRUE_SIGNATURE[gene] for gene in table["gene"]]
    for part in [*studies.three(), studies.external()]:
        assert {*table["gene"], *table["stand_in"]} <= set(part.var_names)
    assert set(table["stand_in"]).isdisjoint(table["gene"])
    summary = aft.get.summary(several)
    assert summary["panel"]["tests"][0]["c_index"] > summary["tests"][0]["c_index"] - 0.04


def test_a_cohort_that_narrows_the_choice_of_genes_is_named(several):
    assert "few-shared-genes" not in warnings_of(several)
    adata = fitted([named("A"), named("B", seed=1)[:, :24].copy()])
    aft.tl.panel(adata, 5)
    assert re.search("Only 24 of the 120 genes .* 24 in B\\.", warnings_of(adata)["few-shared-genes"])


def test_the_tables_formula_gives_the_risks_of_the_panels_model():
    adata = fitted(named("S"))
    aft.tl.panel(adata, 6)
    table, new = aft.get.panel(adata).set_index("gene"), named("N", 20, 3)
    values = new.to_df()[table.index].clip(table["lower"], table["upper"], axis=1)
    aft.tl.predict(new, aft.get.model(adata, panel=True))
    np.testing.assert_allclose(new.obs["aftnet_risk"], (values - table["center"]) / table["scale"] @ table["weight"])


def test_each_folds_panel_is_chosen_without_its_patients(single):
    samples = single.uns["aftnet"]["validation"]["controls"]["panel"]["samples"]
    held = (samples["fold"] == 1).to_numpy()
    fresh = studies.analysed(named("S", 130, 15)[~held].copy(), ["panel"])
    assert set(aft.get.panel(fresh)["gene"]) != set(aft.get.panel(single)["gene"])
    scored = aft.tl.predict(named("S", 130, 15)[held], aft.get.model(fresh, panel=True), scaling="training", copy=True)
    for column in ("risk", "median_time"):
        np.testing.assert_allclose(scored.obs[f"aftnet_{column}"], samples[column][held], rtol=1e-9)
    assert scored.obs["aftnet_risk_group"].tolist() == samples["risk_group"][held].tolist()


def test_a_panel_that_a_test_cohort_lacks_is_not_tested_until_it_is_chosen_again():
    adata = fitted(named("S"))
    aft.tl.panel(adata, 3)
    test = named("T", 80, 1)
    aft.tl.evaluate(adata, test[:, test.var_names.drop(aft.get.panel(adata)["gene"][:1])].copy())
    assert "panel-not-tested" in warnings_of(adata)
    assert aft.get.summary(adata)["panel"]["tests"] == [{"name": "T"}]
    aft.tl.panel(adata, 3)
    assert aft.get.summary(adata)["panel"]["tests"][0]["c_index"] > 0.6
    assert "panel-not-tested" not in warnings_of(adata)


def test_published_signatures_are_scored_on_standardised_genes(single):
    test = studies.external()
    weights = test.var_names.map(lambda gene: studies.TRUE_SIGNATURE.get(gene, 0)).to_numpy()
    risk = mstats.zscore(np.asarray(mstats.winsorize(test.X, (0.025, 0.025), axis=0))) @ weights
    table = aft.get.comparison(single).set_index(["cohort", "signature"]).loc["T"]
    assert table.loc["truth", ["n_genes", "n_measured"]].tolist() == [24, 22]
    assert table.loc["truth", "c_index"] == pytest.approx(c_index(test, risk))
    aft.tl.predict(test, aft.get.model(single, panel=True), scaling="cohort")
    [age] = aft.get.model(single, panel=True)["covariates"]
    own = c_index(test, test.obs["aftnet_risk"] + age["coefficient"] * test.obs["age"] / age["scale"])
    np.testing.assert_allclose(table["difference"], own - table["c_index"])
    assert table.loc["random gene lists", "p_value"] <= 0.05


def test_a_signature_that_is_upside_down_or_absent_is_warned_about(single):
    reversed_truth = {gene: -sign for gene, sign in studies.TRUE_SIGNATURE.items()}
    aft.tl.compare(single, {"reversed": reversed_truth, "absent": {"NOBODY": 1}})
    assert "reversed" in warnings_of(single)["signature-reversed"]
    assert "absent" in warnings_of(single)["signature-not-measured"]


def no_gene():
    return [named("A", 60, 0, effect=0), named("B", 60, 5, effect=0)], {"rule": "1se"}


def three_genes():
    return [part[:, :3].copy() for part in (named("A", 80, 1), named("B", 80, 2))], {}


@pytest.mark.usefixtures("without_figures")
@pytest.mark.parametrize(("case", "n_genes", "n_cohorts"), [(no_gene, 0, 1), (no_gene, 0, 2), (three_genes, 3, 2)])
def test_too_few_genes_for_a_panel_or_a_gene_set_is_a_result(case, n_genes, n_cohorts, tmp_path):
    parts, options = case()
    adata = fitted(parts if n_cohorts > 1 else parts[0], **options)
    for step in studies.STEPS.values():
        step(adata)
    aft.tl.activity(adata, cohorts.modules(), min_size=50)
    aft.write_results(adata, tmp_path / "out")
    again = aft.read_results(tmp_path / "out")
    summary = aft.get.summary(again)
    assert summary == aft.get.summary(adata)
    assert (summary["n_selected"], summary["panel"]["n_genes"]) == (n_genes, n_genes)
    assert f"{n_genes} genes, not 10" in warnings_of(again)["short-panel"]
    assert "no-gene-set-tested" in warnings_of(again)
    assert (summary["panel"]["tests"][0]["c_index"] == 0.5) == (n_genes == 0)
    assert not any(each["beats_random"] for each in summary["comparison"]) or n_genes
    assert aft.get.activity(again).empty
    assert aft.get.themes(again).empty
    assert {"term", "significant", "held_in_T"} <= set(cohorts.table(tmp_path / "out" / "activity.tsv"))
    new = named("N", 12, 9)
    if n_genes:
        aft.tl.predict(new, tmp_path / "out" / "panel.json")
        assert new.obs["aftnet_risk"].nunique() == 12
    else:
        with pytest.raises(aft.InputError, match="no gene or covariate"):
            aft.tl.predict(new, tmp_path / "out" / "panel.json")
