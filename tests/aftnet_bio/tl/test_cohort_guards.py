"""What can go wrong between cohorts."""

import anndata
import numpy as np
import pytest

import aftnet_bio as aft
from tests.support.studies import fitted, named, warnings_of


def cohorts_of(names="ABC", **options):
    return [named(name, 120, seed, **options) for seed, name in enumerate(names, start=20)]


def two_batches_of_noise(seed=0, *, shift=1.0, stretch=4):
    first, second = named("A", 100, 2 * seed, effect=0), named("B", 100, 2 * seed + 1, effect=0)
    second.X += np.random.default_rng(seed).normal(0, shift, second.n_vars)
    second.obs["time"] *= stretch
    return anndata.concat({"A": first, "B": second}, label="study")


@pytest.mark.parametrize("seed", range(3))
def test_batches_of_noise_get_a_warning_unless_named_and_are_then_not_shown_to_predict(seed):
    hidden, known = fitted(two_batches_of_noise(seed)), fitted(two_batches_of_noise(seed), cohort_key="study")
    for adata in (hidden, known):
        aft.tl.validate(adata, compare_networks=False)
    assert aft.get.summary(hidden)["nested_cv"]["c_index"] > 0.6
    assert all(part in warnings_of(hidden)["hidden-batches"] for part in ("'study'", 'cohort_key="study"'))
    assert aft.get.summary(known)["nested_cv"]["verdict"] == "unproven"
    assert list(warnings_of(known)) == ["conditional-verdict"]
    assert aft.get.genes(known)["q"].min() > 0.05 > aft.get.genes(hidden)["q"].median()


@pytest.mark.parametrize("only", [{"shift": 0}, {"stretch": 1}], ids=["other survival", "other expression"])
def test_batches_that_cannot_flatter_get_no_warning(only):
    assert "hidden-batches" not in warnings_of(fitted(two_batches_of_noise(**only)))


def test_mixed_endpoints_are_listed():
    mixed = fitted([*cohorts_of("AB"), named("C", endpoint="RFS")])
    assert all(part in warnings_of(mixed)["mixed-endpoints"] for part in ("OS in A", "OS in B", "RFS in C"))
    assert warnings_of(fitted([*cohorts_of("AB"), named("C", endpoint="unspecified")])) == {}


@pytest.mark.parametrize("fault", ["status", "effects"])
@pytest.mark.parametrize("names", ["AB", "ABC"])
def test_a_reversed_cohort_is_named(fault, names):
    parts = cohorts_of(names)
    if fault == "status":
        parts[1].obs["event"] = ~parts[1].obs["event"]
    else:
        parts[1].X *= -1
    [warning] = aft.get.summary(fitted(parts))["warnings"]
    suspects = warning.removeprefix("The effects in ").partition(" run against")[0].split(" or ")
    assert "B" in suspects
    assert len(suspects) == 1 or names == "AB"


def test_a_cohort_without_signal_is_not_called_reversed():
    assert warnings_of(fitted([*cohorts_of("AB"), named("C", 120, 5, effect=0)])) == {}


def test_covariates_in_other_units_or_codes_are_named():
    parts = cohorts_of("AB")
    parts[1].obs["age"] *= 365
    parts[1].obs["stage"] = parts[1].obs["stage"].map({"I": "early", "II": "middle", "III": "late"})
    warnings = warnings_of(fitted(parts, covariates=["age", "stage"]))
    assert warnings["factor-units-differ"].startswith("age ")
    assert warnings["factor-codes-differ"].startswith("stage ")


def test_a_training_cohort_is_no_test_cohort(several):
    again = named("C", 90, 13, unit="years")
    again.obs_names = [f"X{number}" for number in range(90)]
    aft.tl.evaluate(several, again, name="again")
    summary = aft.get.summary(several)
    assert (summary["tests"][1]["verdict"], summary["tests"][1]["n_shared_patients"]) == ("not independent", 90)
    assert "tests_pooled" not in summary
