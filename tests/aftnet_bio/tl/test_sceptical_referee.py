"""Claims in test cohorts: leaks, conditions, batches, adjusted genes and pooled verdicts, through the public steps."""

import anndata
import numpy as np
import pandas as pd
import pytest

import aftnet_bio as aft
from aftnet_bio._discovery.proliferation import CLASSIC, CLASSIC_GENES, PROLIFERATION
from aftnet_bio._report.html import tables
from aftnet_bio._validation.cox import cox_each
from tests.support import cohorts
from tests.support.cox import adjusted_cox
from tests.support.planted import fitted, module_sets, planted

SIGNAL = [0.2] * 12
CONDITION = "conditional-verdict"


def codes(adata):
    return set(aft.get.summary(adata)["warning_codes"])


def finding(adata, topic):
    return aft.findings(adata).set_index("topic").loc[topic]


def wald(adata):
    return pd.Series(np.divide(*cox_each(adata.obs["time"], adata.obs["event"], adata.X.T)), adata.var_names)


@pytest.fixture(scope="module")
def noise():
    return [planted(n_modules=250, correlation=0.1, seed=seed) for seed in (0, 1)]


def chosen(noise, how):
    first, second = map(wald, noise)
    genes = {
        "together": (first + second).abs().nlargest(50),
        "agreeing": (np.minimum(first.abs(), second.abs()) * (first * second > 0)).nlargest(20),
        "in training": first.abs().nlargest(50),
    }[how].index
    return [each[:, genes].copy() for each in noise]


@pytest.mark.parametrize("how", ["together", "agreeing"])
def test_a_test_cohort_that_helped_to_choose_the_genes_confirms_nothing(noise, how):
    training, test = chosen(noise, how)
    aft.tl.validate(fitted(training, None, chosen_elsewhere=True), n_folds=3)
    aft.tl.evaluate(training, test, name="B")
    aft.tl.panel(training, 5)
    summary = aft.get.summary(training)
    assert summary["tests"][0]["c_index_lower"] > 0.5
    verdicts = [summary["tests"][0], summary["panel"]["tests"][0], summary["nested_cv"]]
    assert [each["verdict"] for each in verdicts] == ["withheld"] * 3
    assert " in B" in summary["warnings"][summary["warning_codes"].index("leak-in-test")]
    assert set(aft.get.genes(training)["held_in_B"]) == {"withheld"}
    assert finding(training, "genes")["code"] == "withheld"


def test_genes_that_were_chosen_in_training_alone_leave_the_test_its_verdict(noise):
    training, test = chosen(noise, "in training")
    aft.tl.evaluate(fitted(training, None), test)
    assert aft.get.summary(training)["tests"][0]["verdict"] == "unproven"
    assert codes(training) & {"leak", "leak-in-test"} == {"leak"}


def test_a_signature_is_tested_only_by_the_cohort_that_did_not_make_it(noise):
    own, other = noise[0].copy(), noise[1]
    z = wald(own)
    aft.tl.evaluate_score(own, z[z.abs().nlargest(30).index], tests=[other])
    assert [each["verdict"] for each in aft.get.summary(own)["tests"]] == ["withheld", "unproven"]
    assert "leak-in-test" in codes(own)


@pytest.mark.parametrize(
    ("n_modules", "options", "is_conditional"),
    [
        (5, {}, True),
        (5, {"chosen_elsewhere": True}, False),
        (84, {}, False),
        (84, {"penalty_weights": {"G0": 0.5}, "preset": "paper"}, True),
    ],
    ids=["few genes", "declared", "a whole transcriptome", "weights"],
)
def test_a_verdict_carries_its_condition(n_modules, options, is_conditional, tmp_path):
    adata = fitted(planted(SIGNAL, n_modules=n_modules), None, **options)
    aft.tl.evaluate(adata, planted(SIGNAL, n_modules=n_modules, seed=1))
    adata.write_h5ad(tmp_path / "run.h5ad")
    adata = anndata.read_h5ad(tmp_path / "run.h5ad")
    assert finding(adata, "prediction")["code"] == "predicts"
    assert (CONDITION in codes(adata), "only if" in finding(adata, "prediction")["text"]) == (is_conditional,) * 2


@pytest.mark.parametrize(
    ("score", "options", "is_conditional"),
    [("G0", {}, False), ({"G0": 1, "G1": 2}, {}, True), (["G0", "G1"], {"chosen_elsewhere": True}, False)],
)
def test_so_does_that_on_a_given_signature(score, options, is_conditional):
    adata = planted(SIGNAL, n_modules=84)
    aft.tl.evaluate_score(adata, score, **options)
    assert (CONDITION in codes(adata), "only if" in finding(adata, "prediction")["text"]) == (is_conditional,) * 2


def test_the_commands_carry_the_condition_until_it_is_declared(without_figures, tmp_path):
    first, second = (
        cohorts.write(cohorts.cohort(100, seed, prefix=name), tmp_path / name) for seed, name in enumerate("AB")
    )
    run = ["run", first, "--test", second, "--network", "none", "--gene-sets", "none", "--quick"]
    for name, words in {"run": run, "model": ["evaluate", tmp_path / "run0/panel.json", second]}.items():
        for n_flags in (0, 1):
            out = tmp_path / f"{name}{n_flags}"
            printed = cohorts.aftnet(*words, *["--chosen-elsewhere"] * n_flags, "--out", out).stdout
            assert (CONDITION in cohorts.summary_of(out)["warning_codes"], "only if" in printed) == (not n_flags,) * 2


def proliferating(seed, own):
    """The classic markers measure proliferation well, and the other Hallmark genes mostly something else."""
    broad = sorted(set(aft.datasets.gene_sets("hallmark")["HALLMARK_E2F_TARGETS"]) - set(CLASSIC_GENES))[:93]
    adata = planted([own] * 12, n=250, n_modules=12, seed=seed)
    adata.var_names = [*adata.var_names[:12], *CLASSIC_GENES, *broad]
    division, other = np.random.default_rng(seed + 10).normal(size=(2, 250, 1))
    adata.X[:, 12:51] += 3 * division
    adata.X[:, 51:] += other
    adata.obs["time"] /= np.exp(1.5 * division[:, 0])
    return adata


@pytest.mark.parametrize(("own", "adds"), [(0, False), (0.2, True)])
def test_measuring_proliferation_better_than_the_hallmarks_is_not_adding_to_it(own, adds):
    run, given = fitted(proliferating(0, own), None), proliferating(2, own)
    aft.tl.panel(run, 15)
    aft.tl.evaluate(run, given)
    aft.tl.compare(run)
    aft.tl.evaluate_score(given, [*given.var_names[: 24 if own else 0], *CLASSIC_GENES[12:20]])
    for adata, topic in ((run, "panel"), (given, "controls")):
        lower = aft.get.comparison(adata).set_index("signature")["panel_hazard_ratio_lower"]
        assert (lower[PROLIFERATION] > 1, lower[CLASSIC] > 1) == (True, adds)
        assert ("proliferation, it remains prognostic" in finding(adata, topic)["text"]) == adds


@pytest.mark.parametrize(("shift", "stretch", "warns"), [(1, 3, True), (0, 3, False), (1, 1, False)])
def test_batches_in_a_test_cohort_are_named_if_they_go_with_the_score_and_survival(shift, stretch, warns):
    adata = planted(n=200, n_modules=2)
    adata.obs["PlateID"] = plate = np.arange(200) % 10
    adata.X += shift * (plate < 5)[:, None]
    adata.obs["time"] *= np.where(plate < 5, 1, stretch)
    aft.tl.evaluate_score(adata, "G0")
    assert ("hidden-batches" in codes(adata)) == warns


def marking_grade(seed):
    """Module 0 only marks grade, and module 1 has an effect of its own."""
    adata = planted([0] * 12 + [0.1] * 12, n=250, n_modules=4, seed=seed)
    rng = np.random.default_rng(seed)
    adata.obs["grade"], adata.obs["age"] = (grade := rng.integers(1, 4, 250)), rng.normal(60, 10, 250)
    adata.X[:, :12] += 2 * grade[:, None]
    adata.obs["time"] /= np.exp(grade)
    return adata


@pytest.fixture(scope="module")
def adjusted():
    adata = fitted(marking_grade(0), None, adjust=["grade", "age"])
    aft.tl.activity(adata, module_sets(adata))
    aft.tl.evaluate(adata, marking_grade(1), name="T")
    return adata


def test_adjusting_reaches_the_genes_and_the_pathways(adjusted):
    genes, sets = aft.get.genes(adjusted).set_index("gene"), aft.get.activity(adjusted).set_index("term")
    markers, causes = (genes.loc[module_sets(adjusted)[f"module {number}"]] for number in (0, 1))
    assert (markers["q"] < 0.05).all() and (markers["adjusted_q"] < 0.05).sum() <= 1
    assert (causes["adjusted_q"] < 0.05).all() and (causes["adjusted_held_in_T"] == "yes").all()
    assert sets.loc["module 1", "adjusted_q"] < 0.05 < sets.loc["module 0", "adjusted_q"]
    assert sets.loc[["module 0", "module 1"], "adjusted_held_in_T"].tolist() == ["no", "yes"]
    for cohort, column in ((adjusted, "adjusted_hazard_ratio"), (marking_grade(1), "adjusted_hazard_ratio_in_T")):
        values = cohort.to_df()["G0"].clip(*np.sort(cohort.X[:, 0])[[6, -7]])
        columns = pd.get_dummies(cohort.obs["grade"], drop_first=True).assign(gene=values / values.std(ddof=0))
        assert np.log(genes.loc["G0", column]) == pytest.approx(adjusted_cox(cohort.obs, columns)[0][-1], abs=1e-4)
    assert all("Adjusted for grade and age in" in finding(adjusted, topic)["text"] for topic in ("genes", "pathways"))


def test_the_report_has_the_adjusted_figures_beside_the_plain_ones(adjusted):
    page, gene = tables.gene_table(adjusted, "aftnet"), aft.get.genes(adjusted).set_index("gene").loc["G0"]
    cells = pd.DataFrame(page["rows"], columns=page["headings"]).set_index("Gene").loc["G0"]
    for heading, column in (("Adjusted hazard ratio", ""), ("Adjusted in T", "_in_T")):
        assert cells[heading].startswith(f"{gene[f'adjusted_hazard_ratio{column}']:.2f} ")
    assert {"Adjusted hazard ratio", "Adjusted in T"} < set(tables.theme_table(adjusted, "aftnet")["headings"])


def test_factors_that_are_added_later_give_the_same_tables(adjusted):
    later = fitted(marking_grade(0), None, adjust=["grade"])
    aft.tl.evaluate(later, marking_grade(1), name="T")
    aft.tl.activity(later, module_sets(later))
    aft.tl.adjust(later, ["age"])
    for table in (aft.get.genes, aft.get.activity):
        pd.testing.assert_frame_equal(table(later), table(adjusted))


def test_too_few_complete_patients_give_no_adjusted_figure_and_say_so():
    adata = marking_grade(0)
    adata.obs["grade"] = adata.obs["grade"].where(np.arange(250) < 9)
    fitted(adata, None, adjust=["grade"])
    assert "adjusted_q" not in aft.get.genes(adata)
    assert "not adjusted" in finding(adata, "genes")["text"]


def test_cohorts_without_the_covariate_have_no_part_in_what_is_called_adjusted():
    cohorts = {name: marking_grade(seed) for seed, name in enumerate("ABC")}
    for name in "BC":
        del cohorts[name].obs["grade"]
    adata = fitted(aft.pp.combine(cohorts), None, covariates=["grade"])
    aft.tl.validate(adata, compare_networks=False)
    markers = aft.get.genes(adata).set_index("gene").loc[module_sets(marking_grade(0))["module 0"]]
    assert (markers["q"] < 0.05).all() and (markers["adjusted_q"] < 0.05).sum() <= 1
    assert "after adjusting" not in finding(adata, "genes")["text"]
    assert "Adjusted for grade in A, " in finding(adata, "genes")["text"]
    assert "remains prognostic in the left-out A." in finding(adata, "clinical")["text"]
    assert "the left-out cohorts, where 250 of 750" in finding(adata, "clinical")["text"]
    n_events = [cohort.obs["event"].sum() for cohort in cohorts.values()]
    assert f"{sum(n_events[1:])} of the {sum(n_events)} events" in finding(adata, "genes")["text"]
