"""Runs on several cohorts, and the study files that repeat them."""

import re
import tomllib
from itertools import chain, count

import numpy as np
import pytest

import aftnet_bio as aft
import data_adapters
from aftnet_bio._cli import steps
from aftnet_bio._results import last_study
from tests.support import cohorts, studies
from tests.support.cohorts import aftnet, snapshot, summary_of, table

pytestmark = pytest.mark.usefixtures("without_figures")
ALWAYS = {"genes.tsv", "activity.tsv", "panel.json", "panel.tsv", "model.json", "summary.json", "study.toml"}


def results(folder):
    """The report and cohort.h5ad also quote the command, which differs."""
    return {path.name: path.read_bytes() for path in folder.glob("[!.]*") if path.suffix not in ("", ".html", ".h5ad")}


@pytest.fixture
def study(root, tmp_path):
    def run(text, *options, exit_code=0):
        (root / "typed.toml").write_text(text, encoding="utf-8")
        return aftnet("run", root / "typed.toml", "--out", tmp_path / "out", *options, exit_code=exit_code)

    return run


def assert_fixed_names(folder, n_genes):
    assert set(snapshot(folder)) >= ALWAYS
    genes, summary = table(folder / "genes.tsv"), summary_of(folder)
    assert {"gene", "direction", "hazard_ratio", "lower", "upper", "q"} <= set(genes)
    assert set(genes["direction"]) == {"risk", "protective"}
    assert set(genes["gene"][:15]) <= set(studies.TRUE_SIGNATURE)
    sets = table(folder / "activity.tsv")
    assert {"term", "hazard_ratio", "lower", "upper", "p_value", "adjusted_p_value", "significant"} <= set(sets)
    assert sets["significant"].dtype == bool
    weights = {each["gene"]: -each["coefficient"] for each in aft.read_model(folder / "panel.json")["genes"]}
    assert table(folder / "panel.tsv").set_index("gene")["weight"].to_dict() == weights
    assert summary["panel"]["n_genes"] == len(weights) == n_genes
    assert summary["panel"]["tests"][0]["c_index_lower"] > 0.55


def test_a_whole_run_has_the_fixed_names(full):
    assert_fixed_names(full, 8)
    summary = summary_of(full)
    assert [(each["name"], each["c_index"] > 0.7) for each in summary["left_out"]] == [
        (name, True) for name in ("A", "Berlin", "C")
    ]
    assert summary["panel"]["nested_cv"]["verdict"] == "predicts"
    assert summary["warning_codes"] == ["conditional-verdict", "missing-genes"]
    assert summary["warnings"][1].startswith("T: ")
    assert table(full / "held_out_predictions.tsv")["sample"].nunique() == 110 + 140 + 90 + 120


def test_a_quick_run_has_them_too_and_the_same_findings(full, tmp_path):
    aftnet("run", full / "study.toml", "--quick", "--out", tmp_path / "out")
    assert_fixed_names(tmp_path / "out", 8)
    for name in ("model.json", "panel.json", "panel.tsv", "activity.tsv"):
        assert (tmp_path / "out" / name).read_bytes() == (full / name).read_bytes()
    summary = summary_of(tmp_path / "out")
    assert not {"left_out", "nested_cv"} & {*summary, *summary["panel"]}


def test_the_study_file_repeats_the_run_to_the_byte_from_elsewhere(full, tmp_path):
    aftnet("run", full / "study.toml", "--jobs", 1, "--out", tmp_path / "again")
    assert results(tmp_path / "again") == results(full)


@pytest.mark.parametrize(
    "options",
    [
        ["--test-fraction", 0.3, "--test-scaling", "training", "--name", 'a "b" \\ é', "--event-value", 1],
        ["--preset", "paper", "--l1-ratio", "0.2,0.9", "--signed", "--folds", 3, "--n-genes", 30],
        ["--cohort-column", "stage", "--duplicates", "drop", "--cutoff-quantile", 0.7],
    ],
    ids=lambda options: options[0],
)
def test_other_options_are_repeated_too(quick, tmp_path, options):
    quick(tmp_path / "first", *options)
    last_study.forget()
    aftnet("run", tmp_path / "first" / "study.toml", "--out", tmp_path / "again")
    assert results(tmp_path / "again") == results(tmp_path / "first")


def test_the_notebook_steps_give_the_same_run(full, root):
    read = data_adapters.read
    adata = aft.pp.combine(
        {"A": read(root / "A"), "Berlin": read(root / "B"), "C": read(root / "C", time_unit="years")}
    )
    test, sets = read(root / "T"), [root / "sets.gmt", root / "more.gmt"]
    aft.pp.network(adata, root / "network.tsv")
    aft.tl.fit(adata, tests=[test], covariates=["age"], adjust=["stage"], seed=3)
    aft.tl.panel(adata, 8)
    aft.tl.activity(adata, sets)
    aft.tl.evaluate(adata, test, horizons=[12, 30.5])
    aft.tl.validate(adata, horizons=[12, 30.5])
    aft.tl.stability(adata)
    aft.tl.enrich(adata, sets, n_permutations=19)
    aft.tl.compare(adata, [root / name for name in ("weights.tsv", "ratios.csv", "ways.tsv")])
    studies.assert_same_results(adata, aft.read_results(full))


def test_several_collections_keep_their_names(full):
    sets = table(full / "activity.tsv").set_index("term")
    assert sets["collection"].value_counts().to_dict() == {"sets.gmt": 10, "more.gmt": 1}
    assert sets["significant"][["module 0 (sets.gmt)", "module 0 (more.gmt)"]].tolist() == [True, False]


def test_weights_ratios_directions_and_models_are_compared_alike(full, root, quick, tmp_path):
    found = table(full / "comparison.tsv").pivot(index="cohort", columns="signature", values="c_index")
    assert found.index.tolist() == ["T", "leaving each cohort out"]
    np.testing.assert_allclose(found[["ratios", "ways"]], found[["weights"] * 2])
    assert (found["weights"] > 0.72).all()
    quick(tmp_path / "out", "--test", root / "T", "--compare", full / "panel.json")
    own = table(full / "comparison.tsv").query("cohort == 'T'")["panel_c_index"].iloc[0]
    assert table(tmp_path / "out" / "comparison.tsv").set_index("signature")["c_index"]["panel"] == pytest.approx(own)


def test_a_cohort_column_names_the_cohorts_of_one_table(quick, tmp_path):
    combined = aft.pp.combine(studies.three())
    merged = cohorts.write(combined, tmp_path / "in" / "merged")
    assert "--cohort-column cohort" in quick(tmp_path / "hidden", source=merged).stderr
    quick(tmp_path / "out", "--cohort-column", "cohort", source=merged)
    expected = aft.get.coefficients(studies.fitted(combined))
    np.testing.assert_allclose(table(tmp_path / "out" / "coefficients.tsv")["coefficient"], expected["coefficient"])
    aftnet("predict", tmp_path / "out", merged, "--out", tmp_path / "risks.tsv")
    assert (tmp_path / "risks.tsv").read_bytes() == (tmp_path / "out" / "predictions.tsv").read_bytes()


def test_dropped_duplicates_are_listed(root, quick, tmp_path):
    overlap = cohorts.write(cohorts.cohort(200)[:60].copy(), tmp_path / "in" / "first")
    second = cohorts.write(cohorts.cohort(200)[57:].copy(), tmp_path / "in" / "second")
    assert "--duplicates drop" in quick(tmp_path / "out", "--train", second, source=overlap, exit_code=1).stderr
    quick(tmp_path / "out", "--train", second, "--duplicates", "drop", source=overlap)
    assert table(tmp_path / "out" / "exclusions.tsv").to_numpy().tolist() == [
        ["sample", f"P0{number}", "also in second", "first"] for number in (57, 58, 59)
    ]


@pytest.mark.parametrize(("n_kept", "is_restricted"), [(9, False), (4, True)], ids=["10%", "60%"])
def test_one_rule_serves_the_command_and_the_steps_when_a_test_lacks_genes(
    inputs, quick, tmp_path, n_kept, is_restricted
):
    kept = np.arange(cohorts.N_GENES) % 10 < n_kept
    folder = cohorts.write(cohorts.cohort(80, 2, prefix="U")[:, kept].copy(), tmp_path / "in" / "test")
    quick(tmp_path / "out", "--test", folder)
    test = data_adapters.read(folder)
    adata, plain = studies.fitted(data_adapters.read(inputs), tests=[test]), studies.fitted(data_adapters.read(inputs))
    aft.tl.panel(adata)
    aft.tl.evaluate(adata, test)
    for name in ("model", "panel"):
        assert aft.read_model(tmp_path / "out" / f"{name}.json") == aft.get.model(adata, panel=name == "panel")
    assert summary_of(tmp_path / "out")["tests"] == aft.get.summary(adata)["tests"]
    genes = table(tmp_path / "out" / "genes.tsv")
    assert genes["gene"].tolist() == aft.get.genes(plain)["gene"].tolist()
    np.testing.assert_allclose(genes["coefficient"], adata.var.loc[genes["gene"], "aftnet_coefficient"], rtol=1e-4)
    assert len(genes) == cohorts.N_GENES
    assert set(aft.get.panel(adata)["gene"]) <= set(test.var_names)
    assert ("refitted-for-test" in studies.warnings_of(adata)) == is_restricted
    if is_restricted:
        # Trust is learnt from the whole table, so only with equal genes is this the fit of the kept genes alone.
        alone = studies.fitted(data_adapters.read(inputs)[:, kept].copy(), equal_genes=True)
        equal = studies.fitted(data_adapters.read(inputs), tests=[test], equal_genes=True)
        np.testing.assert_allclose(equal.obs["aftnet_risk"], alone.obs["aftnet_risk"], atol=1e-5)
        with pytest.raises(aft.InputError, match=r"aft\.tl\.fit\(adata, tests="):
            aft.tl.evaluate(plain, test)
    else:
        assert aft.get.model(adata) == aft.get.model(plain)


def test_a_typed_study_finds_files_beside_it_and_yields_to_the_command_line(study, root, tmp_path):
    text = """
        [[train]]
        source = "B"
        [[train]]
        source = "C"
        time-unit = "years"
        [test]
        source = "T"
        name = "Turin"
        [options]
        network = "network.tsv"
        gene_sets = "sets.gmt, hallmark"
        covariates = ["age", "stage"]
        panel = 5
        quick = true
        signed = false
    """
    study(text, "--panel", 4)
    summary = summary_of(tmp_path / "out")
    assert (summary["cohort"], summary["tests"][0]["name"], summary["panel"]["n_genes"]) == ("B + C", "Turin", 4)
    assert (summary["settings"]["covariates"], summary["settings"]["signed"]) == (["age", "stage"], False)
    written = tomllib.loads((tmp_path / "out" / "study.toml").read_text())
    assert written["train"][1] == {"source": str(root / "C"), "time_unit": "years"}
    assert written["options"]["gene_sets"] == [str(root / "sets.gmt"), "hallmark"]


A = '[[train]]\nsource = "A"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "names no training cohort"),
        ("[[train]]\nsource = A", "not valid TOML.*line 2"),
        ('[[train]]\nname = "A"', "needs a source"),
        ('train = ["A", "B"]', "name = value under"),
        ('[[trian]]\nsource = "A"', "Did you mean 'train'"),
        (A + 'clincal = "x"', "Did you mean 'clinical'"),
        (A + "panel = 5", r"Write it under \[options\]"),
        (A + '[options]\ntime_unit = "days"', r"Write it under each \[\[train\]\]"),
        (A + '[options]\nquick = "yes"', "must be true or false"),
        (A + "[options]\npanel = {n = 1}", "must be text, a number or a list"),
        (A + "[options]\npanel = 0", r"panel in .*typed\.toml.*0 is not in the range"),
        (A + 'time_unit = "moons"', r"time_unit in .*typed\.toml.*'moons' is not one of"),
        (A + '[[train]]\nsource = "nowhere.tsv"', "Training cohort .*nowhere.tsv"),
    ],
)
def test_a_faulty_study_is_named(study, tmp_path, text, message):
    assert re.search(message, study(text, exit_code=1).stderr)
    assert not (tmp_path / "out").exists()


def test_a_cohorts_option_cannot_be_typed_beside_a_study(study):
    assert "Write it under that cohort" in study(A, "--time-unit", "days", exit_code=2).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--train", "B", "--test-fraction", 0.3], "Do without --test-fraction"),
        (["--cohort-column", "site"], "no clinical column 'site' for --cohort-column"),
        (["--cohort-column", "age"], "Each is standardised by itself"),
        (["--train", "B", "--train-clinical", "nowhere.tsv"], "Training cohort B: .*nowhere.tsv"),
        (["--adjust", "sex"], "no clinical column 'sex' for --adjust"),
        (["--compare", "weights.tsv"], "--compare needs held-out patients"),
        (["--test", "T", "--compare", "network.tsv"], "network.tsv has no recognisable header"),
        (["--gene-sets", "none"], "cannot be joined"),
    ],
    ids=str,
)
def test_bad_options_are_refused_before_any_fit(root, quick, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(root)
    printed = quick(tmp_path / "out", *options, exit_code=1).stderr
    assert re.search(message, printed)
    assert "Step 1" not in printed
    assert not (tmp_path / "out").exists()


def test_each_step_is_named_with_the_time_left(quick, tmp_path, monkeypatch):
    minutes = chain([0], count(step=60))
    monkeypatch.setattr(steps, "time", type("Clock", (), {"monotonic": lambda: next(minutes)}))
    shown = re.findall(r"Step (\d) of (\d): ([\w -]+?)( \(about \d+ \w+ left\))?\.", quick(tmp_path / "out").stderr)
    assert [(int(number), int(total)) for number, total, *_ in shown] == [(number, 5) for number in range(1, 6)]
    assert (shown[0][2], shown[-1][2]) == ("Tuning and fitting", "Writing the report")
    assert [bool(left) for *_, left in shown] == [False] + [True] * 4
