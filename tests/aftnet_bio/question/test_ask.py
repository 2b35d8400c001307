"""Which patients, and for how long: the grammar, the account of it, and that every cohort gets the same question."""

import anndata
import numpy as np
import pandas as pd
import pytest

import aftnet_bio as aft
from aftnet_bio._results import slots
from aftnet_bio._results.question import question_of, question_warnings, treatment_of
from tests.support import cohorts


def cohort(name="first", unit="months", seed=0, **columns):
    adata = cohorts.cohort(n=120, seed=seed, prefix=name)
    adata.obs = adata.obs.assign(**{column: np.resize(cells, 120) for column, cells in columns.items()})
    slots.store_cohort_facts(adata, name=name, time_unit=unit)
    return adata


def codes(adata):
    return [notice.code for notice in question_warnings(adata)]


def reasons(adata):
    return slots.cohort_record(adata)["exclusions"]["reason"].value_counts().to_dict()


@pytest.mark.parametrize(
    ("condition", "truth"),
    [
        ("age >= 60", "age >= 60"),
        ("Age≥60", "age >= 60"),
        ("age<60.5", "age < 60.5"),
        ("age != 60", "age != 60"),
        ("stage = ii", "stage == 'II'"),
        ("stage in II,III", "stage != 'I'"),
        ("stage IN ('II', \"III\")", "stage != 'I'"),
        ("stage not in [I]", "stage != 'I'"),
        ("stage == Stage II", "stage == 'II'"),
        ("size in cm > 0.3", "`size in cm` > 0.35"),
        ("band == <50", "band == '<50'"),
        ("site in 'colon, left', rectum", "site != 'colon, right'"),
        ("er == ER+", "er == 'ER+'"),
        ("grade >= moderate", "grade != 'well'"),
    ],
)
def test_a_condition_keeps_those_who_meet_it(condition, truth):
    adata = cohort(band=["<50", "50-70", "other"], site=["colon, left", "colon, right", "rectum"], er=["ER+", "ER-"])
    adata.obs["size in cm"] = np.resize(np.float32([0.3, 0.4, 0.2]), 120)
    adata.obs["grade"] = pd.Categorical(["well", "moderate", "poor"] * 40, ["well", "moderate", "poor"], ordered=True)
    asked = aft.pp.ask(adata, where=condition)
    assert asked.obs_names.tolist() == adata.obs.query(truth).index.tolist()
    assert sum(reasons(asked).values()) == 120 - asked.n_obs > 0


@pytest.mark.parametrize(
    ("condition", "named"),
    [
        ("stge == II", "age, stage"),
        ("stage in II,IV", "I, II, III"),
        ("stage != IV", "I, II, III"),
        ("stage > I", "I, II, III"),
        ("stage == II,III", "stage in A,B"),
        ("age > 50 and stage == II", "each condition by itself"),
        ("age > 50,5", "point for decimals"),
        ("age > nan", "not one"),
        ("age > 500", "No patient"),
        ("age", "not a condition"),
        ("!age > 50", "not a condition"),
        ("age ~= 50", "not a condition"),
        ("age >=", "lacks a value"),
        ("event == 1", "by their outcome"),
        ("__import__('os').getcwd() == 1", "no clinical column"),
        ("stage in " + "I," * 2000, "at most"),
    ],
)
def test_a_wrong_condition_is_refused_with_what_would_be_right(condition, named):
    with pytest.raises(aft.InputError, match=named):
        aft.pp.ask(cohort(), where=condition)


@pytest.mark.parametrize("condition", ["grade != 1", "grade in 2", "grade > 1"])
def test_missing_values_are_left_out_with_a_warning_and_a_reason_of_their_own(condition):
    asked = aft.pp.ask(cohort(grade=[1, 2, 2, np.nan]), where=condition)
    assert asked.n_obs == 60
    assert codes(asked) == ["where-missing"]
    assert sorted(reasons(asked).values()) == [30, 30]


def test_substages_are_not_lost_in_silence():
    assert codes(aft.pp.ask(cohort(stage=["I", "II", "IIA", "III"]), where="stage in II,III")) == ["where-sublevels"]


def test_a_level_need_be_in_only_one_cohort_but_the_column_in_all():
    first, second = aft.pp.ask([cohort(), cohort("second", stage=["I", "II"])], where="stage in II,III")
    assert (codes(first), codes(second), second.n_obs) == ([], ["where-level-absent"], 60)
    with pytest.raises(aft.InputError, match=r"second\. There is no clinical column 'er'"):
        aft.pp.ask([cohort(er=[0, 1]), cohort("second")], where="er == 1")
    with pytest.raises(aft.InputError, match="second has no values of er"):
        aft.pp.ask(aft.pp.combine([cohort(er=[0, 1]), cohort("second", seed=1)]), where="er == 1")


@pytest.mark.parametrize("follow_up", [60, "60", "5y", "5 years", "60m", "1826.25d"])
def test_follow_up_is_cut_at_the_same_moment_in_every_unit(follow_up):
    months, years = cohort(), cohort("second", "years", 1)
    years.obs["time"] /= 12
    months.obs.loc["first000", ["time", "event"]] = 60, True
    months.obs["competing"] = ~months.obs["event"]
    for before, after, limit in zip([months, years], aft.pp.ask([months, years], follow_up=follow_up), (60, 5)):  # noqa: B905
        assert after.obs["time"].equals(before.obs["time"].clip(upper=limit))
        for status in before.obs.columns.intersection(["event", "competing"]):
            assert after.obs[status].equals(before.obs[status] & (before.obs["time"] <= limit))
            assert after.obs[status].sum() < before.obs[status].sum()


def test_a_doubtful_unit_of_time_is_refused_or_warned_of():
    with pytest.raises(aft.InputError, match="unit of time of first is unknown"):
        aft.pp.ask(cohort(unit="unknown"), follow_up="5y")
    assert codes(aft.pp.ask(cohort(unit="unknown"), follow_up=60)) == []
    assert codes(aft.pp.ask([cohort(), cohort("second", "unknown")], follow_up=60)[1]) == ["follow-up-unit-unknown"]
    assert codes(aft.pp.ask(cohort(), follow_up=1826)) == ["follow-up-not-reached"]
    for typed in (0, -1, "five", "5 parsecs", "2,5y", "inf"):
        with pytest.raises(aft.InputError, match="not a length of time"):
            aft.pp.ask(cohort(), follow_up=typed)


@pytest.mark.parametrize(
    ("cells", "typed", "arms"),
    [
        ([1, 0], "arm", ("0", "1")),
        (["Yes", "no", "yes"], "arm", ("no", "Yes")),
        (["placebo", "aspirin"], "arm", ("placebo", "aspirin")),
        (["tamoxifen", "letrozole"], "arm=Letrozole", ("tamoxifen", "letrozole")),
        (["chemo", "none", "unknown"], "ARM", ("none", "chemo")),
    ],
)
def test_the_control_arm_comes_first(cells, typed, arms):
    assert question_of(aft.pp.ask(cohort(arm=cells), treatment=typed)).arms == arms


def test_a_treatment_needs_two_arms_in_some_cohort():
    given = [cohort(), cohort("second", arm=[0, 1]), cohort("third", arm=["yes", "no"])]
    first, _, third = aft.pp.ask(given, treatment="arm")
    assert (codes(first), treatment_of(first)) == (["treatment-absent"], None)
    assert treatment_of(third).tolist()[:2] == ["1", "0"]
    for column, named in {"arm": "age, stage", "stage": "I, II, III", "event": "the outcome"}.items():
        with pytest.raises(aft.InputError, match=named):
            aft.pp.ask(cohort(), treatment=column)


def test_a_validation_set_is_held_out_by_its_label():
    adata = cohort(split=["train", "train", "test", None])
    training, test = aft.pp.hold_out_where(adata, "split == test")
    assert (set(training.obs["split"]), set(test.obs["split"])) == ({"train"}, {"test"})
    assert (training.n_obs, test.n_obs, codes(training)) == (60, 30, ["where-missing"])
    for condition, reason in {"time > 20": "outcome", "age > 0": "every patient", "age < 0": "none of"}.items():
        with pytest.raises(aft.InputError, match=reason):
            aft.pp.hold_out_where(adata, condition)


def test_the_question_survives_a_file_and_reaches_further_cohorts(tmp_path):
    first = aft.pp.ask(cohort(), where="stage != III", follow_up="5y")
    adata, test = aft.pp.combine([first, cohort("second", seed=1)]), cohort("third", "years", 2)
    assert (set(adata.obs["stage"]), adata.obs["time"].max()) == ({"I", "II"}, 60)
    adata.write_h5ad(tmp_path / "asked.h5ad")
    adata = anndata.read_h5ad(tmp_path / "asked.h5ad")
    assert question_of(adata) == question_of(first)
    test.obs["time"] /= 12
    aft.pp.network(adata, "none")
    aft.tl.fit(adata)
    aft.tl.evaluate(adata, test)
    [tested], kept = aft.get.summary(adata)["tests"], test.obs.query("stage != 'III'")
    assert (tested["n_samples"], tested["n_events"]) == (len(kept), (kept["event"] & (kept["time"] <= 5)).sum())
    assert (test.n_obs, tested["n_shared_patients"]) == (120, 0)
