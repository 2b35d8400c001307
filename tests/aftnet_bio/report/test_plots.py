"""The figures draw the stored numbers, and `pl` behaves as Scanpy's does."""

import anndata
import matplotlib
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from scipy import sparse, stats

import aftnet_bio as aft
from aftnet_bio._wording import one_line
from aftnet_bio.pl._drawing import style, subnetwork
from tests.aftnet_bio.report import cohorts

pytestmark = pytest.mark.filterwarnings("ignore:Glyph .* missing")
NESTED = "nested cross-validation"


@pytest.fixture
def ax():
    return Figure().add_subplot()


def line(ax, label):
    [found] = [each for each in ax.lines if each.get_label() == label]
    return found


def texts(ax):
    return [text.get_text() for text in ax.texts]


def assert_is_kaplan_meier(drawn, time, event):
    x, y = drawn.get_data()
    truth = KaplanMeierFitter().fit(time, event)
    at = np.sort(time) + 1e-9
    np.testing.assert_allclose(y[np.searchsorted(x, at, side="right") - 1], truth.predict(at), atol=1e-12)


@pytest.mark.parametrize("cohort", [None, NESTED])
def test_kaplan_meier_is_of_the_held_out_groups(strong, ax, cohort):
    stored = strong.uns["aftnet"]
    result = stored["validation"] if cohort else stored["tests"]["0"]
    aft.pl.kaplan_meier(strong, cohort=cohort, ax=ax)
    for group, colour in (("low", style.PROTECTIVE), ("high", style.RISK)):
        rows = result["samples"].query("risk_group == @group")
        assert_is_kaplan_meier(line(ax, group.capitalize()), rows["time"], rows["event"])
        assert line(ax, group.capitalize()).get_color() == colour
        counts = [text for text in ax.texts if text.get_color() == colour and text.get_text().isdigit()]
        assert [text.get_position()[0] for text in counts] == list(ax.get_xticks())
        assert [int(text.get_text()) for text in counts] == [(rows["time"] >= tick).sum() for tick in ax.get_xticks()]
    assert any(f"HR {result['hazard_ratio']:.2f} ({result['hazard_ratio_lower']:.2f} to" in text for text in texts(ax))


def test_kaplan_meier_of_a_scored_cohort(only_fitted, ax):
    other = aft.tl.predict(cohorts.cohort(9), only_fitted, copy=True)
    aft.pl.kaplan_meier(other, ax=ax)
    rows = other.obs.query("aftnet_risk_group == 'high'")
    assert_is_kaplan_meier(line(ax, "High"), rows["time"], rows["event"])


def test_training_patients_never_get_curves(only_fitted):
    with pytest.raises(aft.InputError, match=r"aft\.tl\.validate"):
        aft.pl.kaplan_meier(aft.tl.predict(only_fitted, only_fitted, copy=True))
    with pytest.raises(aft.InputError, match="patients that the model was fitted to"):
        aft.pl.kaplan_meier(aft.tl.predict(only_fitted, only_fitted, key_added="again", copy=True), key="again")


def test_a_test_on_training_patients_is_labelled(only_fitted, ax):
    aft.pl.kaplan_meier(aft.tl.evaluate(only_fitted, only_fitted, name="same", copy=True), ax=ax)
    assert "same (not independent)" in texts(ax)


def test_auc(strong, ax):
    table = strong.uns["aftnet"]["validation"]["over_time"]
    aft.pl.auc(strong, cohort=NESTED, ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), table[["time", "auc"]])
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {*table["auc_lower"], *table["auc_upper"]}


def test_calibration(strong, ax):
    rows = strong.uns["aftnet"]["tests"]["0"]["calibration"].query("horizon == 36")
    aft.pl.calibration(strong, ax=ax)
    np.testing.assert_array_equal(line(ax, "3 years").get_xydata(), rows[["predicted", "observed"]])


def test_comparison(strong, ax):
    table = strong.uns["aftnet"]["validation"]["comparisons"].set_index("variant")
    aft.pl.comparison(strong, ax=ax)
    estimates = dict(zip(texts(ax), ax.collections[1].get_offsets()[:, 0], strict=False))
    assert estimates == {
        "This model": table.loc["model", "c_index"],
        "Without the network": table.loc["no_network", "c_index"],
        "With a shuffled network": table.loc["shuffled_network", "c_index"],
        "Clinical covariates alone": table.loc["clinical", "c_index"],
    }


def test_coefficients_fill_the_core_genes(strong, ax):
    aft.pl.coefficients(strong, ax=ax)
    var, dots = strong.var.rename(index=lambda gene: one_line(gene, 18)), ax.collections[1]
    drawn = var.loc[texts(ax)[: len(dots.get_offsets())]]
    np.testing.assert_array_equal(dots.get_offsets()[:, 0], -drawn["aftnet_coefficient"])
    assert 0 < drawn["aftnet_core"].sum() == var["aftnet_core"].sum() < len(drawn)
    colours = np.where(drawn["aftnet_coefficient"] > 0, style.PROTECTIVE, style.RISK)
    assert list(map(to_hex, dots.get_facecolors())) == list(np.where(drawn["aftnet_core"], colours, "#ffffff"))


@pytest.mark.parametrize("form", ["dense", "sparse", "backed", "backed sparse"])
def test_heatmap_is_standardised_and_ordered_by_risk(only_fitted, ax, form, tmp_path):
    adata = only_fitted.copy()
    if "sparse" in form:
        adata.X = sparse.csr_matrix(adata.X)
    if "backed" in form:
        adata.write_h5ad(tmp_path / "cohort.h5ad")
        adata = anndata.read_h5ad(tmp_path / "cohort.h5ad", backed="r")
    aft.pl.heatmap(adata, n_genes=5, ax=ax)
    ordered = only_fitted[only_fitted.obs["aftnet_risk"].sort_values().index, texts(ax)[:5]]
    np.testing.assert_allclose(ax.images[0].get_array(), stats.zscore(np.asarray(ordered.X)).T, atol=0.02)


def test_enrichment_fills_only_significant_pathways(strong, ax):
    aft.pl.enrichment(strong, n_terms=5, ax=ax)
    best = aft.get.enrichment(strong).drop_duplicates("term").set_index("term").loc[texts(ax)[:5]]
    dots = ax.collections[1]
    np.testing.assert_array_equal(dots.get_offsets()[:, 0], best["fold_enrichment"])
    filled = {term: to_hex(face) for term, face in zip(best.index, dots.get_facecolors(), strict=True)}
    assert {term: face for term, face in filled.items() if face != "#ffffff"} == {
        cohorts.HOSTILE_TERM: style.RISK,
        "Module 1": style.PROTECTIVE,
    }


def test_cv_curve_marks_the_chosen_penalty(strong, ax):
    fit = strong.uns["aftnet"]["fit"]
    aft.pl.cv_curve(strong, ax=ax)
    for number, curve in fit["cv"].groupby("candidate"):
        drawn = line(ax, f"Model {number + 1}")
        np.testing.assert_allclose(drawn.get_xydata(), np.c_[curve["lam"] / curve["lam"].max(), curve["loss"]])
        assert drawn.get_ydata()[drawn.get_markevery()] == fit["candidates"]["loss"][number]


def test_paths(strong, ax):
    rows = strong.uns["aftnet"]["fit"]["paths"].query("candidate == 1")
    aft.pl.paths(strong, model=2, ax=ax)
    np.testing.assert_array_equal(
        np.vstack([p.vertices for p in ax.collections[0].get_paths()]), rows[["lam", "coefficient"]] * [1, -1]
    )


@pytest.mark.parametrize(
    ("name", "label", "law"), [("strong", "Weibull", stats.gumbel_l), ("weak", "log-normal", stats.norm)]
)
def test_residuals(request, ax, name, label, law):
    adata = request.getfixturevalue(name)
    stored = adata.uns["aftnet"]
    samples = stored["validation"]["samples"] if name == "strong" else stored["fit"]["out_of_fold"]
    aft.pl.residuals(adata, ax=ax)
    x, y = line(ax, f"If {label}").get_data()
    np.testing.assert_allclose(y, law.sf(x))
    observed = line(ax, "Observed")
    observed.set_xdata(observed.get_xdata() + 100)
    assert_is_kaplan_meier(observed, samples["residual"] + 100, samples["event"])


def test_subnetwork_has_the_themes_genes_and_their_links(strong, ax):
    aft.pl.subnetwork(strong, ax=ax)
    table = aft.get.genes(strong).set_index("gene")
    genes = [{one_line(gene, 16): gene for gene in table.index}[label] for label in texts(ax)[: len(ax.patches)]]
    modules = cohorts.modules(list(strong.var_names))[:2]
    assert set(genes) == {*modules[0], *modules[1]}
    assert {cohorts.HOSTILE_TERM, "Module 1"} <= set(texts(ax))
    colours = table["direction"][genes].map({"risk": style.RISK, "protective": style.PROTECTIVE})
    assert [to_hex(circle.get_facecolor()) for circle in ax.patches] == list(colours)
    radii = np.array([circle.radius for circle in ax.patches])
    assert (np.diff(radii[np.argsort(table["p_value"][genes].to_numpy())]) <= 0).all()
    gene_at = {tuple(circle.center): gene for circle, gene in zip(ax.patches, genes, strict=True)}
    links = {frozenset(gene_at[tuple(end)] for end in ends) for ends in ax.collections[0].get_segments()}
    network = cohorts.network(list(strong.var_names))
    assert links == {frozenset(edge) for module in modules for edge in network.subgraph(module).edges}


@pytest.mark.parametrize(
    "graph",
    [nx.complete_graph(60), nx.star_graph(300), nx.path_graph(150), nx.gnm_random_graph(500, 450, seed=1)],
    ids=["clique", "star", "chain", "many components"],
)
@pytest.mark.parametrize("n_pathways", [1, 3])
def test_subnetwork_labels_never_overlap(graph, n_pathways):
    genes = [f"GENE{number}" for number in graph]
    effects = pd.Series(np.random.default_rng(0).normal(size=len(graph)), genes)
    pathways = dict(zip("ABC", np.array_split(genes, n_pathways), strict=False))
    network = nx.to_scipy_sparse_array(graph)
    part = subnetwork.Excerpt(*subnetwork.excerpt(network, effects, pathways, subnetwork.MAX_GENES), "effect")
    assert min(degree for _, degree in part.graph.degree) > 0
    assert len(part.nodes) <= subnetwork.MAX_GENES
    if n_pathways == 1:
        assert len(part.nodes) >= min(len(graph), subnetwork.MAX_GENES - 1)
        assert effects[[degree > 0 for _, degree in graph.degree]].abs().idxmax() in set(part.nodes["gene"])
    plot = subnetwork.subnetwork(part)
    ax = plot.axes_in(FigureCanvasAgg(Figure(dpi=style.PNG_DPI)).figure)
    plot.draw(ax)
    # A shape lies within its control points, which are found far sooner than the extremes of its curves.
    outlines = [patch.get_transform().transform(patch.get_path().vertices) for patch in ax.patches]
    boxes = [text.get_window_extent() for text in ax.texts] + [Bbox([each.min(0), each.max(0)]) for each in outlines]
    owners = [*range(len(ax.texts)), *range(len(part.nodes))]
    left, bottom, right, top = np.array([box.extents for box in boxes]).T
    reaches = (left[:, None] <= right) & (bottom[:, None] <= top)
    assert (left <= right).all() and (bottom <= top).all()
    assert not np.any(reaches & reaches.T & np.not_equal.outer(owners, owners))
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


@pytest.mark.parametrize("name", aft.pl.__all__)
def test_a_plot_called_too_early_names_the_step(only_fitted, name):
    with pytest.raises(aft.InputError, match=r"Run aft\.tl\.fit first"):
        getattr(aft.pl, name)(cohorts.cohort(0))
    steps = dict.fromkeys(
        ("kaplan_meier", "auc", "calibration", "comparison", "roc", "decision_curve", "subgroups"), "validate"
    )
    steps |= {"forest": "evaluate,", "activity": "activity", "panel_sizes": "panel", "signatures": "compare"}
    if step := (steps | {"subnetwork": "enrich", "enrichment": "enrich"}).get(name):
        with pytest.raises(aft.InputError, match=rf"Run aft\.tl\.{step} "):
            getattr(aft.pl, name)(only_fitted)
    assert not pyplot.get_fignums()


@pytest.mark.parametrize("name", ["coefficients", "heatmap", "subnetwork", "enrichment"])
def test_an_empty_signature_is_stated(empty, ax, name):
    [message] = texts(getattr(aft.pl, name)(empty, ax=ax))
    assert message.startswith("No ")


def test_withheld_calibration_gives_the_reason(only_fitted):
    other = cohorts.cohort(9)
    other.uns["cohort"]["time_unit"] = "unknown"
    tested = aft.tl.evaluate(only_fitted, other, copy=True)
    with pytest.raises(aft.InputError, match="same_time_unit=True"):
        aft.pl.calibration(tested)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("auc", {"cohort": "other"}, f"Choose from .*{NESTED}"),
        ("paths", {"model": 0}, "numbered from 1"),
        ("heatmap", {"n_genes": 0}, "at least 1"),
        ("forest", {"metric": "auc"}, "c_index"),
        ("decision_curve", {"horizon": 7}, "Choose from"),
        ("nomogram", {"like": "other"}, "not trained on"),
    ],
)
def test_bad_options(strong, name, options, message):
    with pytest.raises(aft.InputError, match=message):
        getattr(aft.pl, name)(strong, **options)


def test_show_save_and_ax(strong, ax, tmp_path, monkeypatch):
    shows = []
    monkeypatch.setattr(pyplot, "show", lambda: shows.append(1))
    settings = matplotlib.rcParams.copy()
    assert aft.pl.auc(strong, ax=ax) is ax
    assert not pyplot.get_fignums()
    aft.pl.coefficients(strong, save=tmp_path / "genes.pdf")
    assert (tmp_path / "genes.pdf").read_bytes().startswith(b"%PDF")
    aft.pl.auc(strong, show=False)
    assert not shows
    assert aft.pl.auc(strong).figure is pyplot.gcf()
    assert shows == [1]
    assert matplotlib.rcParams == settings
