"""Clinical factors, from the file to the hazard ratios."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from anndata import read_h5ad

import aftnet_bio as aft
from aftnet_bio._fitting.settings import PRESETS
from aftnet_bio._model.factors import read_factor
from data_adapters import read_survival
from tests.misread_inputs.harness import CASES, load
from tests.support import cohorts
from tests.support.cohorts import aftnet

pytestmark = pytest.mark.usefixtures("without_figures")
QUICK = ["--offline", "--network", "none", "--gene-sets", "none", "--quick", "--jobs", 1, "--panel", 4]


def run(folder, out, *options):
    training = [folder / "expr.csv", "--clinical", folder / "clin.csv"]
    test = ["--test", folder / "test.csv", "--test-clinical", folder / "test_clin.csv"]
    return aftnet("run", *training, *test, *options, *QUICK, "--out", out).output


def terms(out):
    table = pd.read_csv(out / "hazard_ratios.tsv", sep="\t", keep_default_na=False)
    return table[(table["score"] == "whole score") & (table["term"] != "score")]


def codes(out):
    return json.loads((out / "summary.json").read_text())["warning_codes"]


@pytest.mark.parametrize(
    ("case", "factor", "n_known", "code", "cell"),
    [
        ("age-over-89", "age", 40, "factor-bound", "'>89' (1) as 90"),
        ("number-becomes-categories", "nodes", 39, "factor-unknown", "'unknow' (1)"),
        ("factor-missing-code", "age", 37, "factor-missing-code", "999 for 3 samples"),
    ],
)
def test_a_number_stays_one(tmp_path, case, factor, n_known, code, cell):
    output = run(CASES / case, tmp_path / "out", "--adjust", factor)
    assert terms(tmp_path / "out")[["term", "level", "n"]].to_numpy().tolist() == [[factor, "", n_known]]
    assert code in codes(tmp_path / "out")
    assert f"Read {factor}: a number" in output
    assert cell in output


@pytest.mark.parametrize(
    ("case", "factor", "levels"),
    [("factor-spellings-split", "sex", {"female", "male"}), ("minus-level-is-missing", "er", {"+", "-"})],
)
def test_two_levels_give_one_hazard_ratio(tmp_path, case, factor, levels):
    run(CASES / case, tmp_path / "out", "--adjust", factor)
    [term] = terms(tmp_path / "out").itertuples()
    assert ({cell.lower().lstrip("'") for cell in (term.level, term.reference)}, term.n) == (levels, 20)


def test_a_word_for_unknown_is_no_level():
    resection = load("unknown-word-as-level").obs["resection"]
    assert (resection.nunique(), resection.isna().sum()) == (3, 8)


def test_spellings_of_a_cohort(tmp_path):
    aftnet(
        "run",
        CASES / "cohort-spellings-split" / "both.csv",
        "--cohort-column",
        "cohort",
        *QUICK,
        "--out",
        tmp_path / "out",
    )
    adata = read_h5ad(tmp_path / "out" / "cohort.h5ad")
    assert adata.uns["aftnet"]["cohorts"].set_index("name")["n_samples"].to_dict() == {"Oslo": 60, "Lund": 60}
    assert "factor-spellings" in codes(tmp_path / "out")


def test_a_name_may_hold_a_comma_also_in_a_study_file(tmp_path):
    folder = shutil.copytree(CASES / "age-over-89", tmp_path / "study")
    for name in ("clin.csv", "test_clin.csv"):
        table = pd.read_csv(folder / name).rename(columns={"age": "Age, years"})
        table["smoked, years"] = np.arange(len(table)) % 11
        table.assign(sex=np.resize(["f", "m"], len(table))).to_csv(folder / name, index=False)
    expected = {"Age, years", "sex", "smoked, years"}
    run(
        folder,
        tmp_path / "typed",
        "--covariates",
        "age, years",
        "--adjust",
        'sex,"smoked, years"',
        "--where",
        "Age, years > 36",
    )
    aftnet("run", tmp_path / "typed" / "study.toml", "--offline", "--out", tmp_path / "again")
    test = [folder / "test.csv", "--clinical", folder / "test_clin.csv", "--offline"]
    aftnet("evaluate", "MKI67", *test, "--adjust", "age,years,sex,smoked, years", "--out", tmp_path / "gene")
    for out in ("typed", "again", "gene"):
        assert set(pd.read_csv(tmp_path / out / "hazard_ratios.tsv", sep="\t")["term"]) - {"score"} == expected


def test_a_fit_of_the_last_release_keeps_its_factors_as_they_were_written(monkeypatch):
    adata = cohorts.cohort(n=90)[:, :24].copy()
    adata.obs["time"] = adata.obs["time"].round(3)  # their last bits depend on the processor
    adata.obs["stage"] = np.resize(["I", "II", "ii", "X", "I"], 90)
    adata.obs["site"] = np.repeat(["Oslo", "Lund", "lund"], 30)
    adata.obs.loc[adata.obs_names[:2], "age"] = 999
    aft.pp.network(adata, "none")
    with monkeypatch.context() as patch:
        patch.setitem(PRESETS, "paper", replace(PRESETS["paper"], reads_factors=False))
        aft.tl.fit(adata, covariates=["age", "stage"], cohort_key="site", preset="paper")
    del adata.uns["aftnet"]["preset"]["reads_factors"]
    assert adata.uns["aftnet"]["fingerprint"].startswith("2841cf0a36c9dcd3")  # as that release gives it
    aft.tl.panel(adata, 3)
    assert len(aft.get.panel(adata)) == 3


def test_a_study_file_with_a_very_deep_key_is_refused(tmp_path):
    result = aftnet("run", CASES / "toml-dotted-depth" / "study.toml", "--out", tmp_path / "out", exit_code=1)
    assert "200 dots" in result.output


def through_a_table(cells):
    table = pd.DataFrame({"os_days": np.arange(len(cells)) + 5, "dead": np.resize([0, 1], len(cells)), "x": cells})
    return read_factor(read_survival(table.rename(index="P{}".format))["x"]).values


@pytest.mark.parametrize(
    ("cells", "n_levels", "n_missing"),
    [
        (["-", "1+", "2+"], 3, 0),
        (["–", "positive"], 2, 0),
        (["-", "a", "b"], 2, 1),
        (["I", "1", "Stage II", "2"], 2, 0),
        (["yes", "no", "1", "0"], 2, 0),
        (["M", "F", "U"], 2, 1),
        (["Yes", "No", "Don't know", "Unknown/Not reported"], 2, 2),
    ],
)
def test_levels_as_people_fill_them_in(cells, n_levels, n_missing):
    values = through_a_table(cells * 8)
    assert (values.nunique(), values.isna().sum()) == (n_levels, 8 * n_missing)


@pytest.mark.parametrize(("first", "codes"), [(40, [-1]), (40, [-9]), (40, [777, 888]), (0, [88, 88])])
def test_codes_among_numbers(first, codes):
    assert through_a_table([*range(first, first + 30), *codes]).dropna().tolist() == list(range(first, first + 30))


def test_one_small_outlier_is_a_number():
    assert through_a_table([*range(30), 77, -1]).notna().all()
