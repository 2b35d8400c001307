import anndata
import numpy as np
import pandas as pd
import pytest

import aftnet_bio as aft
from tests.support import cohorts, studies
from tests.support.studies import named


def warnings_of(combined):
    return " ".join(combined.uns["cohort"]["warnings"])


def with_patients_of(source, cohort, n, *, ids):
    """The cohort, with its first patients replaced by another deposit of the source's."""
    cohort.X[:n] = source.X[:n] + np.random.default_rng(0).normal(0, 0.2, (n, source.n_vars))
    cohort.obs.iloc[:n] = source.obs.iloc[:n].to_numpy()
    if ids:
        cohort.obs_names = [*source.obs_names[:n], *cohort.obs_names[n:]]
    return cohort


def test_no_value_is_changed_and_no_gene_dropped():
    parts = studies.three()
    before = [part.copy() for part in parts]
    combined = aft.pp.combine(parts)
    assert combined.var_names.tolist() == cohorts.genes()
    assert combined.obs["cohort"].value_counts(sort=False).to_dict() == {"A": 110, "B": 140, "C": 90}
    for part, original, in_months in zip(parts, before, (1 / 30.4375, 1, 12), strict=True):
        own = combined[part.obs_names]
        np.testing.assert_array_equal(own.X, part.to_df().reindex(columns=combined.var_names))
        np.testing.assert_allclose(own.obs["time"], original.obs["time"] * in_months)
        pd.testing.assert_frame_equal(part.obs, original.obs)
        assert aft.get.facts(part) == aft.get.facts(original)
    assert aft.get.facts(combined)["time_unit"] == "months"
    assert warnings_of(combined) == ""


def test_cohorts_are_named_by_a_dict_or_numbered():
    first, second = cohorts.cohort(40), cohorts.cohort(40, 1, prefix="Q")
    assert aft.pp.combine({"x": first, "y": second}).obs["cohort"].unique().tolist() == ["x", "y"]
    assert aft.pp.combine([first, second]).obs["cohort"].unique().tolist() == ["cohort 1", "cohort 2"]


def test_combining_in_two_steps_is_combining_at_once():
    a, b, c = studies.three()
    stepwise, at_once = aft.pp.combine([aft.pp.combine([a, b]), c]), aft.pp.combine([a, b, c])
    np.testing.assert_array_equal(stepwise.X, at_once.X)
    pd.testing.assert_frame_equal(stepwise.obs[at_once.obs.columns], at_once.obs)


def test_a_column_divides_the_cohorts_that_have_it():
    a, b = named("A", 60, 1), named("B", 60, 2)
    a.obs["Batch"] = [1, 2] * 30
    assert aft.pp.combine([a, b], cohort_key="batch").obs["cohort"].unique().tolist() == ["A: 1", "A: 2", "B"]
    assert aft.pp.combine([a], cohort_key="batch").obs["cohort"].unique().tolist() == ["1", "2"]


def test_clinical_columns_are_matched_by_name_and_can_be_saved(tmp_path):
    a, b = named("A", 40, 1), named("B", 40, 2)
    a.obs.insert(0, "Time", "morning")
    a.obs["cohort"], a.obs["treated"], a.obs["grade"], b.obs["grade"] = "old", True, 2, "unknown"
    b.obs = b.obs.rename(columns={"age": "AGE"})
    aft.pp.combine([a, b]).write_h5ad(tmp_path / "both.h5ad")
    obs = anndata.read_h5ad(tmp_path / "both.h5ad").obs
    assert obs["age"].tolist() == [*a.obs["age"], *b.obs["AGE"]]
    assert obs["time"].tolist() == [*a.obs["time"], *b.obs["time"]]
    assert obs["original_cohort"].value_counts().to_dict() == {"old": 40}
    assert obs["grade"].tolist() == ["2"] * 40 + ["unknown"] * 40


@pytest.mark.parametrize("evidence", ["id", "profile", "patient column", "archive id"])
def test_shared_patients_are_refused_or_dropped_with_their_names(evidence):
    a, b = named("A", 120, 1), named("B", 80, 2)
    if evidence == "archive id":
        a.obs_names, b.obs_names = ([f"GSM{n}" for n in (1, 2, 3)] + list(x.obs_names[3:]) for x in (a, b))
    else:
        own_values = b.X.copy()
        with_patients_of(a, b, 3, ids=evidence == "id")
        b.X = 2 * b.X - 9 if evidence == "profile" else own_values
    if evidence == "patient column":
        a.obs["patient_id"], b.obs["patient_id"] = a.obs_names, [*a.obs_names[:3], *b.obs_names[3:]]
    b.obs["time"] *= 30.4375
    b.uns["cohort"]["time_unit"] = "days"
    shared = b.obs_names[:3].tolist()
    with pytest.raises(aft.InputError, match=rf"A and B share 3 patients.*{'.*'.join(shared)}.*duplicates=\"drop\""):
        aft.pp.combine([b, a])
    combined = aft.pp.combine([b, a], duplicates="drop")
    assert combined.obs_names.tolist() == [*b.obs_names[3:], *a.obs_names]
    assert f"{shared[2]}. They were dropped from B." in warnings_of(combined)
    assert combined.uns["cohort"]["parts"]["0"]["exclusions"]["id"].tolist() == shared


@pytest.mark.parametrize("step", [1e-9, 0.1, 12], ids=["exact times", "one decimal", "whole years"])
def test_ids_that_merely_recur_are_other_patients(step):
    for seed in range(5):
        a, b = cohorts.cohort(150, seed), cohorts.cohort(150, 10 + seed)
        for cohort in (a, b):
            cohort.obs["time"] = step * np.ceil(cohort.obs["time"] / step)
        combined = aft.pp.combine({"A": a, "B": b})
        assert combined.obs_names[[0, 150]].tolist() == ["A:P000", "B:P000"]
        assert "taken for different patients" in warnings_of(combined)


def test_on_few_genes_strangers_who_look_alike_are_told_from_twins():
    for seed in range(5):
        a, b = (cohorts.cohort(150, seed + shift, prefix=name)[:, :30].copy() for shift, name in ((0, "A"), (10, "B")))
        assert aft.pp.combine([a, b]).n_obs == 300
        with pytest.raises(aft.InputError, match=r"share 1 patient.*[AB]000 = [AB]000"):
            aft.pp.combine([a, with_patients_of(a, b, 1, ids=False)])


def test_a_few_shared_patients_are_found_among_ids_that_recur():
    a, b = named("A", 120, 1), named("B", 80, 2)
    b.obs.iloc[:2] = a.obs.iloc[:2].to_numpy()
    b.obs_names = a.obs_names[:80]
    with pytest.raises(aft.InputError, match=r"share 2 patients.*: A000, A001\."):
        aft.pp.combine([a, b])


def test_shared_patients_in_one_table_are_refused():
    a = named("A", 120, 1)
    merged = anndata.concat({"A": a, "B": with_patients_of(a, named("B", 80, 2), 2, ids=False)}, label="study")
    with pytest.raises(aft.InputError, match=r"share 2 patients.*A001 = B001.*aft\.pp\.combine"):
        studies.fitted(merged, cohort_key="study")
    assert aft.pp.combine([merged], cohort_key="study", duplicates="drop").n_obs == 198


def other_ids(adata):
    adata.var_names = [f"{number}_at" for number in range(adata.n_vars)]
    return adata


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        (lambda: [], {}, "at least two cohorts"),
        (lambda: [other_ids(named("B", 30, 2))], {}, "A shares no gene.*0_at"),
        (lambda: [anndata.AnnData(named("B", 30, 2).to_df())], {}, "cohort: Survival is missing"),
        (lambda: [named("A", 40, 1)], {"duplicates": "drop"}, "Every patient of A . is also in another"),
        (lambda: [named("B", 30, 2)], {"duplicates": "keep"}, "duplicates must be one of refuse, drop"),
        (lambda: [named("B", 30, 2)], {"cohort_key": "site"}, "columns are: age, stage"),
    ],
)
def test_bad_input_is_named(second, options, message):
    with pytest.raises(aft.InputError, match=message):
        aft.pp.combine([named("A", 40, 1), *second()], **options)


def test_combined_cohorts_cannot_be_split_at_random_or_merged_by_another_column():
    combined = aft.pp.combine(studies.three())
    with pytest.raises(aft.InputError, match="each is left out in turn"):
        aft.pp.hold_out(combined, 0.3)
    with pytest.raises(aft.InputError, match="patients of several combined cohorts"):
        studies.fitted(combined, cohort_key="stage")
