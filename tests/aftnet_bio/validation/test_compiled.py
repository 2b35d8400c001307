"""The compiled statistics give the same bits whether they were just compiled or come from the cache."""

import os
import subprocess
import sys

SCRIPT = """
import hashlib, numpy as np
from aftnet_bio._solver.partial_likelihood import fit_adjusted
from aftnet_bio._validation import cox, metrics

rng = np.random.default_rng(0)
time, event, rows = rng.integers(1, 60, 300), rng.random(300) < 0.6, rng.normal(size=(40, 300))
weights = metrics.bootstrap_weights(300, 50, 0)
for result in (
    cox.cox_each(time, event, rows),
    cox.cox_each(time, event, rows[3:], rows[:3].T),
    metrics.uno_c(time, event, rows[0], horizon=40, weights=weights),
    metrics.cumulative_auc(time, event, rows[0], [10, 30], weights=weights),
):
    assert np.isfinite(result).all()
    print(hashlib.sha256(np.ravel(result)).hexdigest())
print(len(fit_adjusted.stats.cache_hits))
"""


def test_the_run_that_compiles_gives_the_same_bits_as_later_ones(tmp_path):
    command, environment = [sys.executable, "-c", SCRIPT], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    (*compiled, first_hits), (*cached, second_hits) = (
        subprocess.check_output(command, env=environment, text=True).split() for _ in range(2)
    )
    assert (first_hits, second_hits) == ("0", "1")
    assert cached == compiled
