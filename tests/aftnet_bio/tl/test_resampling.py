import numpy as np
import pandas as pd
import pytest
from scipy.stats import hypergeom
from sksurv.metrics import concordance_index_censored

import aftnet_bio as aft
from aftnet_bio._validation.verdicts import genes_verdict, network_verdict, prediction_verdict
from tests.support import cohorts


def test_a_fold_is_scored_by_a_model_that_never_saw_it(analysed):
    samples = analysed.uns["aftnet"]["validation"]["samples"]
    held = (samples["fold"] == 2).to_numpy()
    training = aft.tl.fit(analysed[~held], covariates=["age", "stage"], copy=True)
    scored = aft.tl.predict(analysed[held], training, scaling="training", key_added="new", copy=True)
    for column in ("risk", "median_time"):
        np.testing.assert_allclose(scored.obs[f"new_{column}"], samples[column][held], rtol=1e-12)
    assert scored.obs["new_risk_group"].tolist() == samples["risk_group"][held].tolist()


def test_nested_c_index_counts_pairs_within_folds(analysed):
    result = analysed.uns["aftnet"]["validation"]
    counts = sum(
        np.array(concordance_index_censored(fold["event"], fold["time"], fold["risk"])[1:4])
        for _, fold in result["samples"].groupby("fold")
    )
    assert result["c_index"] == pytest.approx((counts[0] + counts[2] / 2) / counts.sum())
    assert 0.5 < result["c_index_lower"] < result["c_index"] < result["c_index_upper"]
    assert np.ptp(result["samples"].groupby("fold")["event"].sum()) <= 1


def test_rivals_are_compared_on_the_same_folds(analysed):
    result = analysed.uns["aftnet"]["validation"]
    rivals = result["comparisons"].set_index("variant")
    assert list(rivals.index) == ["model", "shuffled_network", "no_network", "clinical"]
    assert result["genes_verdict"] == "helped"
    assert result["integrated_brier"] < result["integrated_brier_reference"]

    aft.pp.network(analysed, "none")
    aft.tl.fit(analysed, covariates=["age", "stage"])
    aft.tl.validate(analysed)
    alone = analysed.uns["aftnet"]["validation"]
    assert alone["c_index"] == rivals.loc["no_network", "c_index"]
    assert alone["network_verdict"] == "not tested"
    # Unpaired, the interval of a difference would be wider than that of either model.
    paired = rivals.loc["no_network", "difference_upper"] - rivals.loc["no_network", "difference_lower"]
    assert paired < result["c_index_upper"] - result["c_index_lower"]


def test_screening_on_all_patients_does_not_leak_into_validation():
    """Screened once on everyone, 20 of 3,000 noise genes would give a C-index near 0.75."""
    estimates = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        noise = cohorts.AnnData(rng.normal(size=(80, 3000)), obs=cohorts.cohort(80, seed, effect=0).obs)
        aft.pp.screen(noise, n_genes=20)
        aft.pp.network(noise, None)
        aft.tl.fit(noise)
        aft.tl.validate(noise)
        estimates.append(aft.get.summary(noise)["nested_cv"]["c_index"])
    assert np.mean(estimates) == pytest.approx(0.5, abs=0.06)


@pytest.mark.parametrize("step", [aft.tl.fit, aft.pp.screen])
def test_dropping_genes_by_the_screen_is_refused(adata, step):
    aft.pp.screen(adata, n_genes=20)
    with pytest.raises(aft.InputError, match="would leak"):
        step(adata[:, adata.var["screened"]].copy())


def test_the_core_signature_is_the_true_genes_with_their_signs(analysed):
    core, truth = analysed.var["aftnet_core"].to_numpy(), np.repeat([1, -1, *[0] * 8], 12)
    assert core[:24].sum() >= 22
    assert core[24:].sum() <= 0.3 * core.sum()
    assert (np.sign(analysed.var["aftnet_coefficient"])[:24] == truth[:24]).all()
    stored = analysed.uns["aftnet"]["stability"]
    assert analysed.var["aftnet_stability"][core].min() == stored["threshold"]
    assert analysed.var["aftnet_stability"][core & (truth != 0)].min() >= 0.9
    assert stored["false_share"] <= stored["max_false_share"]


def test_enrichment_matches_scipy_and_finds_the_true_modules(analysed):
    table = aft.get.enrichment(analysed)
    expected = hypergeom.sf(table["overlap"] - 1, table["n_background"], table["set_size"], table["n_query"])
    np.testing.assert_allclose(table["p_value"], expected, rtol=1e-9)
    best = table.drop_duplicates("direction").set_index("direction")
    assert best["term"][["protective", "risk"]].tolist() == ["module 0", "module 1"]
    assert (best["stability"][["protective", "risk"]] > 0.9).all()
    assert (table["adjusted_permutation_p_value"] >= table["permutation_p_value"]).all()
    assert table["permutation_p_value"].min() >= 1 / 100


def test_only_connected_screened_genes_are_tested(adata):
    graph = cohorts.graph()
    graph.remove_nodes_from(cohorts.genes()[:6])
    aft.pp.screen(adata, n_genes=80)
    aft.pp.network(adata, graph)
    aft.tl.fit(adata)
    aft.tl.enrich(adata, cohorts.modules(), n_permutations=0)
    screened = graph.subgraph(adata.var_names[adata.var["aftnet_screened"]])
    connected = {gene for gene, degree in screened.degree if degree}
    table, subnetwork = aft.get.enrichment(adata), aft.get.subnetwork(adata)
    assert set(table["n_background"]) == {len(connected)}
    assert "module 0" not in set(table["term"])
    assert "significant" not in table
    assert set(subnetwork) <= connected
    assert min(degree for _, degree in subnetwork.degree) >= 1


def test_noise_gives_no_core_and_no_significant_pathway():
    """The network penalty makes whole modules enter from noise, which the hypergeometric test takes for enrichment."""
    claims, fooled = [], 0
    for seed in range(8):
        noise = cohorts.cohort(80, seed, effect=0)
        aft.pp.network(noise, cohorts.graph())
        aft.tl.fit(noise, l1_ratio=0, laplacian="shifted")
        aft.tl.stability(noise, n_half_samples=10)
        aft.tl.enrich(noise, cohorts.modules(), n_permutations=39)
        table = aft.get.enrichment(noise)
        claims.append(noise.var["aftnet_core"].any() or table["significant"].any())
        fooled += (table["adjusted_p_value"] <= 0.05).any()
    assert fooled >= 6
    assert sum(claims) <= 2


def resample(adata, **workers):
    aft.tl.validate(adata, **workers)
    aft.tl.stability(adata, **workers)
    aft.tl.enrich(adata, cohorts.modules(), **workers)


def assert_same_results(first, second):
    assert aft.get.summary(first) == aft.get.summary(second)
    for table in (aft.get.coefficients, aft.get.enrichment, aft.get.performance):
        pd.testing.assert_frame_equal(table(first), table(second), check_exact=True)


def test_results_do_not_depend_on_the_number_of_jobs(analysed):
    again = aft.tl.fit(analysed, covariates=["age", "stage"], n_jobs=3, copy=True)
    resample(again, n_jobs=3)
    aft.tl.evaluate(again, cohorts.cohort(seed=1, prefix="T"), name="other", same_time_unit=True)
    assert_same_results(again, analysed)


@pytest.mark.parametrize(
    ("estimate", "lower", "upper", "verdict"),
    [
        (0.7, 0.6, 0.8, "predicts"),
        (0.56, 0.51, 0.6, "weak"),
        (0.7, 0.49, 0.9, "unproven"),
        (0.3, 0.2, 0.4, "reversed"),
        (0.7, np.nan, np.nan, "unproven"),
    ],
)
def test_a_claim_needs_the_whole_interval(estimate, lower, upper, verdict):
    assert (
        prediction_verdict({"n_events": 10, "c_index": estimate, "c_index_lower": lower, "c_index_upper": upper})[
            "verdict"
        ]
        == verdict
    )


@pytest.mark.parametrize(
    ("plain", "shuffled", "network", "genes"),
    [
        (0.05, 0.05, "helped", "helped"),
        (0.05, 0.0, "unproven", "helped"),
        (0.01, 0.05, "unproven", "unproven"),
        (-0.05, 0, "hurt", "hurt"),
    ],
)
def test_the_network_must_beat_both_controls(plain, shuffled, network, genes):
    difference = pd.Series({"no_network": plain, "shuffled_network": shuffled, "clinical": plain})
    table = pd.DataFrame(
        {
            "difference": difference,
            "difference_lower": difference - 0.02,
            "difference_upper": difference + 0.02,
            "c_index": 0.6,
        }
    )
    assert network_verdict(table)["network_verdict"] == network
    assert genes_verdict(table, "predicts", imputed=False)["genes_verdict"] == genes
    assert ("stand in" in genes_verdict(table, "predicts", imputed=True)["genes_text"]) == (genes == "helped")


@pytest.mark.parametrize(
    ("step", "options", "message"),
    [
        (aft.tl.stability, {"n_permutations": 5}, "at least 19"),
        (aft.tl.stability, {"n_half_samples": 7}, "must be even"),
        (aft.tl.stability, {"max_false_share": 1}, "between 0 and 1"),
        (aft.tl.validate, {"n_folds": 1}, "Each fold needs an event"),
        (aft.tl.validate, {"horizons": [-1]}, "positive times"),
        (aft.tl.enrich, {"gene_sets": {"set": ["nobody"]}}, "hold none of the cohort's genes"),
    ],
)
def test_bad_options_are_named(analysed, step, options, message):
    with pytest.raises(aft.InputError, match=message):
        step(analysed, **options)
