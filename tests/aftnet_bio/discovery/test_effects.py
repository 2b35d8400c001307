import numpy as np
import pytest
from scipy.stats import norm
from statsmodels.stats.meta_analysis import combine_effects

from aftnet_bio._discovery.effects import Effects, effect_table

ERROR = 0.1


def pooled_p(log_ratios):
    effects = [Effects(np.array([each]), np.array([ERROR]), np.array([each / ERROR]), 100) for each in log_ratios]
    return effect_table(effects)["p_value"].item()


def test_cohorts_that_agree_add_up_their_evidence():
    assert pooled_p([0.3, 0.32, 0.28]) == pytest.approx(2 * norm.sf(9 / np.sqrt(3)))


@pytest.mark.parametrize("log_ratios", [[0.9, 0.5, 0.2], [0.9, 0.1, -0.1]], ids=["in size", "in direction"])
def test_cohorts_that_disagree_get_the_p_value_of_random_effects(log_ratios):
    theirs = combine_effects(np.array(log_ratios), np.full(3, ERROR**2), method_re="dl")
    assert pooled_p(log_ratios) == pytest.approx(2 * norm.sf(theirs.mean_effect_re / theirs.sd_eff_w_re))
