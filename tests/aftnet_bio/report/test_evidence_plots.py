"""The figures of cohorts, genes, the panel and clinical value draw the numbers of `get`."""

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from scipy import stats

import aftnet_bio as aft
from aftnet_bio.pl._drawing import diagnostics
from tests.aftnet_bio.report.test_plots import NESTED, line, texts

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")


@pytest.fixture
def ax():
    return Figure().add_subplot()


def points(ax):
    return ax.collections[1].get_offsets()[:, 0]


def bars(ax):
    return np.array(ax.collections[0].get_segments())[:, :, 0]


@pytest.mark.parametrize(("metric", "panel"), [("c_index", False), ("hazard_ratio_per_sd", True)])
def test_forest(several, ax, metric, panel):
    aft.pl.forest(several, metric=metric, panel=panel, ax=ax)
    table = aft.get.cohorts(several, panel=panel)
    own, summaries = table.query("not is_summary"), table.query("is_summary")
    np.testing.assert_array_equal(points(ax), own[metric])
    expected = own[[f"{metric}_lower", f"{metric}_upper"]].to_numpy()
    prediction = summaries[[f"{metric}_next_lower", f"{metric}_next_upper"]].iloc[0]
    np.testing.assert_array_equal(bars(ax), np.insert(expected, 3, prediction, axis=0))
    diamonds = [patch.get_xy()[:3, 0] for patch in ax.patches]
    np.testing.assert_array_equal(diamonds, summaries[[f"{metric}_lower", metric, f"{metric}_upper"]])
    assert any(text.startswith(f"I² {summaries[f'{metric}_i2'].iloc[0]:.0%}") for text in texts(ax))


def test_genes(several, ax):
    aft.pl.genes(several, n_genes=30, ax=ax)
    top = aft.get.genes(several).head(30)
    assert texts(ax)[:30] == top["gene"].tolist()
    np.testing.assert_array_equal(bars(ax), top[["lower", "upper"]])
    np.testing.assert_array_equal(line(ax, "In E").get_xdata(), top["hazard_ratio_in_E"])
    is_filled = [to_hex(face) != "#ffffff" for face in ax.collections[1].get_facecolors()]
    assert is_filled == (top["q"] <= 0.05).tolist()
    assert 0 < sum(is_filled) < 30


def test_activity_draws_themes_or_says_that_there_is_none(several, noise, ax):
    aft.pl.activity(several, ax=ax)
    np.testing.assert_array_equal(points(ax), aft.get.themes(several)["hazard_ratio"])
    assert aft.pl.activity(noise, ax=Figure().add_subplot()).get_title("left").endswith("none significant")


def test_roc_curves_have_the_stated_areas(strong, ax):
    aft.pl.roc(strong, panel=True, ax=ax)
    areas = strong.uns["aftnet"]["tests"]["0"]["controls"]["panel"]["auc_at"]["auc"]
    for years, area, curve in zip((1, 3, 5), areas, ax.lines[1:], strict=True):
        assert curve.get_label().startswith(f"{years} year")
        assert f"AUC {area:.2f}" in curve.get_label()
        assert np.trapezoid(curve.get_ydata(), curve.get_xdata()) == pytest.approx(area, abs=0.005)


def test_panel_sizes_and_signatures(strong, ax):
    aft.pl.panel_sizes(strong, ax=ax)
    sizes = strong.uns["aftnet"]["validation"]["panel_sizes"]
    np.testing.assert_array_equal(line(ax, NESTED.capitalize()).get_ydata(), sizes["c_index"])
    other, expected = aft.pl.signatures(strong, ax=Figure().add_subplot()), []
    for _, rows in aft.get.comparison(strong).groupby("cohort", sort=False):
        expected += [rows["panel_c_index"].iloc[0], *rows["c_index"]]
    np.testing.assert_array_equal(points(other), expected)


def test_subgroups(strong, ax):
    aft.pl.subgroups(strong, cohort=NESTED, ax=ax)
    np.testing.assert_array_equal(bars(ax), aft.get.subgroups(strong).query("cohort == @NESTED")[["lower", "upper"]])


def test_decision_curves_are_of_cox_models_where_there_are_clinical_factors(strong, noise):
    for adata, label, strategy in ((strong, "Clinical and score", "clinical and score"), (noise, "Panel", "panel")):
        result = adata.uns["aftnet"]["tests"]["0"]
        rows = result.get("clinical", result)["decision_curves"].query("horizon == 36")
        ax = aft.pl.decision_curve(adata, horizon=36, ax=Figure().add_subplot())
        assert len(ax.lines) == 4
        np.testing.assert_array_equal(line(ax, label).get_ydata(), rows["net_benefit"][rows["strategy"] == strategy])


def test_survival_is_drawn_by_cohort(several, ax):
    with pytest.raises(aft.InputError, match=r"differ in their baseline.*A \(left out\)"):
        aft.pl.kaplan_meier(several, cohort="leaving each cohort out")
    assert "C (left out)" in texts(aft.pl.kaplan_meier(several, cohort="C (left out)", panel=True, ax=ax))


def test_the_heatmap_standardises_each_cohort_by_itself(several, ax):
    aft.pl.heatmap(several, n_genes=4, ax=ax)
    table = several[:, texts(ax)[:4]].to_df().groupby(several.obs["cohort"], observed=True).transform(stats.zscore)
    expected = table.loc[several.obs["aftnet_risk"].sort_values().index].T
    assert np.nanmedian(np.abs(ax.images[0].get_array().filled(np.nan) - expected)) < 0.05


def test_only_comparable_losses_share_a_figure(several, ax):
    fit = several.uns["aftnet"]["fit"]
    candidates = fit["candidates"].copy()
    own = np.flatnonzero(candidates["cohorts"] == candidates["cohorts"][0])
    candidates.loc[own[-1], ["role", "loss", "kept"]] = "network", -5.0, False
    candidates.loc[0, "kept"] = True
    diagnostics.cv_curve(fit | {"candidates": candidates}).draw(ax)
    comparable = [number for number in own if candidates["role"][number] != "network"]
    assert [each.get_label() for each in ax.lines] == [f"Model {number + 1}" for number in comparable]


@pytest.mark.parametrize("name", aft.pl.__all__)
def test_a_subset_is_refused(strong, name):
    with pytest.raises(aft.InputError, match="describe all 150 patients"):
        getattr(aft.pl, name)(strong[:70], show=False)
