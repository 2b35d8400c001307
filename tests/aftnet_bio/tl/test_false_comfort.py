"""Ways in which a result could look better than it is."""

import numpy as np
import pytest

import aftnet_bio as aft
import data_adapters
from tests.support import cohorts, studies
from tests.support.studies import warnings_of


def test_a_clean_analysis_raises_none_of_these_alarms(analysed):
    assert list(warnings_of(analysed)) == ["conditional-verdict"]  # as for any table of 120 genes


def test_genes_chosen_by_an_earlier_fit_are_refused(analysed, tmp_path):
    core = analysed[:, analysed.var["aftnet_core"]].copy()
    with pytest.raises(aft.InputError, match="would leak"):
        aft.tl.fit(core, key_added="core")
    core.write_h5ad(tmp_path / "core.h5ad")
    assert "Use the cohort as it was" in cohorts.aftnet("report", tmp_path / "core.h5ad", exit_code=1).stderr


def test_genes_chosen_by_the_screen_are_refused_by_the_command_line_too(tmp_path):
    adata = data_adapters.read(cohorts.write(cohorts.cohort(), tmp_path / "study"))
    aft.pp.screen(adata, n_genes=20)
    adata[:, adata.var["screened"]].copy().write_h5ad(tmp_path / "cut.h5ad")
    result = cohorts.aftnet("run", tmp_path / "cut.h5ad", "--out", tmp_path / "out", exit_code=1)
    assert "would leak" in result.stderr


@pytest.mark.parametrize(
    "disguise",
    [
        lambda obs: np.log(obs["time"]),
        lambda obs: obs["time"].where(obs["event"]),
        lambda obs: obs["event"].map({True: "dead", False: "alive"}),
        lambda obs: obs["event"].astype(int),
    ],
    ids=["log time", "days to death", "status as text", "status as number"],
)
def test_the_outcome_is_refused_as_a_covariate(adata, disguise):
    adata.obs["harmless"] = disguise(adata.obs)
    with pytest.raises(aft.InputError, match="is the outcome, or a copy"):
        aft.tl.fit(adata, covariates=["harmless"])


def test_an_earlier_fits_risk_is_refused_as_a_covariate(analysed):
    with pytest.raises(aft.InputError, match="was fitted to these patients"):
        aft.tl.fit(analysed, covariates=["aftnet_risk_group"], key_added="second")


def test_a_gene_that_is_an_outcome_is_named(adata):
    adata.X[:, 77] = np.log(adata.obs["time"] * np.random.default_rng(0).uniform(0.5, 1, 150))
    aft.tl.fit(adata)
    assert f"{adata.var_names[77]} " in warnings_of(adata)["outcome-in-disguise"]


def test_replicates_under_other_names_are_noticed(adata):
    adata.X[140:] = adata.X[:10] + np.random.default_rng(0).normal(0, 0.2, (10, 120))
    adata.obs.iloc[140:] = adata.obs.iloc[:10].to_numpy()
    aft.tl.fit(adata)
    first = adata.obs["time"].to_numpy()[:10].argmin()
    assert f"(pairs: 10), such as P00{first} and P14{first}" in warnings_of(adata)["replicates"]


def test_two_samples_of_one_patient_are_refused(adata):
    adata.obs["donor"] = np.resize(["sibling", "unrelated", "parent"], 150)
    adata.obs["time"] = np.ceil(adata.obs["time"])
    aft.tl.fit(adata)
    adata.obs["subject_id"] = [f"S{number}" for number in range(150)]
    adata.obs.iloc[140:] = adata.obs.iloc[:10].to_numpy()
    with pytest.raises(aft.InputError, match="recur in 10 samples, such as 'P140'"):
        aft.tl.fit(adata)


def test_fitted_risks_cannot_take_the_name_of_held_out_ones(analysed):
    with pytest.raises(aft.InputError, match="would pass for cross-validated"):
        aft.tl.fit(analysed, key_added="aftnet_cv")


def test_results_are_not_joined_to_data_that_changed(analysed, tmp_path):
    analysed.obs["time"] /= 12
    with pytest.raises(aft.InputError, match="changed since the fit"):
        aft.write_results(analysed, tmp_path / "out")
    with pytest.raises(aft.InputError, match="changed since the fit"):
        aft.tl.evaluate(analysed, cohorts.cohort(seed=2, prefix="U"))


@pytest.mark.parametrize("given", ["cohort", "file"])
def test_curves_of_most_training_patients_are_refused(analysed, given):
    again = cohorts.cohort()[1:].copy()
    if given == "cohort":
        aft.tl.predict(again, analysed, scaling="quantile")
    else:
        aft.tl.predict(again, aft.get.model(analysed))
    with pytest.raises(aft.InputError, match="patients that the model was fitted to"):
        aft.pl.kaplan_meier(again, show=False)


def test_curves_of_one_of_several_training_cohorts_are_refused(several):
    again = studies.three()[2]
    aft.tl.predict(again, aft.get.model(several), scaling="cohort")
    with pytest.raises(aft.InputError, match="patients that the model was fitted to"):
        aft.pl.kaplan_meier(again, show=False)


def test_training_patients_deposited_again_are_noticed(analysed):
    again = cohorts.cohort(prefix="GSM")[:40].copy()
    again.X = 2 * again.X - 3 + np.random.default_rng(0).normal(0, 0.3, again.shape)
    again.obs["time"] *= 30.4
    aft.tl.evaluate(analysed, again, name="other")
    [result] = aft.get.summary(analysed)["tests"]
    assert (result["verdict"], result["n_shared_patients"]) == ("not independent", 40)


@pytest.mark.parametrize(("column", "n_labels", "n_shared"), [("Donor ID", 150, 10), ("case", 2, 0)])
def test_a_second_biopsy_is_noticed_by_its_patient_column(analysed, column, n_labels, n_shared):
    new = cohorts.cohort(seed=1, prefix="T")
    for name in ("time", "event"):
        new.obs.loc[new.obs_names[:10], name] = analysed.obs[name].to_numpy()[:10]
    analysed.obs[column] = new.obs[column] = [f"D{number % n_labels}" for number in range(150)]
    aft.tl.evaluate(analysed, new)
    assert aft.get.summary(analysed)["tests"][-1]["n_shared_patients"] == n_shared


def test_a_handful_of_events_gets_no_verdict(analysed):
    new = cohorts.cohort(40, seed=5, prefix="T")
    new.obs["event"] &= new.obs["event"].cumsum() <= 4
    aft.tl.evaluate(analysed, new, name="other")
    assert "too few events" in aft.get.summary(analysed)["tests"][0]["verdict_text"]
    assert "other has only 4 events" in warnings_of(analysed)["few-events"]


def test_a_covariate_in_another_unit_is_noticed(analysed):
    new = cohorts.cohort(seed=1, prefix="T")
    new.obs = new.obs.rename(columns={"age": "AGE"})
    new.obs.loc["T003", "AGE"] = 999
    aft.tl.predict(new, aft.get.model(analysed))
    assert "AGE is 999 for 1 sample, such as T003" in new.uns["aftnet"]["prediction"]["warnings"][0]
    new.obs.loc["T003", "AGE"] = 310
    aft.tl.predict(new, aft.get.model(analysed))
    assert "for 1 sample, whose risk it will dominate" in new.uns["aftnet"]["prediction"]["warnings"][0]
    new.obs["AGE"] *= 365
    with pytest.raises(aft.InputError, match="Convert it to the training cohort's unit"):
        aft.tl.predict(new, analysed)


def test_a_numeric_flag_without_events_is_warned_about(adata):
    adata.obs["flag"] = (~adata.obs["event"] & (np.arange(150) < 30)).astype(int)
    aft.tl.fit(adata, covariates=["flag"])
    assert "flag" in warnings_of(adata)["rare-levels"]


def test_a_gene_that_borrows_from_its_neighbours_has_no_evidence_of_its_own(adata):
    passengers = [3, 5, 7]
    adata.X[:, passengers] = np.random.default_rng(1).normal(8, 1, (150, 3))
    aft.tl.fit(adata, laplacian="plain", l1_ratio=0.01)
    aft.tl.stability(adata)
    q = adata.var["aftnet_marginal_q"]
    coefficients = adata.var["aftnet_coefficient"]
    assert (coefficients.iloc[passengers] > 0.5 * coefficients.iloc[:12].median()).any()
    assert adata.var["aftnet_core"].iloc[passengers].tolist() == (q.iloc[passengers] <= 0.2).tolist()
    assert not adata.var["aftnet_core"].iloc[passengers].all()
    assert (q.iloc[passengers] > 0.1).all()
    assert (q.iloc[:24] <= 0.1).sum() >= 18


def test_a_subset_is_not_reported_as_the_whole(analysed, tmp_path):
    with pytest.raises(aft.InputError, match="since the fit"):
        aft.write_results(analysed[:24].copy(), tmp_path / "out")


def test_prediction_uses_the_layer_of_the_fit(adata):
    adata.layers["corrected"] = adata.X[:, ::-1].copy()
    aft.tl.fit(adata, layer="corrected")
    scored = aft.tl.predict(adata[:50], adata, key_added="again", copy=True)
    assert scored.obs["again_risk"].tolist() == adata.obs["aftnet_risk"][:50].tolist()


def test_a_short_signature_scores_each_patient_alone(adata):
    aft.pp.screen(adata, n_genes=3)
    aft.tl.fit(adata, l1_ratio=0.1)
    extreme = np.abs(adata.obs["aftnet_risk"].to_numpy()).argsort()[-8:]
    differences = []
    for row in extreme:
        scored = aft.tl.predict(adata[[row]], adata, copy=True, key_added="alone")
        differences.append(scored.obs["alone_risk"].iloc[0] - adata.obs["aftnet_risk"].iloc[row])
    assert differences == [0] * 8


def test_counts_on_fewer_genes_are_warned_about():
    counts = cohorts.cohort()
    counts.X = np.random.default_rng(0).poisson(2 ** (counts.X - 3)).astype(float)
    fewer = counts[:, :105].copy()
    for cohort in (counts, fewer):
        aft.pp.normalize(cohort)
    aft.pp.network(counts, None)
    aft.tl.fit(counts)
    aft.tl.predict(fewer, counts)
    assert "Library sizes from other genes" in " ".join(fewer.uns["aftnet"]["prediction"]["warnings"])


def test_a_rare_flag_is_not_taken_for_an_outlier_but_a_code_in_it_is(adata):
    adata.obs["flag"] = (adata.obs["event"] & (adata.obs["event"].cumsum() <= 3)).astype(int)
    aft.tl.fit(adata, covariates=["flag"])
    assert "covariate-far" not in warnings_of(adata)
    new = cohorts.cohort(5, seed=1, prefix="T")
    for values, n_warnings in (([1, 1, 1, 1, 0], 0), ([0, 0, 0, 0, 9], 1)):
        new.obs["flag"] = values
        aft.tl.predict(new, adata)
        assert len(new.uns["aftnet"]["prediction"]["warnings"]) == n_warnings


@pytest.mark.parametrize(("endpoint", "differs"), [("RFS", True), ("unspecified", False)])
def test_only_named_endpoints_are_said_to_differ(single, endpoint, differs):
    aft.tl.evaluate(single, studies.named("other", seed=1, endpoint=endpoint))
    assert ("other-endpoint" in warnings_of(single)) == differs
