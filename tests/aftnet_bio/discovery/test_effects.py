import numpy as np
import pytest
from scipy.stats import norm
from statsmodels.stats.meta_analysis import combine_effects

from aftnet_bio._discovery.effects import Effects, effect_table

ERROR = 0.1


def pooled(log_ratios):
    effects = [Effects(np.array([each]), np.array([ERROR]), np.array([each / ERROR]), 100) for each in log_ratios]
    return effect_table(effects).iloc[0]


def test_cohorts_that_agree_add_up_their_evidence():
    assert pooled([0.3, 0.32, 0.28])["p_value"] == pytest.approx(2 * norm.sf(9 / np.sqrt(3)))


def test_stronger_evidence_never_raises_p():
    p_values = [pooled([0.25, second])["p_value"] for second in np.linspace(0, 1.5, 16)]
    assert (np.diff(p_values) < 0).all()


@pytest.mark.parametrize("log_ratios", [[0.9, 0.5, 0.2], [0.9, 0.1, -0.1]], ids=["in size", "in direction"])
def test_the_average_effect_of_cohorts_that_disagree_has_its_own_p_value(log_ratios):
    theirs, ours = combine_effects(np.array(log_ratios), np.full(3, ERROR**2), method_re="dl"), pooled(log_ratios)
    assert ours["hazard_ratio"] == pytest.approx(np.exp(theirs.mean_effect_re))
    assert ours["random_effects_p_value"] == pytest.approx(2 * norm.sf(theirs.mean_effect_re / theirs.sd_eff_w_re))
