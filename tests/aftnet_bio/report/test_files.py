"""What the report's files say, without a browser."""

import html
import re
import subprocess
import sys

import anndata
import matplotlib
import numpy as np
import pytest
from defusedxml import ElementTree
from PIL import Image

import aftnet_bio as aft
from aftnet_bio._report.findings import NOT_MEASURED, describe_results
from aftnet_bio._report.html import figures, methods, write_report
from aftnet_bio._results.slots import stored_model
from aftnet_bio.pl._drawing.diagnostics import cv_curve
from tests.aftnet_bio.report import cohorts

ALWAYS = {"cv_curve", "paths", "residuals"}
HELD_OUT = ("kaplan_meier", "auc", "calibration")


def section(folder, name):
    """A section's words."""
    page = (folder / "report.html").read_text(encoding="utf-8")
    [markup] = re.findall(f'<section id="{name}">(.*?)</section>', page, re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", "", markup)).split())


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def paragraph(adata):
    return " ".join(methods.methods_paragraph(adata, "aftnet", stored_model(adata, "aftnet")))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("only_fitted", {"coefficients", "heatmap"}),
        ("empty", {f"{stem}_test1" for stem in HELD_OUT}),
        (
            "strong",
            {f"{stem}_{part}" for stem in HELD_OUT for part in ("test1", "nested_cv")}
            | {"coefficients", "heatmap", "comparison", "enrichment", "subnetwork"},
        ),
    ],
)
def test_figures_are_valid_files_with_fixed_names(report_of, name, expected):
    folder = report_of(name)
    names = {f"figures/{stem}.{suffix}" for stem in ALWAYS | expected for suffix in ("svg", "png")}
    assert {path.as_posix() for path in contents(folder)} == names | {"report.html"}
    for stem in ALWAYS | expected:
        assert ElementTree.parse(folder / "figures" / f"{stem}.svg").getroot().tag.endswith("svg")
        with Image.open(folder / "figures" / f"{stem}.png") as image:
            assert image.convert("L").getextrema()[0] < 100


def test_ids_stay_text_in_svg(report_of):
    root = ElementTree.parse(report_of("strong") / "figures" / "coefficients.svg").getroot()
    labels = {element.text for element in root.findall(".//{*}text")}
    assert {"$x$", "$\\frac{$", "遺伝子", "tab here\ufffd", "{{ 7 * 7 }}&amp;", "LONGLONGLON…ONGEND"} <= labels


def test_the_same_files_after_h5ad_and_under_other_settings(strong, report_of, tmp_path, caplog):
    strong.copy().write_h5ad(tmp_path / "cohort.h5ad")
    with matplotlib.rc_context({"font.size": 30, "axes.grid": True, "savefig.bbox": "tight", "text.usetex": True}):
        settings = matplotlib.rcParams.copy()
        write_report(anndata.read_h5ad(tmp_path / "cohort.h5ad"), tmp_path / "again", "aftnet")
        assert matplotlib.rcParams == settings
    first, second = contents(report_of("strong")), contents(tmp_path / "again")
    assert [name for name in first if first[name] != second[name]] == []
    assert "boxes in the PNG figures" in caplog.text


def test_the_report_needs_no_pyplot():
    code = "import sys, aftnet_bio._report.html; sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("name", ["weak", "empty"])
def test_a_null_result_looks_like_one(request, report_of, name):
    answer = section(report_of(name), "answer")
    assert "Unproven" in answer
    assert "Predicts" not in answer
    for line in describe_results(request.getfixturevalue(name)).splitlines()[1:]:
        assert line.removeprefix("In noise: ") in answer or line.startswith("The report lists")


def test_the_answer_has_every_finding(strong, report_of):
    answer, stored = section(report_of("strong"), "answer"), strong.uns["aftnet"]
    findings = [stored["validation"][f"{name}_text"] for name in ("verdict", "network", "genes")]
    for text in [stored["tests"]["0"]["verdict_text"], *findings, *stored["warnings"], cohorts.HOSTILE_TERM]:
        assert text in answer
    assert f"{stored['stability']['n_core']} genes" in answer
    assert "research tool" in answer


def test_poor_probabilities_are_flagged_beside_a_good_ranking(only_fitted, report_of, tmp_path):
    longer_lived = cohorts.cohort(9)
    longer_lived.obs["time"] *= 6
    write_report(aft.tl.evaluate(only_fitted, longer_lived, copy=True), tmp_path, "aftnet")
    assert re.search("Predicts .* do not beat one curve", section(tmp_path, "answer"))
    assert "do not beat one curve" not in section(report_of("strong"), "answer")


def test_nothing_held_out_means_no_performance(report_of):
    folder = report_of("only_fitted")
    assert NOT_MEASURED in section(folder, "answer")
    assert not re.search(r"\d\.\d\d", section(folder, "performance"))
    assert "not assessed" in section(folder, "methods")
    assert "check is lenient" in section(folder, "checks")


def test_tests_that_show_nothing_say_so(report_of):
    folder = report_of("awkward")
    assert "too few events to measure" in section(folder, "answer")
    assert "Not independent" in section(folder, "answer")
    assert "except where it is marked" in section(folder, "performance")
    assert "this is not an independent test" in section(folder, "methods")
    assert not list(folder.glob("figures/calibration*"))


def test_the_metrics_are_the_stored_ones(strong, report_of):
    words = section(report_of("strong"), "performance")
    for row in aft.get.performance(strong).dropna().itertuples():
        digits = 3 if row.metric == "integrated_brier" else 2
        assert f"{row.estimate:.{digits}f} ({row.lower:.{digits}f} to {row.upper:.{digits}f})" in words


@pytest.mark.parametrize(
    ("name", "caveat"),
    [
        ("performance", "its intervals and its log-rank test are widened"),
        ("genes", "have no interval"),
        ("genes", "The heatmap shows the training data"),
        ("pathways", "significant only if its permutation-adjusted p-value"),
        ("pathways", "cut to the screened genes"),
    ],
)
def test_caveats(report_of, name, caveat):
    assert caveat in section(report_of("strong"), name)


def test_methods_follow_the_settings(strong, weak):
    full, other = paragraph(strong), paragraph(weak)
    only_full = [
        "Weibull",
        "winsorised",
        "3-fold nested",
        "shuffled network",
        "2031-07",
        "<u>arm",
        "39 refits",
        "α = 0.05",
    ]
    only_other = [
        "log-normal",
        "clipped",
        "up to 70 genes",
        "No gene network",
        "4-fold cross",
        "0.6 quantile",
        "seed 17",
    ]
    assert [(words in full, words in other) for words in only_full] == [(True, False)] * len(only_full)
    assert [(words in full, words in other) for words in only_other] == [(False, True)] * len(only_other)
    assert "Iuliano, arXiv:2402.18242" in full


def test_methods_describe_prior_screening_and_weights():
    adata = cohorts.cohort(1, n_samples=60)
    aft.pp.screen(adata, "bmd", n_genes=12, disease_genes=dict.fromkeys(cohorts.GENES[:12], 1.0))
    options = {"penalty": "mcp", "rule": "1se", "signed": True, "penalty_weights": {"G40": 0}}
    words = paragraph(cohorts.fitted(adata, cohorts.network(), preset="paper", n_folds=3, **options))
    for expected in ("up to 12 genes with the highest prior", "1 gene exempted", "MCP", "one standard error", "signed"):
        assert expected in words
    assert "score test" not in words


def test_the_printed_formula_gives_the_predictions(only_fitted, report_of):
    pattern = r"ln t − ([\d.]+) \+ ([\d.]+) × risk\) / ([\d.]+)"
    intercept, slope, sigma = map(float, re.findall(pattern, section(report_of("only_fitted"), "methods"))[0])
    by_hand = np.exp(-np.exp((np.log(30) - intercept + slope * only_fitted.obs["aftnet_risk"]) / sigma))
    np.testing.assert_allclose(by_hand, aft.get.survival(only_fitted, [30])[30], atol=1e-3)


def test_a_huge_run_stays_small_and_its_flow_adds_up(report_of):
    folder = report_of("huge")
    assert (folder / "report.html").stat().st_size < 5_000_000
    assert "2,900 more are in summary.json" in section(folder, "answer")
    flow = section(folder, "cohorts").split("50,000 read")[1].split("20,000 analysed")[0]
    assert sum(int(count.replace(",", "")) for count in re.findall(r"−([\d,]+)", flow)) == 30_000


def test_a_figure_without_room_in_the_page_is_still_saved(weak, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "_MAX_EMBEDDED_BYTES", 100)
    with figures.report_style():
        assert figures.FigureWriter(tmp_path)("late", cv_curve(weak.uns["aftnet"]["fit"])).svg is None
    assert {path.name for path in tmp_path.iterdir()} == {"late.svg", "late.png"}
