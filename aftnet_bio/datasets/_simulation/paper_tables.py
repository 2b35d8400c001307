"""Tables 2 to 5 of the paper, and its ROC curves, computed again."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from aftnet_bio._choices import check_count
from aftnet_bio._estimators.outcome import make_outcome
from aftnet_bio.datasets._simulation.generator import SIZES, draw_cohort
from aftnet_bio.datasets._simulation.recovery import recovery, selection_roc

if TYPE_CHECKING:
    import pandas as pd

CELL = ["topology", "size", "sigma"]
_PAPER_MEASURES = ["paper_emse", "paper_pmse", "paper_fnr", "paper_fpr", "paper_nsr"]
# The AFTNet columns of Angelini, De Canditiis, De Feis and Iuliano, Tables 2 to 5.
_PAPER = {
    ("non-overlapping", "weak", 0.5): (2.609, 0.685, 0.206, 0.664, 0.716),
    ("non-overlapping", "weak", 1.0): (2.855, 0.846, 0.495, 0.405, 0.445),
    ("non-overlapping", "weak", 1.5): (2.891, 0.892, 0.592, 0.319, 0.355),
    ("non-overlapping", "strong", 0.5): (2.731, 0.609, 0.183, 0.472, 0.499),
    ("non-overlapping", "strong", 1.0): (2.854, 0.677, 0.374, 0.317, 0.342),
    ("non-overlapping", "strong", 1.5): (2.949, 0.748, 0.558, 0.224, 0.242),
    ("overlapping", "weak", 0.5): (2.686, 0.690, 0.288, 0.539, 0.608),
    ("overlapping", "weak", 1.0): (2.809, 0.790, 0.480, 0.364, 0.426),
    ("overlapping", "weak", 1.5): (2.884, 0.862, 0.600, 0.297, 0.338),
    ("overlapping", "strong", 0.5): (2.740, 0.549, 0.229, 0.436, 0.463),
    ("overlapping", "strong", 1.0): (2.846, 0.605, 0.414, 0.294, 0.317),
    ("overlapping", "strong", 1.5): (2.915, 0.641, 0.578, 0.226, 0.242),
}


class PaperTables(NamedTuple):
    """Results of the simulation study. Every table starts with the columns `topology`, `size` and `sigma`.

    Attributes
    ----------
    table
        One row per cell: the mean of each measure of `recovery`, its standard error (`emse_se`, ...), and the
        paper's figure (`paper_emse`, ...).
    roc
        The mean `fpr` and `tpr` of gene selection at each `step` of the grid of λ.
    replicates
        The measures of each `replicate`.
    """

    table: "pd.DataFrame"
    roc: "pd.DataFrame"
    replicates: "pd.DataFrame"


def paper_study(*, replicates: int = 20, seed: int = 0, n_jobs: int = 1) -> PaperTables:
    """Run the paper's twelve simulation cells with its settings, and an intercept.

    Parameters
    ----------
    replicates
        Independent cohorts in each cell.
    seed
        Seed of the cohorts and their folds.
    n_jobs
        Threads to use. The result does not depend on it.

    References
    ----------
    Angelini, De Canditiis, De Feis and Iuliano (2024), arXiv:2402.18242.

    Examples
    --------
    >>> len(aft.datasets.paper_study(replicates=1).table)
    12
    """
    import pandas as pd
    from joblib import Parallel, delayed

    from data_adapters._shared.progress import progress

    runs = [(*cell, replicate) for cell in _PAPER for replicate in range(check_count("replicates", replicates, 1))]
    results = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")(
        delayed(_run_replicate)(*run, seed) for run in runs
    )
    measures, curves = [], []
    with progress("Simulating", len(runs)) as advance:
        for measure, curve in results:
            measures.append(measure)
            curves.append(curve)
            advance(1)
    each = pd.DataFrame(runs, columns=[*CELL, "replicate"]).join(pd.DataFrame(measures))
    cells = each.drop(columns="replicate").groupby(CELL, sort=False)
    table = cells.mean().join(cells.sem().add_suffix("_se"))
    table[_PAPER_MEASURES] = list(_PAPER.values())
    mean_curves = np.reshape(curves, (len(_PAPER), replicates, 2, -1)).mean(axis=1)
    points = [
        (*cell, step, *rates)
        for cell, curve in zip(_PAPER, mean_curves, strict=True)
        for step, rates in enumerate(curve.T)
    ]
    return PaperTables(table.reset_index(), pd.DataFrame(points, columns=[*CELL, "step", "fpr", "tpr"]), each)


def _run_replicate(
    topology: str, size: str, sigma: float, replicate: int, seed: int
) -> tuple[dict[str, float], tuple[np.ndarray, np.ndarray]]:
    from aftnet_bio._estimators.aftnet import AFTNetCV

    n_modules, n_train, n_test = SIZES[size]
    rng = np.random.default_rng([seed, list(_PAPER).index((topology, size, sigma)), replicate])
    cohort = draw_cohort(n_train + n_test, n_modules, topology, sigma, rng)
    laplacian = sparse.diags_array(cohort.adjacency.sum(axis=1)) - cohort.adjacency
    model = AFTNetCV(laplacian=laplacian, l1_ratio=0.5, standardize=False, random_state=int(rng.integers(2**32)))
    model.fit(cohort.X[:n_train], make_outcome(cohort.time[:n_train], cohort.event[:n_train]))
    return recovery(model.coef_, cohort.coef, cohort.X[n_train:]), selection_roc(model.path_.coefs, cohort.coef)
