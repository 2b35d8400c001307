"""Competing causes: the estimators against R's cmprsk, and the metrics against their definitions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from aftnet_bio._validation import metrics
from aftnet_bio._validation.clinical.net_benefit import decision_curve
from aftnet_bio._validation.fine_gray import fit_fine_gray
from tests.aftnet_bio.validation.reference import FOLDER, frozen

R = frozen("causes_values.tsv")
SYNTHETIC = pd.read_csv(FOLDER / "causes_cohort.tsv", sep="\t")
# As in causes.R: the groups, a number, the strata, and the step that makes ties.
COLUMNS = {
    "synthetic": lambda d: (d["score"] > 0, d["age"], d["site"], 6),
    "follic_classic": lambda d: (d["stage"] == 2, d["age"], d["chemo"], 1),
    "GSE5479_bladder": lambda d: (d["grade"] == "high", d["age"], d["sex"], 12),
    "BIG1-98_Ki67": lambda d: (d["treatment"] == 1, (d.index + 1) % 7, (d.index + 1) % 2, 1),
}


def outcome(table):
    return table["time"].to_numpy(), table["cause"].to_numpy() == 1, table["cause"].to_numpy() == 2


@pytest.fixture(params=dict.fromkeys(case for case, _ in R))
def case(request):
    name, table = request.param.split()[0], SYNTHETIC
    if name != "synthetic":
        table = pd.read_csv(request.getfixturevalue("reference_data") / "cohorts" / name / "clinical.tsv", sep="\t")
    group, number, strata, step = COLUMNS[name](table)
    table = table.assign(group=group, number=number, strata=strata)
    if "tied" in request.param:
        table["time"] = np.ceil(table["time"] / step) * step
    if "uncensored" in request.param:
        table = table[table["cause"] > 0]
    return table, {key: values for (case, key), values in R.items() if case == request.param}


def test_the_incidence_is_that_of_cmprsk(case):
    table, r = case
    curve = metrics.event_free(*outcome(table))
    at = curve.iloc[np.searchsorted(curve["time"], r["times"] * (1 + 1e-9)) - 1]
    assert_allclose(1 - at["survival"], r["incidence"], rtol=1e-8)
    assert_allclose(at["standard_error"], r["survfit_error"], rtol=1e-7)
    if (table["cause"] > 0).all():  # with ties between the causes, cmprsk's error is not the binomial one
        assert_allclose(at["standard_error"], np.sqrt(r["incidence"] * (1 - r["incidence"]) / len(table)))
    else:
        assert_allclose(at["standard_error"], r["cmprsk_error"], rtol=0.03)
    assert ((at["lower"] < at["survival"]) & (at["survival"] < at["upper"])).all()


def test_grays_test_is_that_of_cmprsk(case):
    table, r = case
    found = [metrics.gray_p(*outcome(table), table["group"], strata) for strata in (None, table["strata"])]
    assert_allclose(chi2.isf(found, 1), r["gray"], rtol=1e-7)


def test_fine_gray_is_that_of_cmprsk(case):
    table, r = case
    fit = fit_fine_gray(*outcome(table), table[["group", "number"]])
    assert_allclose(fit.coef, r["coef"], rtol=1e-6)
    assert_allclose(fit.covariance.ravel(), r["covariance"], rtol=1e-6)


def test_fine_gray_gives_each_stratum_its_own_baseline_and_censoring():
    time, event, competing = outcome(SYNTHETIC)
    alone = fit_fine_gray(time, event, competing, SYNTHETIC["score"])
    twice = [np.tile(each, 2) for each in (event, competing)]
    score, strata = np.append(SYNTHETIC["score"], SYNTHETIC["score"] + 3), np.repeat([0, 1], len(time))
    both = fit_fine_gray(np.append(time, 9 * time), *twice, score, strata)
    assert_allclose([both.coef[0], 2 * both.covariance[0, 0]], [alone.coef[0], alone.covariance[0, 0]])


def test_fine_gray_still_adjusts_for_a_level_without_events():
    rare = (SYNTHETIC["cause"] != 1) & (SYNTHETIC.index < 30) & (SYNTHETIC["time"] > 5)
    fit = fit_fine_gray(*outcome(SYNTHETIC), np.column_stack([SYNTHETIC["score"], rare, np.ones(len(rare))]))
    without = fit_fine_gray(*outcome(SYNTHETIC[~rare]), SYNTHETIC["score"][~rare])
    assert np.isnan(fit.coef[1:]).all()
    assert_allclose([fit.coef[0], fit.standard_error[0]], [without.coef[0], without.standard_error[0]], rtol=0.02)


def test_what_has_no_estimate_is_nan():
    time, event, competing = outcome(SYNTHETIC)
    for column in (np.ones(len(time)), event):
        assert np.isnan(fit_fine_gray(time, event, competing, column).coef).all()
    assert np.isnan(fit_fine_gray(time, event & False, competing, SYNTHETIC["score"]).coef).all()
    assert np.isnan(metrics.gray_p(time, event, competing, np.ones(len(time))))
    with pytest.raises(ValueError, match="both"):
        metrics.event_free(time, event, event)


def followed(time, cause, at, *, before):
    """The chance of still being followed. At a tied time, events leave first."""
    steps = [step for step in np.unique(time[cause == 0]) if (step < at if before else step <= at)]
    censored = [np.sum((time == step) & (cause == 0)) for step in steps]
    return np.prod([1 - count / (count + np.sum(time > step)) for step, count in zip(steps, censored, strict=True)])


@pytest.mark.parametrize("step", [1e-4, 6])
def test_the_metrics_follow_their_definitions(step):
    table = SYNTHETIC.assign(time=np.ceil(SYNTHETIC["time"] / step) * step)
    (time, event, competing), cause, at = outcome(table), table["cause"].to_numpy(), 24
    risk = table["score"].round(1).to_numpy()
    seen = np.array(
        [(kind > 0) / followed(time, cause, own, before=True) for own, kind in zip(time, cause, strict=True)]
    )
    weights = np.where(time > at, 1 / followed(time, cause, at, before=False), seen)
    is_case, right = event & (time <= at), (np.sign(risk[:, None] - risk) + 1) / 2

    auc = np.average(right, weights=np.outer(weights * is_case, weights * ~is_case))
    assert_allclose(metrics.cumulative_auc(time, event, risk, [at], competing=competing), auc)
    roc = metrics.roc_curve(time, event, risk, at, competing=competing)
    assert_allclose(np.trapezoid(roc["true_positive_rate"], roc["false_positive_rate"]), auc, atol=1e-3)

    later = (time[:, None] < time) | ((time[:, None] == time) & ~event)
    pairs = (is_case * seen)[:, None] * np.where(later, seen[:, None], seen * competing)
    assert_allclose(metrics.uno_c(time, event, risk, horizon=at, competing=competing), np.average(right, weights=pairs))

    predicted = 1 / (1 + np.exp(-risk))
    brier = metrics.brier_scores(time, event, 1 - predicted[:, None], [at], competing=competing)
    assert_allclose(brier, np.mean(weights * (is_case - predicted) ** 2))

    treated = predicted >= 0.4
    incidence = 1 - metrics.event_free_at(time[treated], event[treated], at, competing[treated])[0]
    curve = decision_curve(time, event, {"model": predicted}, at, competing).set_index(["strategy", "threshold"])
    assert_allclose(curve.loc[("model", 0.4)].item(), treated.mean() * (incidence - (1 - incidence) * 0.4 / 0.6))


def test_bootstrap_weights_act_as_repeated_patients():
    table = SYNTHETIC.assign(time=np.ceil(SYNTHETIC["time"] / 3))
    counts, times = metrics.bootstrap_weights(len(table), 2, 0), [2, 5, 9]

    def measured(rows, **options):
        time, event, options["competing"] = outcome(rows)
        aucs = metrics.cumulative_auc(time, event, rows["score"], times, strata=rows["site"], **options)
        uno = metrics.uno_c(time, event, rows["score"], horizon=9, strata=rows["site"], **options)
        return metrics.integrated_auc(time, event, times, aucs, **options), uno

    repeated = [measured(table.loc[table.index.repeat(row)]) for row in counts]
    assert_allclose(np.transpose(measured(table, weights=counts)), repeated)


@pytest.mark.parametrize("causes_compete", [False, True])
def test_metrics_at_the_cut_of_follow_up_are_those_of_the_uncut_cohort(causes_compete):
    (time, event, competing), risk, cut = outcome(SYNTHETIC), SYNTHETIC["score"].to_numpy(), 24.0
    competing, survival = competing & causes_compete, 1 / (1 + np.exp(risk))

    def measured(time, event, competing):
        return [
            metrics.cumulative_auc(time, event, risk, [cut], competing=competing),
            metrics.roc_curve(time, event, risk, cut, competing=competing),
            metrics.brier_scores(time, event, survival[:, None], [cut], competing=competing),
            metrics.calibration_table(time, event, survival, cut, 2, competing),
            decision_curve(time, event, {"model": 1 - survival}, cut, competing)["net_benefit"],
        ]

    shortened = np.minimum(time, cut), event & (time <= cut), competing & (time <= cut)
    assert metrics.supported_horizon(*shortened[:2], competing=shortened[2]) == cut
    for found, expected in zip(measured(*shortened), measured(time, event, competing), strict=True):
        assert np.isfinite(np.asarray(expected)).any()
        assert_allclose(found, expected)
