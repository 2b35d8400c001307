"""The tables of genes, gene sets and clinical factors, against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import mstats
from statsmodels.stats.meta_analysis import combine_effects
from statsmodels.stats.multitest import multipletests

import aftnet_bio as aft
from tests.support import cohorts, studies
from tests.support.cox import adjusted_cox

RATIOS = ["hazard_ratio", "lower", "upper"]
IN_TEST = [f"{column}_in_T" for column in RATIOS]


def standardised(adata):
    values = mstats.zscore(np.asarray(mstats.winsorize(adata.X, (0.025, 0.025), axis=0)))
    return pd.DataFrame(values, adata.obs_names, adata.var_names)


def activity(adata, term):
    values = standardised(adata)
    return mstats.zscore(values.filter(cohorts.modules()[term]).mean(axis=1) - values.mean(axis=1))


def cox(adata, values):
    """The log hazard ratio, adjusted for age, and its standard error."""
    return np.ravel(adjusted_cox(adata.obs, values))


def interval(estimate, error):
    return pytest.approx(np.exp(estimate + 1.959964 * error * np.array([0, -1, 1])), rel=1e-3)


@pytest.mark.parametrize("gene", [0, 15, 60])
def test_a_genes_hazard_ratios_are_those_of_cox_models(single, gene):
    gene, test = cohorts.genes()[gene], studies.external()
    row = aft.get.genes(single).set_index("gene").loc[gene]
    assert row[RATIOS].tolist() == interval(*cox(single, standardised(single)[gene]))
    assert row[IN_TEST].tolist() == interval(*cox(test, standardised(test)[gene]))


@pytest.mark.parametrize("term", ["module 0", "module 1", "module 4"])
def test_a_sets_hazard_ratios_are_those_of_cox_models(single, term):
    row, test = aft.get.activity(single).set_index("term").loc[term], studies.external()
    assert row[RATIOS].tolist() == interval(*cox(single, activity(single, term)))
    assert row[IN_TEST].tolist() == interval(*cox(test, activity(test, term)))


@pytest.mark.parametrize("gene", [0, 5, 15, 60])
def test_a_genes_effects_are_pooled_over_the_cohorts_that_measured_it(several, gene):
    gene = cohorts.genes()[gene]
    parts = [part for part in studies.three() if gene in part.var_names]
    estimates, errors = np.array([cox(part, standardised(part)[gene]) for part in parts]).T
    row = aft.get.genes(several).set_index("gene").loc[gene]
    with np.errstate(invalid="ignore"):  # statsmodels lets the variance between cohorts be negative
        theirs = combine_effects(estimates, errors**2, method_re="dl")
    weights = 1 / (errors**2 + max(theirs.tau2, 0))
    assert row[RATIOS].tolist() == interval(np.average(estimates, weights=weights), weights.sum() ** -0.5)
    assert row["i2"] == pytest.approx(max(theirs.i2, 0), abs=1e-2)
    assert row["heterogeneity_p"] == pytest.approx(theirs.test_homogeneity().pvalue, abs=1e-2)
    assert row["n_cohorts"] == len(parts)
    assert row["n_same_direction"] == (np.sign(estimates) == np.sign(row["hazard_ratio"] - 1)).sum()


@pytest.mark.parametrize("kind", ["single", "several"])
def test_the_true_genes_and_sets_lead_and_hold(kind, request):
    adata = request.getfixturevalue(kind)
    genes, sets = aft.get.genes(adata), aft.get.activity(adata)
    leading = genes.head(20)
    assert (
        leading["direction"] == leading["gene"].map(studies.TRUE_SIGNATURE).map({1: "risk", -1: "protective"})
    ).all()
    assert set(genes["gene"][genes["held_in_T"] == "not measured"]) == set(cohorts.genes()[7::12])
    assert (leading["held_in_T"] == "no").sum() <= 3
    assert (genes["held_in_T"][~genes["gene"].isin(studies.TRUE_SIGNATURE)] == "yes").mean() < 0.15
    np.testing.assert_allclose(genes["q"], multipletests(genes["p_value"], method="fdr_bh")[1])
    found = sets[:2].sort_values("term")[["term", "direction", "significant", "held_in_T"]]
    assert found.to_numpy().tolist() == [["module 0", "protective", True, "yes"], ["module 1", "risk", True, "yes"]]
    assert sets["significant"][2:].sum() <= 1
    assert not (sets["significant"] & (sets["held_in_T"] == "yes"))[2:].any()
    assert set(aft.get.themes(adata)["theme"][:2]) == {"module 0", "module 1"}


def test_adjusting_changes_no_coefficient_and_agrees_with_a_cox_model(single):
    plain = studies.fitted(studies.named("S", 130, 15), covariates=["age"])
    assert aft.get.model(plain) == aft.get.model(single)
    test = studies.external()
    score = single.uns["aftnet"]["tests"]["0"]["samples"]["gene_risk"]
    columns = pd.get_dummies(test.obs["stage"], drop_first=True).assign(score=score / score.std())
    theirs = np.exp(adjusted_cox(test.obs, columns)[0])
    ours = aft.get.hazard_ratios(single).query("cohort == 'T'")
    adjusted = ours["adjusted_hazard_ratio"].dropna().tolist()
    for ratio in theirs:
        assert pytest.approx(ratio, rel=0.01) in adjusted


def test_a_test_cohort_without_a_covariate_is_scored_with_a_warning(single):
    test = studies.external()
    genes_alone = single.uns["aftnet"]["tests"]["0"]["samples"]["gene_risk"]
    for obs in (test.obs.drop(columns="age"), test.obs.assign(age=np.nan)):
        test.obs = obs
        aft.tl.evaluate(single, test)
        result = single.uns["aftnet"]["tests"]["0"]
        np.testing.assert_allclose(result["samples"]["risk"], genes_alone)
        [warning] = [text for text in result["warnings"] if not text.startswith("Genes that are missing")]
        assert warning.startswith("T has no values of age")
        assert "clinical" not in result["controls"]
        assert "The model has no clinical covariates" not in result["genes_text"]


@pytest.mark.parametrize(
    "reader",
    [
        *(aft.get.performance, aft.get.summary, aft.get.genes, aft.get.activity, aft.get.cohorts),
        *(aft.get.comparison, aft.get.hazard_ratios, aft.get.subgroups),
        pytest.param(lambda adata: aft.pl.kaplan_meier(adata, show=False), id="kaplan_meier"),
    ],
)
def test_a_subset_is_not_given_the_whole_cohorts_results(single, reader):
    with pytest.raises(aft.InputError, match="describe all 130 patients"):
        reader(single[single.obs["stage"] == "I"])


def test_a_subset_gets_its_own_predictions(several):
    rows = (several.obs["cohort"] != "B").to_numpy()
    pd.testing.assert_frame_equal(aft.get.survival(several[rows], [24]), aft.get.survival(several, [24])[rows])
    assert aft.get.predictions(several[rows])["sample"].tolist() == several.obs_names[rows].tolist()
