"""A treatment's effect by the score: against R's coxph, against known truth, and as the report states it."""

import numpy as np
import pytest
from anndata import AnnData

import aftnet_bio as aft
import data_adapters
from aftnet_bio._validation.treatment import pooled_interaction
from tests.aftnet_bio.validation.reference import frozen
from tests.support import cohorts, trials

R = frozen("treatment.tsv")
WALD = ["hazard_ratio", "lower", "upper", "p_value"]
ADJUSTED = [f"adjusted_{name}" for name in WALD]


@pytest.mark.parametrize(
    ("case", "folder", "gene", "reading", "adjust"),
    [
        ("BIG1-98", "BIG1-98_Ki67", "MKI67", {"event": "event"}, []),
        (
            "BIG1-98, recurrence",
            "BIG1-98_Ki67",
            "MKI67",
            {"event": "cause", "event_value": 1, "competing_value": 2},
            [],
        ),
        ("GBSG2", "GBSG2_receptors", "PGR", {"event": "event"}, ["age", "meno", "grade"]),
    ],
)
def test_effects_and_interactions_are_those_of_coxph(reference_data, case, folder, gene, reading, adjust):
    adata = data_adapters.read(reference_data / "cohorts" / folder, time="time", scale="log", **reading)
    adata = aft.pp.ask(adata, treatment="treatment")
    aft.tl.evaluate_score(adata, gene, adjust=adjust)
    ours = {"at the median": aft.get.treatment(adata, "along_score").set_index("percentile").loc[50, WALD[:3]]}
    for table, label in (("effects", "risk_group"), ("interactions", "with")):
        for name, row in aft.get.treatment(adata, table).set_index(label).iterrows():
            ours |= {name: row[WALD], f"adjusted {name}": row[ADJUSTED]}
    theirs = {name: values for (trial, name), values in R.items() if trial == case}
    assert len(theirs) == (11 if adjust else 8)
    for name, values in theirs.items():
        assert ours[name].tolist() == pytest.approx(values[: len(ours[name])], rel=1e-4), name


def share_called_predictive(runs, **truth):
    return np.mean([trials.evidence(trials.trial(seed, **truth))["verdict"] == "predictive" for seed in range(runs)])


@pytest.mark.parametrize("case", trials.PROGNOSTIC_ONLY)
def test_a_score_that_is_only_prognostic_is_seldom_called_predictive(case):
    assert share_called_predictive(50, **trials.PROGNOSTIC_ONLY[case]) <= 0.14  # 5%, and three standard errors


def test_a_real_interaction_is_found():
    assert share_called_predictive(20, interaction=-0.5) >= 0.7


def test_several_sets_of_patients_give_one_test():
    sets = [trials.evidence(trials.trial(seed, interaction=-0.3)) for seed in range(3)]
    pooled, few = pooled_interaction(sets), trials.evidence(trials.trial(0, n=14))
    assert min(each["interaction"] for each in sets) < pooled["interaction"] < max(each["interaction"] for each in sets)
    widths = [np.log(each["interaction_upper"] / each["interaction_lower"]) for each in (pooled, *sets)]
    assert widths[0] ** -2 == pytest.approx(sum(width**-2 for width in widths[1:]))
    assert few["verdict"] == "untested"
    assert pooled_interaction([*sets, few]) == pooled


def as_cohort(patients):
    return aft.pp.ask(AnnData(obs=patients, X=np.empty((len(patients), 0))), treatment="arm")


def finding(adata):
    return aft.findings(adata).set_index("topic").loc["treatment"]


def test_the_finding_names_the_interaction_and_how_the_arms_differ():
    fair, biased = as_cohort(trials.trial(1, interaction=-0.7)), as_cohort(trials.trial(1, confounded=True))
    for adata in (fair, biased):
        aft.tl.evaluate_score(adata, "score")
    assert (finding(fair)["code"], finding(biased)["code"]) == ("predictive", "unproven")
    assert "arms differ in stage and score" in finding(biased)["text"]
    assert "arms differ" not in finding(fair)["text"]
    assert "randomised" in finding(fair)["text"]


def test_a_factor_that_is_added_later_adjusts_the_treatment_too():
    at_once, later = (as_cohort(trials.trial(2, confounded=True)) for _ in range(2))
    aft.tl.evaluate_score(at_once, "score", adjust=["stage", "arm"])
    aft.tl.evaluate_score(later, "score")
    assert aft.get.treatment(later)["adjusted_hazard_ratio"].isna().all()
    aft.tl.adjust(later, ["stage"])
    assert aft.get.treatment(later)[ADJUSTED].to_numpy() == pytest.approx(
        aft.get.treatment(at_once)[ADJUSTED].to_numpy()
    )


def test_only_held_out_patients_say_anything_of_the_treatment():
    adata = cohorts.cohort()
    adata.obs["arm"] = np.resize([0, 1], adata.n_obs)
    adata = aft.pp.ask(adata, treatment="arm")
    aft.pp.network(adata, "none")
    with pytest.raises(aft.InputError, match="covariate of the score"):
        aft.tl.fit(adata, covariates=["arm"])
    aft.tl.fit(adata)
    assert finding(adata)["code"] == "untested"
    with pytest.raises(aft.InputError, match="held-out"):
        aft.get.treatment(adata)
    aft.tl.evaluate(adata, adata.copy(), name="the same")
    assert finding(adata)["code"] == "untested"
