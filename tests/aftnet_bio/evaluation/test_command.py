"""`aftnet evaluate`, from files to a folder."""

import subprocess
import sys
from contextlib import chdir

import pandas as pd
import pytest

from tests.aftnet_bio.report.reading import section
from tests.support import cohorts
from tests.support.cohorts import aftnet, aftnet_without_report, summary_of, table
from tests.support.studies import TRUE_SIGNATURE

GENE = cohorts.modules()["module 0"][0]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for seed, name in enumerate("ab"):
        cohorts.write(cohorts.cohort(seed=seed, prefix=name), folder / name)
    pd.Series(TRUE_SIGNATURE, name="weight").to_csv(folder / "truth.csv", index_label="gene")
    return folder


def test_a_signature_gets_a_report_tables_and_a_study_file_that_repeats_it(study, tmp_path):
    with chdir(study):
        words = f"evaluate truth.csv a --test b --adjust age,stage --compare {GENE} --horizons 24"
        printed = aftnet(*words.split(), "--out", tmp_path / "out").stdout
    assert "Higher risk by truth goes with shorter survival" in printed
    assert "in 2 cohorts together" in section(tmp_path / "out", "answer")
    assert GENE in section(tmp_path / "out", "controls")
    assert "age" in section(tmp_path / "out", "clinical")
    assert "No weight or sign was fitted" in section(tmp_path / "out", "methods")
    assert {"kaplan_meier_test2.svg", "roc_test1.svg", "forest_hazard_ratio.svg"} <= {
        path.name for path in (tmp_path / "out/figures").iterdir()
    }
    groups = table(tmp_path / "out/held_out_predictions.tsv").groupby(["cohort", "risk_group"])["sample"].count()
    assert groups.to_dict() == {(name, group): 75 for name in "ab" for group in ("high", "low")}

    aftnet_without_report("evaluate", tmp_path / "out/study.toml", "--out", tmp_path / "again")
    assert summary_of(tmp_path / "again") == summary_of(tmp_path / "out")
    aftnet("report", tmp_path / "again")
    assert section(tmp_path / "again", "answer") == section(tmp_path / "out", "answer")
    assert "aftnet evaluate" in aftnet("run", tmp_path / "out/study.toml", "--out", tmp_path, exit_code=1).output


def test_a_run_s_panel_can_be_tested_later(study, tmp_path):
    aftnet_without_report(
        "run", study / "a", "--test", study / "b", *cohorts.knowledge(study / "a"), "--quick", "--out", tmp_path / "run"
    )
    aftnet("evaluate", tmp_path / "run/panel.json", study / "b", "--out", tmp_path / "later")
    in_the_run = summary_of(tmp_path / "run")["panel"]["tests"][0]
    assert summary_of(tmp_path / "later")["tests"][0]["c_index"] == in_the_run["c_index"]
    assert {"calibration_test1.svg", "decision_curve_test1.svg"} <= {
        path.name for path in (tmp_path / "later/figures").iterdir()
    }


def test_risks_from_elsewhere_need_no_genes(without_figures, tmp_path):
    adata = cohorts.cohort()
    risks = adata.obs.assign(my_risk=adata.to_df()[list(TRUE_SIGNATURE)] @ pd.Series(TRUE_SIGNATURE))
    risks.astype({"event": int}).to_csv(tmp_path / "risks.csv", index_label="patient")
    aftnet("evaluate", "my_risk", tmp_path / "risks.csv", "--cutoff", "0", "--out", tmp_path / "out")
    assert summary_of(tmp_path / "out")["tests"][0]["c_index"] > 0.75
    groups = table(tmp_path / "out/held_out_predictions.tsv")["risk_group"]
    assert (groups == "high").tolist() == (risks["my_risk"] > 0).tolist()


def test_a_gene_needs_no_solver_and_no_network_and_its_report_no_pyplot(study, tmp_path):
    program = f"""
import sys
from aftnet_bio._cli import main
main(["evaluate", {GENE!r}, sys.argv[1], "--adjust", "age", "--out", sys.argv[2], "-q"], standalone_mode=False)
solvers = [module for name, module in sys.modules.items() if name.startswith("aftnet_bio._solver.")]
values = [value for module in solvers for value in vars(module).values()]
used = {{value.py_func.__module__ for value in values if getattr(value, "signatures", 0)}}
print(*sorted(used), *{{"networkx", "gseapy", "sklearn", "matplotlib.pyplot"}} & set(sys.modules))
"""
    words = [sys.executable, "-c", program, study / "a", tmp_path / "out"]
    used = subprocess.run(words, capture_output=True, text=True, check=True).stdout.split()
    assert (tmp_path / "out/figures/kaplan_meier_test1.png").exists()
    assert used == ["aftnet_bio._solver.pairs", "aftnet_bio._solver.partial_likelihood"]
