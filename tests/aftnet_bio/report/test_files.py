"""What the report's files say, without a browser."""

import re

import anndata
import matplotlib
import numpy as np
import pytest
from defusedxml import ElementTree
from matplotlib.figure import Figure
from PIL import Image

import aftnet_bio as aft
from aftnet_bio._report.findings import NOT_MEASURED, all_findings
from aftnet_bio._report.html import figures, methods, write_report
from aftnet_bio._results.summary import all_warnings
from aftnet_bio.pl._drawing import style, survival
from aftnet_bio.pl._drawing.diagnostics import cv_curve
from tests.aftnet_bio.report import cohorts
from tests.aftnet_bio.report.reading import section

ALWAYS = {"cv_curve", "residuals", "genes"}
SPARSE = {"paths", "coefficients", "heatmap", "nomogram"}
HELD_OUT = ("kaplan_meier", "roc", "calibration")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def paragraph(adata):
    return " ".join(map(" ".join, methods.methods_paragraph(adata, "aftnet").values()))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("only_fitted", SPARSE),
        ("empty", {f"{stem}_test1" for stem in (*HELD_OUT, "decision_curve")} | {"paths", "ranked_risk"}),
        (
            "strong",
            {f"{stem}_{part}" for stem in (*HELD_OUT, "decision_curve", "subgroups") for part in ("test1", "nested_cv")}
            | {f"{stem}_{part}" for stem in ("hazard_ratios", "clinical_roc") for part in ("test1", "nested_cv")}
            | {f"{of}{stem}" for of in ("", "panel_") for stem in ("ranked_risk", "clinical_nomogram")}
            | {f"panel_{stem}_test1" for stem in HELD_OUT}
            | SPARSE
            | {
                "comparison",
                "enrichment",
                "subnetwork",
                "activity",
                "panel_sizes",
                "signatures",
            },
        ),
    ],
)
def test_figures_are_valid_files_with_fixed_names(report_of, name, expected):
    folder = report_of(name)
    names = {f"figures/{stem}.{suffix}" for stem in ALWAYS | expected for suffix in ("svg", "png", "pdf")}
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
        ("performance", "its intervals and tests assume 2 times the nominal variance"),
        ("genes", "have no interval"),
        ("genes", "The heatmap shows the training data"),
        ("pathways", "significant only if its permutation-adjusted p-value"),
        ("pathways", "Links are prior knowledge"),
        ("genes", "too large in training"),
        ("panel", "A panel with stand-ins has not been tested"),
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
    assert "most associated with survival" not in words


def test_the_printed_formula_gives_the_predictions(only_fitted, report_of):
    pattern = r"ln t − ([\d.]+) \+ ([\d.]+) × risk\) / ([\d.]+)"
    intercept, slope, sigma = map(float, re.findall(pattern, section(report_of("only_fitted"), "methods"))[0])
    by_hand = np.exp(-np.exp((np.log(30) - intercept + slope * only_fitted.obs["aftnet_risk"]) / sigma))
    np.testing.assert_allclose(by_hand, aft.get.survival(only_fitted, [30])[30], atol=1e-3)


def test_a_huge_run_stays_small_and_its_flow_adds_up(report_of, huge):
    folder = report_of("huge")
    assert (folder / "report.html").stat().st_size < 5_000_000
    assert f"{len(all_warnings(huge, 'aftnet')) - 100:,} more are in summary.json" in section(folder, "answer")
    flow = section(folder, "cohorts").split("50,000 read")[1].split("20,000 analysed")[0]
    assert sum(int(count.replace(",", "")) for count in re.findall(r"−([\d,]+)", flow)) == 30_000


def test_a_figure_without_room_in_the_page_is_still_saved(weak, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "_MAX_EMBEDDED_BYTES", 100)
    with figures.report_style(), figures.FigureWriter(tmp_path) as save:
        assert save("late", cv_curve(weak.uns["aftnet"]["fit"])).svg is None
    assert {path.name for path in tmp_path.iterdir()} == {"late.svg", "late.png", "late.pdf"}


def test_the_png_is_what_matplotlib_would_draw(weak, report_of, tmp_path):
    plot = survival.kaplan_meier("noise", weak.uns["aftnet"]["tests"]["0"])
    with figures.report_style():
        figure = Figure()
        plot.draw(plot.axes_in(figure))
        figure.savefig(tmp_path / "plain.png", dpi=style.PNG_DPI)
    with (
        Image.open(tmp_path / "plain.png") as plain,
        Image.open(report_of("weak") / "figures/kaplan_meier_test1.png") as ours,
    ):
        assert ours.size == plain.size
        ink = [np.asarray(image.convert("L").reduce(10), dtype=float).ravel() for image in (ours, plain)]
    assert np.corrcoef(*ink)[0, 1] > 0.95


def test_methods_follow_the_model_and_the_cohorts(several, noise, version_1):
    pooled, single, old = map(paragraph, (several, noise, version_1))
    for words in ("within each cohort", "left out in turn", "DerSimonian", "weighted by their numbers of events"):
        assert (words in pooled, words in single) == (True, False)
    for words in (
        "leave-one-out",
        "Nelson-Aalen",
        "saddlepoint",
        "out-of-fold risks.",
        "forward selection",
        "global test",
    ):
        assert words in single
    for words in ("leave-one-out", "Nelson-Aalen", "forward selection", "global test"):
        assert words not in old
    assert "saddlepoint" in old  # its gene table is made on reading, by today's test
    for words in ("200 permutations", "commoner sign", "fitted risks"):
        assert (words in old, words in single) == (True, False)


def test_several_cohorts_are_never_drawn_as_one(several, report_of):
    folder, cohorts_table = report_of("several"), several.uns["aftnet"]["cohorts"]
    names = {path.stem for path in folder.glob("figures/*.svg")}
    assert {"forest", "forest_hazard_ratio", *(f"kaplan_meier_left_out{number}" for number in (1, 2, 3))} <= names
    assert not {"kaplan_meier_left_out", "calibration_left_out"} & names
    assert f"baseline of {cohorts_table['name'][cohorts_table['n_events'].idxmax()]}," in section(folder, "cohorts")
    assert "Losses of different cohorts cannot be compared" in section(folder, "checks")
    for row in aft.get.themes(several).itertuples():
        assert f"{row.n_same_direction} of {row.n_cohorts}" in section(folder, "pathways")
        assert row.leading_genes in section(folder, "pathways")


def test_the_clinical_tables_are_the_stored_ones_with_one_gain(strong, report_of):
    words = section(report_of("strong"), "clinical")
    for row in aft.get.hazard_ratios(strong).itertuples():
        assert f"{row.hazard_ratio:.2f} ({row.lower:.2f} to {row.upper:.2f})" in words
        assert f"{row.adjusted_hazard_ratio:.2f} ({row.adjusted_lower:.2f} to {row.adjusted_upper:.2f})" in words
    validation = strong.uns["aftnet"]["validation"]
    assert f"a gain of {validation['clinical']['concordance']['gain'].iloc[-1]:+.3f}" in words
    assert validation["genes_text"] not in words
    assert "cross-validated Cox models" in words
    assert "Clinical covariates alone" not in section(report_of("strong"), "checks")


@pytest.mark.parametrize("alone", [0.42, 0.55])
def test_a_gain_over_factors_that_are_worse_than_chance_is_said_to_be_inflated(alone, evaluated):
    adata = evaluated.copy()
    for result in adata.uns["aftnet"]["tests"].values():
        table = result["clinical"]["concordance"]
        table.loc[table.index[0], "c_index"] = alone
    assert ("inflates" in all_findings(adata, "aftnet")["clinical"].text) == (alone < 0.5)


def test_the_comparisons_are_the_stored_ones(strong, report_of):
    words = section(report_of("strong"), "panel").replace("−", "-")
    for row in aft.get.comparison(strong).itertuples():
        assert f"{row.difference:+.3f} ({row.difference_lower:+.3f} to {row.difference_upper:+.3f})" in words


def test_remark_counts_only_what_was_run(report_of):
    full, bare = (section(report_of(name), "remark") for name in ("strong", "only_fitted"))
    assert "20 items" in full
    assert ("Clinical value" in full, "Clinical value" in bare) == (True, False)
    assert ("Test the score in held-out" in full, "Test the score in held-out" in bare) == (False, True)
