"""Every figure of held-out performance, recomputed from the held-out predictions alone."""

import html
import re
from types import SimpleNamespace

import numpy as np
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter
from lifelines.statistics import logrank_test
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.stats import chi2

import aftnet_bio as aft
from aftnet_bio._validation.intervals import Intervals
from tests.aftnet_bio.report.reading import page_without_figures
from tests.aftnet_bio.validation.by_definition import Resampled
from tests.support import cohorts

NESTED = "nested cross-validation"
VARIANCE = {"other": 1, NESTED: 2}
HORIZONS = [12, 36]
PARTS = ("", "_lower", "_upper")


def other_cohort():
    return cohorts.cohort(n=140, seed=1, effect=0.45, prefix="T")


@pytest.fixture(scope="module")
def analysis():
    adata = cohorts.cohort(n=170, effect=0.45)
    aft.pp.network(adata, cohorts.graph())
    aft.tl.fit(adata, preset="paper", covariates=["age"], n_folds=3)
    aft.tl.validate(adata, n_folds=3, horizons=HORIZONS)
    aft.tl.evaluate(adata, other_cohort(), name="other", same_time_unit=True, horizons=HORIZONS)
    return adata


@pytest.fixture(scope="module", params=VARIANCE)
def case(request, analysis):
    name, stored = request.param, analysis.uns["aftnet"]
    result = stored["validation"] if name == NESTED else stored["tests"]["0"]
    samples = result["samples"]
    if name == NESTED:
        assert_allclose(samples["risk"], analysis.obs["aftnet_cv_risk"].loc[samples.index])
        # A patient's median and residual are two points of their Weibull curve, which fix it.
        median = samples["median_time"].to_numpy()[:, None]
        shape = (samples[["residual"]].to_numpy() - np.log(np.log(2))) / np.log(samples[["time"]].to_numpy() / median)

        def survival(times):
            return 0.5 ** ((times / median) ** shape)
    else:
        scored = other_cohort()
        aft.tl.predict(scored, analysis, scaling=result["scaling"])
        assert_allclose(samples["risk"], scored.obs["aftnet_risk"].loc[samples.index])

        def survival(times):
            return aft.get.survival(scored, times).loc[samples.index].to_numpy()

    return SimpleNamespace(
        name=name,
        result=result,
        samples=samples,
        survival=survival,
        variance=VARIANCE[name],
        truth=Resampled(samples),
        times=result["over_time"]["time"].to_numpy(),
    )


def assert_interval(published, name, values, variance):
    """Two bootstraps differ by about a tenth of a standard error at each bound. An 80% interval is off by 0.68."""
    estimate, lower, upper = (published[name + part] for part in PARTS)
    assert estimate == pytest.approx(values[0], abs=1e-9)
    expected = values[0] + variance**0.5 * (np.nanpercentile(values[1:], [2.5, 97.5]) - values[0])
    assert_allclose([lower, upper], np.minimum(expected, 1), atol=0.45 * variance**0.5 * np.nanstd(values[1:]))
    assert upper - lower == pytest.approx(np.ptp(np.minimum(expected, 1)), rel=0.13)


def kaplan_meier(samples):
    return KaplanMeierFitter().fit(samples["time"], samples["event"])


def drawn(plot, analysis, **options):
    ax = Figure().subplots()
    plot(analysis, ax=ax, show=False, **options)
    return ax


def test_intervals_are_the_central_95_percent_stretched_about_the_estimate():
    replicates = np.linspace(0.4, 0.8, 1001)
    assert_allclose(Intervals().around(0.65, replicates), [0.41, 0.79])
    assert_allclose(Intervals(2).around(0.65, replicates), [0.65 - 0.24 * 2**0.5, 0.65 + 0.14 * 2**0.5])
    assert Intervals(16).around(0.65, replicates) == (0, 1)
    assert_allclose(Intervals().around(0.0, replicates - 0.6, lowest=-1), [-0.19, 0.19])
    assert np.isnan(Intervals().around(0.65, np.append(replicates, [np.nan] * 1002))).all()


def test_counts_and_horizon(case, analysis):
    assert (case.result["n_samples"], case.result["n_events"]) == (len(case.samples), case.samples["event"].sum())
    with_ten_left = min(np.sort(cohort["time"])[-11] for cohort in (case.samples, analysis.obs))
    assert case.result["horizon"] == case.times[-1] == with_ten_left


def test_concordance(case):
    risk = case.samples["risk"]
    assert_interval(case.result, "c_index", case.truth.harrell_c(risk), case.variance)
    assert_interval(case.result, "uno_c", case.truth.uno_c(risk, case.result["horizon"]), case.variance)


def test_auc(case):
    aucs, table = case.truth.auc(case.samples["risk"], case.times), case.result["over_time"]
    assert_allclose(table["auc"], aucs[0])
    assert_interval(table.iloc[len(table) // 2], "auc", aucs[:, len(table) // 2], case.variance)
    assert_interval(case.result, "integrated_auc", case.truth.integrated_auc(aucs, case.times), case.variance)


def test_brier_score_and_its_reference(case):
    times, table = case.times, case.result["over_time"]
    scores = case.truth.brier(case.survival(times), times)
    assert_allclose(table["brier"], scores[0])
    assert_interval(case.result, "integrated_brier", np.trapezoid(scores, times) / np.ptp(times), case.variance)
    curve = kaplan_meier(case.samples).predict(times).to_numpy()
    reference = curve * (1 - curve)
    assert_allclose(table["brier_reference"], reference)
    assert case.result["integrated_brier_reference"] == pytest.approx(np.trapezoid(reference, times) / np.ptp(times))


def test_hazard_ratio_and_logrank(case):
    table = case.samples[["time", "event"]].assign(high=case.samples["risk_group"] == "high")
    cox = CoxPHFitter().fit(table, "time", "event", fit_options={"precision": 1e-12, "r_precision": 1e-14})
    margin = 1.959964 * case.variance**0.5 * cox.standard_errors_["high"]
    expected = np.exp(cox.params_["high"] + np.array([0, -margin, margin]))
    assert_allclose([case.result[f"hazard_ratio{part}"] for part in PARTS], expected, rtol=1e-5)
    high, low = table[table["high"]], table[~table["high"]]
    statistic = logrank_test(high["time"], low["time"], high["event"], low["event"]).test_statistic
    assert_allclose(case.result["logrank_p"], chi2.sf(statistic / case.variance, 1), rtol=1e-6)
    assert_allclose(
        case.result["plain_logrank_p" if case.variance > 1 else "logrank_p"], chi2.sf(statistic, 1), rtol=1e-6
    )


def test_calibration(case, analysis):
    assert case.result["calibration"]["horizon"].unique().tolist() == HORIZONS
    ax = drawn(aft.pl.calibration, analysis, cohort=case.name)
    for (horizon, rows), bars in zip(case.result["calibration"].groupby("horizon"), ax.collections, strict=True):
        predicted = case.survival(np.array([horizon]))[:, 0]
        assert rows["n"].sum() == len(predicted)
        assert np.ptp(rows["n"]) <= 1
        groups = np.split(np.argsort(predicted), rows["n"].cumsum()[:-1])
        for row, group, bar in zip(rows.itertuples(), groups, bars.get_segments(), strict=True):
            assert row.predicted == pytest.approx(predicted[group].mean())
            curve = kaplan_meier(case.samples.iloc[group])
            assert row.observed == pytest.approx(curve.predict(horizon))
            if row.observed < 1:
                assert_allclose([row.lower, row.upper], curve.confidence_interval_.loc[:horizon].iloc[-1])
            assert_allclose(bar, [[row.predicted, row.lower], [row.predicted, row.upper]])
        assert any(np.array_equal(line.get_xydata(), rows[["predicted", "observed"]]) for line in ax.lines)


def test_kaplan_meier_curves_bands_and_numbers_at_risk(case, analysis):
    ax = drawn(aft.pl.kaplan_meier, analysis, cohort=case.name)
    texts = [text.get_text() for text in ax.texts]
    for group, band in zip(("low", "high"), ax.collections, strict=True):
        rows = case.samples[case.samples["risk_group"] == group]
        curve = kaplan_meier(rows)
        [line] = [line for line in ax.lines if line.get_label().lower().startswith(group)]
        assert line.get_drawstyle() == "steps-post"
        assert_allclose(line.get_ydata(), curve.predict(line.get_xdata()), atol=1e-12)
        bounds = np.unique(curve.confidence_interval_.to_numpy().round(9))
        assert_allclose(np.unique(band.get_paths()[0].vertices[:, 1].round(9)), bounds, atol=1e-8)
        at_risk = [str((rows["time"] >= tick).sum()) for tick in ax.get_xticks()]
        assert " ".join(at_risk) in " ".join(texts)


def test_paired_differences(analysis):
    validation = analysis.uns["aftnet"]["validation"]
    truth, table = Resampled(validation["samples"]), validation["comparisons"].set_index("variant")
    ours = truth.harrell_c(validation["samples"]["risk"])
    texts = [text.get_text().replace("−", "-") for text in drawn(aft.pl.comparison, analysis).texts]
    for name in ("clinical", "no_network", "shuffled_network"):
        theirs = truth.harrell_c(validation["controls"][name]["samples"]["risk"].loc[validation["samples"].index])
        assert_interval(table.loc[name], "c_index", theirs, 2)
        assert_interval(table.loc[name], "difference", ours - theirs, 2)
        gain = "{:+.3f} ({:+.3f} to {:+.3f})".format(*(table.loc[name, f"difference{part}"] for part in PARTS))
        assert gain in texts
        assert gain in validation["genes_text" if name == "clinical" else "network_text"]


@pytest.fixture(scope="module")
def page(analysis):
    return page_without_figures(analysis)


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def test_the_tables_the_verdict_and_the_report_repeat_the_figures(case, analysis, page):
    result, summary = case.result, aft.get.summary(analysis)
    summary = summary["nested_cv"] if case.name == NESTED else summary["tests"][0]
    table = aft.get.performance(analysis).set_index(["cohort", "metric"]).loc[case.name]
    cells = []
    for metric in ("c_index", "uno_c", "integrated_auc", "integrated_brier", "hazard_ratio"):
        figures = [result[metric + part] for part in PARTS]
        assert table.loc[metric, ["estimate", "lower", "upper"]].tolist() == figures
        assert [summary[metric + part] for part in PARTS] == figures
        digits = 3 if metric == "integrated_brier" else 2
        cells.append("{:.{n}f} ({:.{n}f} to {:.{n}f})".format(*figures, n=digits))
    cells.insert(4, f"reference {result['integrated_brier_reference']:.3f}")
    [shown_p] = set(re.findall(re.escape(" ".join(cells)) + r" (\S+)", words(page)))
    assert_allclose(float(shown_p), result["logrank_p"], rtol=0.05, atol=5e-4 * (result["logrank_p"] > 1e-3))

    figures = [f"{result[f'c_index{part}']:.2f}" for part in PARTS]
    assert re.findall(r"0\.\d\d", result["verdict_text"])[:3] == figures
    assert f"{result['n_samples']} patients, {result['n_events']} events" in words(page)
