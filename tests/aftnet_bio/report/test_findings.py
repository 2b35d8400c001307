"""The first screen and the closing summary say what was found, and never more."""

import re

import numpy as np
import pytest

import aftnet_bio as aft
from aftnet_bio._report.findings import all_findings, describe_results
from tests.aftnet_bio.report import cohorts
from tests.aftnet_bio.report.reading import page_without_figures, section, section_of
from tests.support.studies import verdicts_of

NAMES = re.compile(r"\bG\d+\b|Module \d|module")


@pytest.mark.parametrize("name", ["weak", "empty", "noise"])
def test_a_null_result_looks_like_one(request, report_of, name):
    answer, summary = section(report_of(name), "answer"), describe_results(request.getfixturevalue(name))
    assert verdicts_of(request.getfixturevalue(name))["prediction"] == "unproven"
    assert "Unproven" in answer
    assert "Predicts" not in answer
    for text in aft.findings(request.getfixturevalue(name)).query("topic != 'warning'")["text"]:
        assert text in answer
        assert text in summary


def test_noise_names_nothing(noise, report_of):
    assert verdicts_of(noise)["panel"] == "unproven"
    for text in (section(report_of("noise"), "answer"), describe_results(noise)):
        assert "Nothing was found" in text
        assert not NAMES.search(text)
    assert "are not findings" in section(report_of("noise"), "genes")
    assert not (report_of("noise") / "figures" / "subnetwork.svg").exists()


def test_what_passed_in_training_but_held_nowhere_is_no_finding():
    adata = cohorts.fitted(cohorts.cohort(23), cohorts.network())
    aft.tl.activity(adata, cohorts.gene_sets(), min_size=5)
    assert NAMES.search(describe_results(adata))
    aft.tl.evaluate(adata, cohorts.cohort(22, effect=0, name="noise"))
    summary = describe_results(adata)
    assert "Nothing was found" in summary
    assert verdicts_of(adata)["genes"] == verdicts_of(adata)["pathways"] == "unconfirmed"
    assert not NAMES.search(summary)


def test_covariates_do_not_lend_their_success_to_the_genes():
    adata = cohorts.cohort(24, effect=0)
    adata.obs["stage"] = np.random.default_rng(0).normal(size=adata.n_obs)
    adata.obs["time"] *= np.exp(-adata.obs["stage"])
    summary = describe_results(cohorts.every_step(adata, covariates=["stage"]))
    assert re.search("The score predicts survival .* clinical covariates alone", summary)
    assert verdicts_of(adata)["clinical"] == "unproven"
    assert not NAMES.search(summary)


def test_a_leak_withholds_the_verdict_and_names_nothing():
    wide = cohorts.cohort(25, effect=0, genes=[f"G{number}" for number in range(3000)])
    best = aft.get.genes(cohorts.fitted(wide.copy(), "none")).nsmallest(150, "p_value")["gene"]
    adata = cohorts.fitted(wide[:, best.tolist()].copy(), "none")
    aft.tl.panel(adata, 10)
    aft.tl.validate(adata, n_folds=3)
    assert verdicts_of(adata)["prediction"] == verdicts_of(adata)["genes"] == "withheld"
    for text in (section_of(page_without_figures(adata), "answer"), describe_results(adata)):
        assert all_findings(adata, "aftnet")["prediction"].lead in text
        assert "predicts" not in text.lower()
        assert not NAMES.search(text)


def test_the_answer_has_every_finding(strong, report_of):
    answer, stored = section(report_of("strong"), "answer"), strong.uns["aftnet"]
    for result in (stored["tests"]["0"], stored["validation"]):
        for each in (result, result["controls"]["panel"]):
            assert f"{each['c_index']:.2f} ({each['c_index_lower']:.2f} to {each['c_index_upper']:.2f})" in answer
    for text in [*stored["warnings"], "remains prognostic", "research tool"]:
        assert text in answer
    for term in (cohorts.HOSTILE_TERM, "Module 1"):
        assert re.search(rf"{re.escape(term)} HR [\d.]+, q \S+ ✓", answer)
    assert "not shown to predict" not in (report_of("strong") / "report.html").read_text(encoding="utf-8")
    assert stored["validation"]["network_text"] in section(report_of("strong"), "checks")
    assert f"core signature has {stored['stability']['n_core']} genes" in section(report_of("strong"), "genes")
    found = all_findings(strong, "aftnet")
    assert [each.name for each in found["panel"].named] == aft.get.panel(strong)["gene"].tolist()
    assert {each.name for each in found["genes"].named} <= set(strong.var_names[: 2 * cohorts.MODULE])


def test_several_cohorts_are_judged_by_their_summaries(several, report_of):
    answer = section(report_of("several"), "answer")
    summaries = aft.get.cohorts(several).query("is_summary")
    assert len(summaries) == 2
    for row in summaries.itertuples():
        assert f"{row.c_index:.2f} ({row.c_index_lower:.2f} to {row.c_index_upper:.2f})" in answer
    top = aft.get.genes(several).head(10)
    assert f"{(top['held_in_D'] == 'yes').sum()} held in D" in answer


def test_a_failed_test_is_in_the_headline(only_fitted):
    adata = aft.tl.evaluate(only_fitted, cohorts.cohort(22, effect=0, name="other"), copy=True)
    aft.tl.validate(adata, n_folds=3, compare_networks=False)
    headline = all_findings(adata, "aftnet")["headline"]
    assert (headline.code, "in other" in headline.lead) == ("mixed", True)


def test_a_test_of_training_patients_confirms_nothing(only_fitted):
    adata = aft.tl.evaluate(only_fitted, only_fitted, name="itself", copy=True)
    assert verdicts_of(adata)["prediction"] == "not-independent"
    assert "held in itself" not in describe_results(adata)


def test_poor_probabilities_are_flagged_once_beside_a_good_ranking(only_fitted, report_of):
    adata = only_fitted.copy()
    for seed in (9, 10):
        longer_lived = cohorts.cohort(seed, name=f"slow {seed}")
        longer_lived.obs["time"] *= 6
        aft.tl.evaluate(adata, longer_lived)
    page = page_without_figures(adata)
    assert re.search("Predicts.* in slow 9 and slow 10 .* do not beat one curve", section_of(page, "answer"))
    for text in (page, describe_results(adata)):
        assert text.count("do not beat one curve") == 1
    assert "poorly calibrated" in section_of(page, "calculator")
    assert "do not beat one curve" not in section(report_of("strong"), "answer")


def test_format_1_keeps_its_meaning(version_1, report_of):
    answer, genes = (section(report_of("version_1"), name) for name in ("answer", "genes"))
    assert "24 genes: those of the score that are more stable than in permuted data" in genes
    assert version_1.uns["aftnet"]["validation"]["genes_text"] in answer
