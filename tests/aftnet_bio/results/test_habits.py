"""What people do to an AnnData in a notebook either works, or is refused with its cause."""

import numpy as np
import pandas as pd
import pytest

import aftnet_bio as aft
from tests.compatibility.test_version_1 import STORED as VERSION_1
from tests.support import cohorts, studies


def shuffled(adata):
    rng = np.random.default_rng(0)
    return adata[rng.permutation(adata.n_obs), rng.permutation(adata.n_vars)].copy()


def test_a_step_on_a_view_leaves_its_parent_alone(analysed):
    before = aft.get.summary(analysed)
    aft.tl.predict(analysed[:30], analysed)
    aft.tl.annotate(analysed[:], command="other", warnings=["Only for the view."])
    assert "prediction" not in analysed.uns["aftnet"]
    assert "command" not in analysed.uns["aftnet"]["provenance"]
    assert aft.get.summary(analysed) == before


def test_unnamed_test_cohorts_are_all_kept(adata):
    aft.tl.fit(adata)
    first, second = (cohorts.cohort(seed=seed, prefix="T") for seed in (1, 2))
    for test in (first, second, first):
        aft.tl.evaluate(adata, test)
    assert [each["name"] for each in aft.get.summary(adata)["tests"]] == ["test", "test (2)"]


@pytest.mark.parametrize("column", ["event", "time"])
@pytest.mark.parametrize("reader", [aft.get.performance, aft.get.genes, aft.get.summary, aft.describe_results])
def test_results_are_refused_once_an_outcome_was_edited(analysed, reader, column):
    patient = analysed.obs_names[7]
    analysed.obs.loc[patient, column] = (not analysed.obs.loc[patient, "event"]) if column == "event" else 1234.0
    with pytest.raises(ValueError, match=rf'obs\["{column}"\] has changed .* 1 patient, such as {patient}'):
        reader(analysed)


def test_the_model_can_be_read_from_a_part_of_the_cohort(single):
    part = single[:20].copy()
    assert aft.get.model(part, panel=True) == aft.get.model(single, panel=True)
    pd.testing.assert_frame_equal(aft.get.coefficients(part), aft.get.coefficients(single))


def test_sorting_samples_and_genes_needs_no_refit(single):
    other = shuffled(single)
    for step in ("validate", "activity", "compare"):
        studies.STEPS[step](other)
    for name in ("performance", "activity", "comparison"):
        pd.testing.assert_frame_equal(getattr(aft.get, name)(other), getattr(aft.get, name)(single), rtol=1e-6)
    np.testing.assert_allclose(other.obs["aftnet_cv_risk"][single.obs_names], single.obs["aftnet_cv_risk"])


def test_nor_does_it_change_folds_that_followed_the_given_order():
    adata = aft.read_results(VERSION_1)
    other = shuffled(adata)
    aft.tl.validate(other, n_folds=int(adata.uns["aftnet"]["validation"]["n_folds"]), compare_networks=False)
    np.testing.assert_allclose(other.obs["aftnet_cv_risk"][adata.obs_names], adata.obs["aftnet_cv_risk"], atol=1e-4)


def test_a_changed_value_is_still_noticed_after_sorting(single):
    other = shuffled(single)
    other.X[3, 4] += 1
    with pytest.raises(aft.InputError, match="changed since the fit"):
        aft.tl.activity(other, cohorts.modules())


def test_warnings_keep_their_codes_in_a_file(adata, tmp_path):
    aft.tl.fit(adata)
    aft.tl.evaluate(adata, adata.copy(), name="again")
    adata.write_h5ad(tmp_path / "cohort.h5ad")
    table = aft.findings(aft.read_results(tmp_path / "cohort.h5ad"))
    assert table.query("topic == 'prediction'")["code"].tolist() == ["not-independent"]
    assert "training-patients" in set(table.query("topic == 'warning'")["code"])
