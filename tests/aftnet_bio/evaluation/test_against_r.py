"""Genes in real cohorts, against R's coxph, concordance and metafor. frozen/freeze.R wrote the figures."""

from pathlib import Path

import pytest

from tests.aftnet_bio.validation.reference import frozen
from tests.support.cohorts import aftnet, summary_of, table

R = frozen(Path(__file__).parent / "frozen/values.tsv")


def assert_agrees(folder, n_figures):
    ours = table(folder / "cohorts.tsv").set_index("cohort")
    expected = {(case, name): values for (case, name), values in R.items() if case in ours.index}
    assert len(expected) == n_figures
    for (case, name), values in expected.items():
        columns = [name, f"{name}_lower", f"{name}_upper"][: len(values)]
        assert ours.loc[case, columns].tolist() == pytest.approx(values, rel=1e-5), (case, name)


def test_mki67_in_three_cohorts_of_which_one_lacks_it(reference_data, without_figures, tmp_path):
    first, second, third = (reference_data / f"cohorts/{name}_breast" for name in ("GSE3143", "GSE4335", "NKI"))
    adjust = ["--adjust", "fac_erlev,num_age,fac_grade"]
    aftnet("evaluate", "MKI67", first, "--test", second, "--test", third, *adjust, "--out", tmp_path)
    assert_agrees(tmp_path, 8)
    assert summary_of(tmp_path)["not_evaluated"] == [{"cohort": "NKI_breast", "reason": "MKI67 was not measured"}]


def test_the_progesterone_receptor_is_protective(reference_data, without_figures, tmp_path):
    aftnet("evaluate", "PGR", reference_data / "cohorts/GBSG2_receptors", "--adjust", "age,grade", "--out", tmp_path)
    assert_agrees(tmp_path, 3)
    assert summary_of(tmp_path)["tests"][0]["verdict"] == "protective"
