"""Whether there is an effect is asked apart from how large it is."""

import numpy as np
import pytest
from scipy.special import expit

from aftnet_bio._validation.across_cohorts import on_few_cohorts, pooled_performance
from aftnet_bio._validation.intervals import Z_95
from aftnet_bio._validation.verdicts import SIZE_DIFFERS, prediction_verdict
from tests.aftnet_bio.validation.reference import R


def pooled(effects, errors=0.1):
    results = []
    for effect, error in np.broadcast(effects, errors):
        bounds = dict(zip(("", "_lower", "_upper"), effect + Z_95 * error * np.array([0, -1, 1]), strict=True))
        figures = {f"c_index{part}": expit(value) for part, value in bounds.items()}
        figures |= {f"hazard_ratio_per_sd{part}": np.exp(value) for part, value in bounds.items()}
        results.append(figures | {"n_samples": 200, "n_events": 100})
    return pooled_performance(results)


@pytest.mark.parametrize("case", ["scattered", "uneven", "pair"])
def test_both_intervals_are_those_of_metafor(case):
    summary = pooled(R[case, "estimates"], R[case, "standard_errors"])
    ours = np.log([summary[f"hazard_ratio_per_sd{part}"] for part in ("", "_lower", "_upper", "_wide_lower")])
    assert ours == pytest.approx([*R[case, "z"][[0, 2, 3]], R[case, "adhoc"][2]])


def test_a_stronger_cohort_never_costs_the_verdict():
    summaries = [pooled([0.25, second]) for second in np.linspace(0.3, 1.5, 7)]
    verdicts = [prediction_verdict(each) for each in summaries]
    assert (np.diff([each["c_index_p_value"] for each in summaries]) < 0).all()
    assert {each["verdict"] for each in verdicts} == {"weak", "predicts"}
    clashes = [each["c_index_lower"] < 0.5 for each in summaries]
    assert [SIZE_DIFFERS in each["verdict_text"] for each in verdicts] == clashes
    assert any(clashes) and not all(clashes)


@pytest.mark.parametrize(("error_of_the_other", "verdict"), [(0.1, "unproven"), (0.4, "predicts")])
def test_one_cohort_decides_nothing_against_another_that_could_have_shown_it(error_of_the_other, verdict):
    assert prediction_verdict(pooled([0.9, 0], [0.1, error_of_the_other]))["verdict"] == verdict


def test_few_cohorts_are_said_to_give_too_narrow_an_interval():
    assert [len(on_few_cohorts(pooled([0.3] * n_cohorts), "test")) for n_cohorts in (1, 2, 7, 8)] == [0, 1, 1, 0]
