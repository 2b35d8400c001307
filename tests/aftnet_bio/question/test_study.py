"""One command for a whole study, and the tables and figures that a paper prints of it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import aftnet_bio as aft
from aftnet_bio._validation.characteristics import characteristics
from aftnet_bio._validation.clinical import clinical_evidence
from tests.support import cohorts, trials
from tests.support.cohorts import aftnet, summary_of, table
from tests.support.sharing import small_pngs  # noqa: F401
from tests.support.studies import named

pytestmark = pytest.mark.usefixtures("small_pngs")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder, adata = tmp_path_factory.mktemp("study"), cohorts.cohort(420)
    adata.obs["arm"] = np.resize(["<b>drug", "placebo"], adata.n_obs)
    adata.obs["split"] = np.resize(["a", "a", "b"], adata.n_obs)
    source = cohorts.write(adata, folder / "cohort")
    (folder / "genes.txt").write_text("\n".join([*cohorts.genes()[:30], "TP53"]))
    question = ["--where", "age >= 50", "--where", "stage in I,II", "--follow-up", "5y", "--treatment", "arm"]
    question += ["--genes", folder / "genes.txt", "--test-where", "split == b", "--adjust", "age,stage"]
    question += ["--horizons", "30,5y"]
    aftnet("run", source, *question, *cohorts.knowledge(source), "--quick", "--panel", "8", "--out", folder / "out")
    kept = adata.obs.query("age >= 50 and stage != 'III'")
    return folder / "out", kept.assign(event=kept["event"] & (kept["time"] <= 60))


def test_the_counts_are_those_that_the_question_kept(study):
    folder, kept = study
    summary, training, test = summary_of(folder), kept.query("split == 'a'"), kept.query("split == 'b'")
    for ours, theirs in ((summary, training), (summary["tests"][0], test)):
        assert (ours["n_samples"], ours["n_events"]) == (len(theirs), theirs["event"].sum())
    left_out = table(folder / "exclusions.tsv")
    assert (left_out["kind"] == "sample").sum() == 420 - len(training)
    assert left_out.query("kind == 'gene'")["id"].tolist() == ["TP53"]
    assert set(table(folder / "risk_groups.tsv")["horizon"]) == {30, 60}


def test_the_study_file_repeats_the_question_and_the_page_states_it(study, tmp_path, without_figures):
    folder, _ = study
    aftnet("run", folder / "study.toml", "--out", tmp_path / "again")
    for name in ("treatment.tsv", "panel_treatment.tsv", "characteristics.tsv", "genes.tsv"):
        assert (tmp_path / "again" / name).read_bytes() == (folder / name).read_bytes()
    page = (folder / "report.html").read_text(encoding="utf-8")
    methods = page[page.index('id="methods-text"') :].split("</div>")[0]
    for stated in (
        "age &gt;= 50",
        "split == b",
        "5 years",
        "genes.txt",
        "&lt;b&gt;drug against placebo",
        "interaction",
    ):
        assert stated in methods
    assert 'id="found-treatment"' in page
    assert 'id="found-candidates"' in page
    assert "<b>drug" not in page


def test_the_figures_of_a_paper_are_there_for_the_score_and_the_panel(study):
    by_set = ["kaplan_meier", "roc", "calibration", "treatment_low", "treatment_high", "treatment_along_score"]
    of_both = ["ranked_risk", "clinical_nomogram", *(f"{each}_test1" for each in by_set)]
    page = (study[0] / "report.html").read_text(encoding="utf-8")
    for name in ["hazard_ratios_test1", "clinical_roc_test1", *of_both, *(f"panel_{each}" for each in of_both)]:
        assert f'aria-label="{name.replace("_", " ")}"' in page
        content = (study[0] / "figures" / f"{name}.pdf").read_bytes()
        assert content.startswith(b"%PDF")
        assert content.rstrip().endswith(b"%%EOF")


def test_a_horizon_with_a_unit_is_converted_or_refused(study, tmp_path, without_figures):
    source, out = study[0].parent / "cohort", tmp_path / "risks.tsv"
    aftnet("predict", study[0], source, "--horizons", "24,1.5y", "--out", out)
    assert list(table(out).filter(like="survival")) == ["survival_2y", "survival_18_months"]
    aftnet("predict", study[0], source, "--horizons", "5 lustra", "--out", out, "--overwrite", exit_code=1)
    source = cohorts.write(cohorts.cohort(), tmp_path / "without_unit", "time")
    words = ["evaluate", cohorts.genes()[0], source, "--horizons", "2y", "--out", tmp_path / "out"]
    assert "--time-unit" in aftnet(*words, exit_code=1).stderr
    aftnet(*words, "--time-unit", "months")
    assert set(table(tmp_path / "out" / "risk_groups.tsv")["horizon"]) == {24}


def test_the_steps_take_a_horizon_with_a_unit_too():
    adata = named("S")
    aft.tl.evaluate_score(adata, cohorts.genes()[0], horizons=["2y", 30])
    assert set(aft.get.risk_groups(adata)["horizon"]) == {24, 30}


def test_stored_results_give_the_same_tables(study):
    adata = aft.read_results(study[0])
    for name, read in {"treatment": aft.get.treatment, "characteristics": aft.get.characteristics}.items():
        written = table(study[0] / f"{name}.tsv").select_dtypes("number").dropna(axis=1, how="all")
        assert read(adata)[written.columns].to_numpy(float) == pytest.approx(written.to_numpy(), nan_ok=True)


def test_the_table_of_patients_counts_each_risk_group(study):
    folder, kept = study
    tested = kept.join(table(folder / "held_out_predictions.tsv").set_index("sample")["risk_group"], how="inner")
    rows = table(folder / "characteristics.tsv").query("role == 'test' and risk_group == 'high'")
    rows, high = rows.fillna({"level": ""}).set_index(["characteristic", "level"]), tested.query("risk_group == 'high'")
    assert rows["n"][[("patients", ""), ("events", ""), ("stage", "II")]].tolist() == [
        len(high),
        high["event"].sum(),
        (high["stage"] == "II").sum(),
    ]
    assert rows.loc[("age", "median (quartiles)"), "median"] == high["age"].median()


def test_groups_are_compared_as_scipy_compares_them():
    patients = trials.trial(0, n=200, confounded=True).assign(score=lambda rows: rows["score"].round(1))
    patients.loc[:"P9", "stage"] = np.nan
    ours = characteristics(patients[["score", "stage"]], patients["arm"].astype("category"))
    tests = ours.query("group == '1'").groupby("characteristic")[["p_value", "standardised_difference"]].first()
    first, second = (rows["score"] for _, rows in patients.groupby("arm"))
    assert tests.loc["score", "p_value"] == pytest.approx(stats.kruskal(first, second).pvalue)
    assert tests.loc["score", "standardised_difference"] == pytest.approx(
        (second.mean() - first.mean()) / np.sqrt((first.var() + second.var()) / 2)
    )
    counts = pd.crosstab(patients["arm"], patients["stage"])
    assert tests.loc["stage", "p_value"] == pytest.approx(stats.chi2_contingency(counts).pvalue)
    assert ours.query("group == 'all' and level == 'missing'")["n"].tolist() == [10]


def test_the_nomogram_and_the_roc_curves_are_those_of_other_libraries():
    from sksurv.linear_model import CoxPHSurvivalAnalysis
    from sksurv.metrics import cumulative_dynamic_auc
    from sksurv.util import Surv

    patients = trials.trial(3, n=300)
    found = clinical_evidence(patients[["time", "event", "score"]], patients[["stage"]], horizons=[5])
    outcome = Surv.from_dataframe("event", "time", patients)
    design = pd.get_dummies(patients[["score", "stage"]], columns=["stage"], drop_first=True).to_numpy(float)
    curves = CoxPHSurvivalAnalysis().fit(design, outcome).predict_survival_function(design)
    (_, score), (_, stage) = found["nomogram"].groupby("term", sort=False)
    total = np.interp(patients["score"], score["value"], score["risk"])
    total += patients["stage"].map("{:g}".format).map(stage.set_index("level")["risk"])
    read = np.interp(total, *found["nomogram_chances"][["risk", "event_free"]].to_numpy().T)
    assert read == pytest.approx([curve(5) for curve in curves], abs=1e-3)
    areas = found["roc"].groupby("marker")["auc"].first()
    assert areas["score"] == pytest.approx(cumulative_dynamic_auc(outcome, outcome, patients["score"], 5)[0][0])
    assert areas["clinical"] < areas["score"] - 0.05 < areas["clinical and score"]


def test_a_shared_cut_of_follow_up_makes_no_shared_patients():
    first, second = (cohorts.cohort(150, seed, prefix="1") for seed in (0, 1))
    second.X[:6] = first.X[:6] + np.random.default_rng(0).normal(0, 0.45, (6, cohorts.N_GENES))  # alike, but others
    for adata in (first, second):
        adata.obs["time"] += 8
        adata.obs.iloc[:6, 0] += 10
    first, second = aft.pp.ask([first, second], follow_up=16)
    assert aft.pp.combine([first, second]).n_obs == 300
    with pytest.raises(aft.InputError, match="share 150 patients"):
        aft.pp.combine([first, first.copy()])
    aft.pp.network(first, "none")
    aft.tl.fit(first)
    aft.tl.evaluate(first, second)
    assert aft.get.summary(first)["tests"][0]["n_shared_patients"] == 0
