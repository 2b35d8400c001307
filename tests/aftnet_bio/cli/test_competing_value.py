"""--competing-value from the files to the folder, in run, predict and evaluate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from tests.aftnet_bio.validation.reference import frozen
from tests.support import causes, cohorts
from tests.support.cohorts import aftnet, summary_of, table


def test_one_option_serves_every_cohort_and_the_model_predicts_incidence(quick, tmp_path):
    study = causes.write(causes.competing_cohort(200, 0)[0], tmp_path / "study")
    adata = causes.competing_cohort(200, 1, prefix="T")[0]
    other, out = causes.write(adata, tmp_path / "other"), tmp_path / "out"
    result = quick(out, "--competing-value", 2, "--test", other, "--follow-up", "5y", source=study)
    assert result.output.count("2 = competing event") == 2
    assert summary_of(out)["tests"][0]["n_competing"] == (adata.obs["competing"] & (adata.obs["time"] <= 60)).sum()
    groups = table(out / "risk_groups.tsv").query("horizon == 60").set_index("risk_group")
    held_out = table(out / "held_out_predictions.tsv")
    assert held_out["cause"].tolist() == (held_out["event"] + 2 * held_out["competing"]).tolist()
    assert set(held_out["cause"]) == {0, 1, 2}

    for _ in range(2):  # the second replaces the first
        aftnet("predict", out, other, "--scaling", "cohort", "--out", tmp_path / "risks.tsv", "--overwrite")
    predicted = table(tmp_path / "risks.tsv").groupby("risk_group")["incidence_5y"].mean()
    assert_allclose(predicted[groups.index], groups["predicted_risk"])

    aftnet("evaluate", out / "model.json", other, "--competing-value", 2, "--horizons", 60, "--out", tmp_path / "again")
    again = table(tmp_path / "again" / "risk_groups.tsv")
    assert_allclose(again[["observed_risk", "predicted_risk"]], groups[["observed_risk", "predicted_risk"]])


def test_a_cohort_without_the_value_is_refused_until_it_is_said_to_have_none(quick, inputs, tmp_path):
    study = causes.write(causes.competing_cohort(120, 0, prefix="C")[0], tmp_path / "study")
    options = ["--competing-value", 2, "--test", cohorts.write(cohorts.cohort(60), tmp_path / "plain")]
    assert "--test-competing-value none" in quick(tmp_path / "out", *options, source=study, exit_code=1).stderr
    quick(tmp_path / "out", *options, "--test-competing-value", "none", source=study)
    assert "competing-causes-differ" in summary_of(tmp_path / "out")["warning_codes"]


@pytest.mark.usefixtures("without_figures")
def test_a_column_of_a_table_without_genes_gets_the_figures_of_cmprsk(reference_data, tmp_path):
    r = {name: values for (case, name), values in frozen("causes_values.tsv").items() if case == "follic_classic plain"}
    source, at = reference_data / "cohorts" / "follic_classic", r["times"][2] * (1 + 1e-9)
    words = ["--event", "cause", "--competing-value", 2, "--adjust", "age", "--horizons", at, "--out", tmp_path / "out"]
    aftnet("evaluate", "stage", source, *words)
    [test] = summary_of(tmp_path / "out")["tests"]
    assert chi2.isf(test["gray_p"], 1) == pytest.approx(r["gray"][0])
    assert np.log(test["subdistribution_hazard_ratio"]) == pytest.approx(r["group_alone"][0])
    assert_allclose(table(tmp_path / "out" / "risk_groups.tsv")["observed_risk"], r["by_group"], rtol=1e-8)
