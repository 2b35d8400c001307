import shutil
import subprocess
import sys
import tomllib

import anndata
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sksurv.metrics import concordance_index_censored

import aftnet_bio as aft
import data_adapters
import pathways
from aftnet_bio._results import last_study
from tests.support import cohorts
from tests.support.cohorts import aftnet, snapshot, summary_of, table


def test_a_run_writes_the_documented_files(finished, finished_cohort):
    summary, coefficients = summary_of(finished), table(finished / "coefficients.tsv")
    assert (summary["n_samples"], summary["n_events"]) == (150, cohorts.cohort().obs["event"].sum())
    assert summary["n_selected"] == len(coefficients)
    assert summary["network"]["n_edges"] == 110
    assert summary["tests"][0]["c_index"] > 0.75
    assert summary["nested_cv"]["c_index"] > 0.75
    columns = ["gene", "coefficient", "time_ratio", "marginal_q", "stability", "core", "weight", "direction"]
    assert list(coefficients) == columns
    assert coefficients["core"].dtype == bool
    predicted = "sample risk risk_group median_time percentile borderline survival_1y survival_3y survival_5y"
    assert list(table(finished / "predictions.tsv")) == [*predicted.split(), "scaling", "flag"]
    assert {"term", "overlap", "p_value", "adjusted_p_value", "genes"} <= set(table(finished / "enrichment.tsv"))
    assert nx.read_graphml(finished / "subnetwork.graphml").number_of_edges() > 10
    assert {path.suffix for path in (finished / "figures").iterdir()} == {".svg", ".png", ".pdf"}
    assert finished_cohort.shape == (150, 120)


def test_the_notebook_steps_give_the_same_numbers(finished, inputs):
    adata = data_adapters.read(inputs)
    aft.pp.normalize(adata)
    aft.pp.screen(adata)
    aft.pp.network(adata, inputs.parent / "network.tsv")
    test = data_adapters.read(inputs.parent / "other")
    aft.tl.fit(adata, covariates=["age", "stage"], seed=4)
    aft.tl.panel(adata)
    aft.tl.validate(adata)
    aft.tl.stability(adata)
    aft.tl.activity(adata, inputs.parent / "sets.gmt")
    aft.tl.enrich(adata, inputs.parent / "sets.gmt")
    aft.tl.evaluate(adata, test)
    aft.tl.compare(adata)
    assert aft.get.summary(adata) == summary_of(finished)
    pd.testing.assert_frame_equal(
        aft.get.coefficients(adata), table(finished / "coefficients.tsv"), check_exact=True, check_dtype=False
    )


def test_the_same_seed_gives_identical_tables_and_quick_the_same_model(finished, inputs, quick, tmp_path):
    options = ["--test", inputs.parent / "other", "--covariates", "age,stage", "--seed", 4]
    last_study.forget()
    aftnet("run", inputs, *cohorts.knowledge(inputs), *options, "--jobs", 1, "--out", tmp_path / "again")
    first, second = snapshot(finished), snapshot(tmp_path / "again")
    names = [name for name in first if name.endswith((".tsv", "model.json", "panel.json", "summary.json", ".graphml"))]
    assert [first[name] for name in names] == [second[name] for name in names]

    quick(tmp_path / "quick", *options)
    assert (tmp_path / "quick" / "model.json").read_bytes() == first["model.json"]
    assert "nested_cv" not in summary_of(tmp_path / "quick")
    assert "stability" not in table(tmp_path / "quick" / "coefficients.tsv")


def test_predict_reproduces_the_predictions(finished, inputs, tmp_path):
    aftnet("predict", finished / "model.json", inputs, "--out", tmp_path / "own.tsv")
    assert (tmp_path / "own.tsv").read_bytes() == (finished / "predictions.tsv").read_bytes()
    aftnet("predict", finished, inputs.parent / "other", "--scaling", "cohort", "--out", tmp_path / "other.tsv")
    held_out = table(finished / "held_out_predictions.tsv").query("cohort == 'other'")
    assert table(tmp_path / "other.tsv")["risk"].tolist() == held_out["risk"].tolist()


def test_the_nested_c_index_can_be_recomputed_from_the_table(finished):
    held_out = table(finished / "held_out_predictions.tsv")
    assert held_out.query("cohort == 'other'")["fold"].isna().all()
    counts = [concordance_index_censored(x["event"], x["time"], x["risk"])[1:4] for _, x in held_out.groupby("fold")]
    concordant, discordant, tied = map(sum, zip(*counts, strict=True))
    expected = (concordant + tied / 2) / (concordant + discordant + tied)
    assert summary_of(finished)["nested_cv"]["c_index"] == pytest.approx(expected)


def test_status_is_the_event_as_a_number_after_the_earlier_columns(finished):
    held_out = table(finished / "held_out_predictions.tsv")
    assert list(held_out)[:8] == ["cohort", "sample", "risk", "risk_group", "median_time", "time", "event", "fold"]
    assert list(held_out)[-2:] == ["panel_median_time", "status"]
    assert (held_out["event"].dtype, held_out["status"].dtype) == (bool, int)
    assert held_out["status"].tolist() == held_out["event"].tolist()


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_takes_the_held_out_table_as_it_is(finished):
    code = """patients <- subset(read.delim("held_out_predictions.tsv"), cohort == "other")
    cat(survival::concordance(survival::Surv(time, status) ~ risk, patients, reverse = TRUE)$concordance)"""
    found = subprocess.run(["Rscript", "-"], input=code, cwd=finished, capture_output=True, text=True, check=True)
    assert float(found.stdout) == pytest.approx(summary_of(finished)["tests"][0]["c_index"])


def test_load_describes_a_cohort_that_run_then_takes(inputs, plain, quick, tmp_path):
    printed = aftnet("load", inputs, "--out", tmp_path / "cohort.h5ad").stdout
    for label in ("Format", "Orientation", "Id type", "Scale", "Endpoint", "Time unit", "Events"):
        assert f"{label}:" in printed
    quick(tmp_path / "a", source=tmp_path / "cohort.h5ad")
    quick(tmp_path / "b", source=tmp_path / "a" / "cohort.h5ad")
    assert len({(out / "coefficients.tsv").read_bytes() for out in (plain.folder, tmp_path / "a", tmp_path / "b")}) == 1


def test_held_out_patients_take_no_part_in_the_fit(quick, tmp_path):
    quick(tmp_path / "a", "--test-fraction", 0.3)
    held = table(tmp_path / "a" / "held_out_predictions.tsv")["sample"]
    assert len(held) == 45
    assert set(held).isdisjoint(table(tmp_path / "a" / "predictions.tsv")["sample"])
    assert "integrated_brier" in summary_of(tmp_path / "a")["tests"][0]

    changed = cohorts.cohort()
    rows = changed.obs_names.isin(held)
    changed.X[rows] = changed.X[rows][::-1] + 0.25
    changed.obs.loc[rows, "time"] *= 3
    quick(tmp_path / "b", "--test-fraction", 0.3, source=cohorts.write(changed, tmp_path / "in" / "study"))
    assert (tmp_path / "a" / "model.json").read_bytes() == (tmp_path / "b" / "model.json").read_bytes()


def test_each_test_option_belongs_to_the_test_before_it(inputs, quick, tmp_path):
    second = cohorts.write(cohorts.cohort(60, seed=2, prefix="U")[:, 3:].copy(), tmp_path / "in" / "second", "os_time")
    files = [
        "--test",
        second / "expression.tsv",
        "--test-clinical",
        second / "clinical.tsv",
        "--test-time-unit",
        "weeks",
    ]
    quick(tmp_path / "out", "--test", inputs.parent / "other", *files)
    summary = summary_of(tmp_path / "out")
    assert [(test["name"], test["n_samples"]) for test in summary["tests"]] == [("other", 150), ("second", 60)]
    assert "Times were converted from weeks to months." in summary["tests"][1]["notes"]
    weights = table(tmp_path / "out" / "coefficients.tsv").set_index("gene")["coefficient"].abs()
    assert summary["n_genes"] == summary["n_screened"] == 120
    assert summary["tests"][1]["missing_weight"] == pytest.approx(weights[cohorts.genes()[:3]].sum() / weights.sum())
    assert table(tmp_path / "out" / "exclusions.tsv").empty


def test_every_model_option_reaches_the_fit(quick, tmp_path):
    (tmp_path / "weights.tsv").write_text(f"gene\tweight\n{cohorts.genes()[119]}\t0\n")
    (tmp_path / "disease.tsv").write_text(
        "gene\tscore\n" + "".join(f"{gene}\t1\n" for gene in cohorts.genes()[100:104])
    )
    chosen = {"preset": "paper", "distribution": "lognormal", "penalty": "mcp", "rule": "1se", "laplacian": "shifted"}
    chosen |= {"solver": "proximal", "screen": "bmd+dad", "n_genes": 6, "cutoff_quantile": 0.8, "seed": 2}
    words = [word for name, value in chosen.items() for word in (f"--{name.replace('_', '-')}", value)]
    files = ["--penalty-weights", tmp_path / "weights.tsv", "--disease-genes", tmp_path / "disease.tsv"]
    quick(tmp_path / "out", *words, *files, "--l1-ratio", "0.9", "--folds", 3, "--signed")
    summary = summary_of(tmp_path / "out")
    assert summary["settings"] == chosen | {"l1_ratio": [0.9], "n_folds": 3, "signed": True}
    assert summary["n_screened"] == 6 + 4 + 1
    assert (table(tmp_path / "out" / "predictions.tsv")["risk_group"] == "high").sum() == 30


def test_an_empty_signature_is_a_result(inputs, tmp_path):
    noise = cohorts.write(cohorts.cohort(60, effect=0), tmp_path / "in" / "noise")
    options = ["--rule", "1se", "--test", inputs.parent / "other", "--out", tmp_path / "out"]
    printed = aftnet("run", noise, *cohorts.knowledge(noise), *options).stdout
    assert "No gene was selected" in printed
    assert "predicts nothing" in printed
    assert summary_of(tmp_path / "out")["tests"][0]["c_index"] == 0.5
    for name, column in (("coefficients", "core"), ("enrichment", "adjusted_p_value")):
        empty = table(tmp_path / "out" / f"{name}.tsv")
        assert empty.empty
        assert column in empty
    refused = aftnet("predict", tmp_path / "out", noise, "--out", tmp_path / "risks.tsv", exit_code=1)
    assert "no gene or covariate" in refused.output
    assert not (tmp_path / "risks.tsv").exists()
    aftnet("report", tmp_path / "out")


def test_users_text_stays_text(quick, tmp_path):
    adata = cohorts.cohort()
    adata.obs_names = ["=cmd()", "@a", "../up", "a\tb", *adata.obs_names[4:]]
    adata.var_names = ["=HYPERLINK(1)", "<script>", *adata.var_names[2:]]
    adata.X[:, 99] = 8
    adata.obs["tumour/normal"] = ["x", 1, *[2.5] * 148]
    quick(tmp_path / "out", source=cohorts.write(adata, tmp_path / "in" / "study"))
    predictions, coefficients = (table(tmp_path / "out" / f"{name}.tsv") for name in ("predictions", "coefficients"))
    assert predictions["sample"][:4].tolist() == ["'=cmd()", "'@a", "../up", "a\tb"]
    assert {"'=HYPERLINK(1)", "<script>"} <= set(coefficients["gene"])
    assert coefficients["coefficient"].min() < 0
    assert table(tmp_path / "out" / "exclusions.tsv")["id"].tolist() == [adata.var_names[99]]
    assert "tumour_normal" in anndata.read_h5ad(tmp_path / "out" / "cohort.h5ad").obs


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--clinical", "nowhere.tsv"], "nowhere.tsv"),
        (["--test", "nowhere"], "Test cohort nowhere"),
        (["--covariates", "sex"], "no clinical column 'sex'"),
        (["--screen", "bmd"], "Give it with --disease-genes"),
        (["--disease", "breast"], "Give it with --disease-genes"),
        (["--network", "kegg"], "--network string --gene-sets wikipathways"),
        (["--network", "nowhere.tsv"], "nowhere.tsv"),
        (["--kegg", "maps"], "--kegg has no effect"),
        (["--penalty-weights", "nowhere.tsv"], "nowhere.tsv"),
        (["--test-fraction", "0.99"], "tuning needs at least 10"),
        (["--test-fraction", "0.001"], "holds out none"),
        (["--event-value", "7"], "7"),
    ],
    ids=str,
)
def test_bad_input_gets_one_message_and_leaves_earlier_results(finished, quick, tmp_path, options, message):
    before = snapshot(finished)
    result = quick(finished, "--overwrite", "--quiet", *options, exit_code=1)
    assert result.stderr.count("Error:") == 1
    assert message in result.stderr
    assert snapshot(finished) == before
    quick(tmp_path / "new", *options, exit_code=1)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(
    "options",
    [
        ["--preset", "best"],
        ["--jobs", "0"],
        ["--test-clinical", "x"],
        ["--test", "a", "--test-time", "t", "--test-time", "u"],
    ],
    ids=str,
)
def test_usage_errors_exit_with_2(quick, tmp_path, options):
    assert "Usage:" in quick(tmp_path / "out", *options, exit_code=2).stderr


def test_quiet_prints_nothing_and_a_pipe_gets_no_progress_bar(plain, quick, tmp_path):
    assert quick(tmp_path / "a", "--quiet").output == ""
    folder, result = plain
    assert "\x1b" not in result.output
    assert result.stdout.splitlines()[-1] == f"Report: {folder / 'report.html'}"
    assert "Performance was not measured" in result.stdout


def test_help_imports_no_numerical_library():
    script = "import sys; from aftnet_bio._cli import main; "
    script += "main(['run', '--help'], standalone_mode=False); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "Network and pathways:" in printed
    assert not {"numpy", "pandas", "numba", "httpx", "rich"} & set(printed.splitlines()[-1].split())


def test_enrich_repeats_a_runs_table_and_honours_the_sign(finished, inputs, tmp_path):
    aftnet("enrich", finished / "screened.tsv", *cohorts.knowledge(inputs), "--out", tmp_path / "a.tsv")
    again = table(tmp_path / "a.tsv")
    pd.testing.assert_frame_equal(again, table(finished / "enrichment.tsv")[again.columns])

    cox = table(finished / "coefficients.tsv").assign(logHR=lambda rows: -rows["coefficient"])
    cox[["gene", "logHR"]].to_csv(tmp_path / "cox.csv", index=False)
    (tmp_path / "all.txt").write_text("\n".join(cohorts.genes()))
    options = ["--column", "logHR", "--positive", "risk", "--background", tmp_path / "all.txt"]
    aftnet("enrich", tmp_path / "cox.csv", *cohorts.knowledge(inputs), *options, "--out", tmp_path / "b.tsv")
    pd.testing.assert_frame_equal(table(tmp_path / "b.tsv"), again)


def test_a_simulated_cohort_can_be_run(without_figures, tmp_path):
    aftnet("simulate", "--out", tmp_path / "in")
    files = [
        tmp_path / "in" / "train.tsv",
        "--test",
        tmp_path / "in" / "test.tsv",
        "--network",
        tmp_path / "in" / "network.tsv",
    ]
    aftnet("run", *files, "--gene-sets", "none", "--quick", "--out", tmp_path / "out")
    both = table(tmp_path / "in" / "truth.tsv").merge(table(tmp_path / "out" / "screened.tsv"), on="gene")
    assert len(both) == 220
    assert np.corrcoef(both["coefficient_x"], both["coefficient_y"])[0, 1] > 0.7
    assert summary_of(tmp_path / "out")["tests"][0]["c_index"] > 0.7


def test_the_papers_study_is_written(tmp_path):
    aftnet("simulate", "--paper", "--replicates", 1, "--out", tmp_path / "study")
    assert table(tmp_path / "study" / "table.tsv")["emse"].between(2, 3.3).tolist() == [True] * 12


def test_the_demo_trains_on_two_cohorts_and_tests_on_a_third(demo):
    summary = summary_of(demo)
    sizes = [(each["name"], each["n_samples"], each["n_events"]) for each in summary["cohorts"] + summary["tests"]]
    assert sizes == [("GSE3143", 158, 50), ("GSE4335", 115, 38), ("GSE1992", 124, 35)]
    assert summary["network"]["name"] == "STRING"
    assert table(demo / "activity.tsv")["collection"].nunique() == 2
    written = tomllib.loads((demo / "study.toml").read_text(encoding="utf-8"))
    assert [each["source"] for each in written["train"]] == ["bundled:GSE3143", "bundled:GSE4335"]
    assert written["options"]["gene_sets"] == ["hallmark", "wikipathways"]


def test_a_real_cohort_ends_with_a_kegg_subnetwork_and_enrichment(reference_data, without_figures, tmp_path):
    archive, source = (
        reference_data / "kegg" / "kgml_hsa_2022-03.tar.gz",
        reference_data / "cohorts" / "TCGA-KIRC_zscore",
    )
    aftnet("run", source, "--kegg", archive, "--quick", "--out", tmp_path / "kirc")
    subnetwork, kegg = nx.read_graphml(tmp_path / "kirc" / "subnetwork.graphml"), pathways.kegg_network(archive)
    assert subnetwork.number_of_edges() > 20
    assert all(kegg.has_edge(*edge) for edge in subnetwork.edges)
    terms = set(table(tmp_path / "kirc" / "enrichment.tsv")["term"])
    assert len(terms) > 20
    assert terms <= set(pathways.kegg_gene_sets(archive))
