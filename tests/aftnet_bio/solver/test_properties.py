import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from aftnet_bio._estimators.outcome import make_outcome
from aftnet_bio._estimators.path import aftnet_path
from tests.aftnet_bio.solver.support import LAWS, kkt_residual, make_case

pytestmark = [pytest.mark.parametrize("distribution", LAWS), pytest.mark.parametrize("seed", range(3))]


def assert_optimal(X, y, laplacian, distribution, **options):
    path = aftnet_path(X, y, laplacian=laplacian, distribution=distribution, tol=1e-7, **options)
    options.pop("sigma", None)
    assert kkt_residual(path, X, y, laplacian=laplacian, distribution=distribution, **options) <= 0.51e-7 * path.lams[0]
    return path


def test_the_unit_of_time_changes_only_the_intercept(seed, distribution):
    case = make_case(seed)
    months, days = (
        aftnet_path(case.X, make_outcome(time, case.event), laplacian=case.L, distribution=distribution, tol=1e-10)
        for time in (case.time, case.time * 30.4375)
    )
    assert_allclose(days.lams, months.lams)
    assert_allclose(days.coefs, months.coefs, atol=1e-7)
    assert_allclose(days.intercepts, months.intercepts + np.log(30.4375), atol=1e-7)


def test_the_order_of_genes_and_samples_changes_nothing(seed, distribution):
    case, rng = make_case(seed), np.random.default_rng(seed)
    rows, genes = (rng.permutation(size) for size in case.X.shape)
    options = {"distribution": distribution, "tol": 1e-10}
    path = aftnet_path(case.X, case.y, laplacian=case.L, **options)
    shuffled = aftnet_path(case.X[rows][:, genes], case.y[rows], laplacian=case.L[genes][:, genes], **options)
    assert_allclose(shuffled.coefs, path.coefs[:, genes], atol=1e-6)


@pytest.mark.parametrize("solver", ["newton", "proximal"])
@pytest.mark.parametrize("unpenalized", [[], [0, 1]])
def test_lambda_max_is_where_the_first_gene_enters(seed, distribution, solver, unpenalized):
    case = make_case(seed)
    weights = np.random.default_rng(seed).uniform(0.5, 2, case.X.shape[1])
    options = {"distribution": distribution, "unpenalized": unpenalized, "penalty_weights": weights, "l1_ratio": 0.3}
    top = aftnet_path(case.X, case.y, **options).lams[0]
    path = aftnet_path(case.X, case.y, lams=[10 * top, top, 0.999 * top], solver=solver, tol=1e-8, **options)
    assert (path.coefs != 0).sum(axis=1).tolist() == [len(unpenalized) + extra for extra in (0, 0, 1)]


def test_duplicate_and_constant_columns(seed, distribution):
    case = make_case(seed)
    X = np.column_stack([case.X, case.X[:, :4], np.full(len(case.X), 0.1), np.zeros(len(case.X))])
    unlinked = assert_optimal(X, case.y, sparse.block_diag([case.L, np.zeros((6, 6))]), distribution)
    assert not unlinked.coefs[:, -2:].any()
    ridge = assert_optimal(X, case.y, np.eye(X.shape[1]), distribution)
    assert_allclose(ridge.coefs[:, -6:-2], ridge.coefs[:, :4], atol=1e-4)


def test_heavy_censoring(seed, distribution):
    case = make_case(seed, n=100, event_rate=0.05)
    assert_optimal(case.X, case.y, case.L, distribution)


def test_times_over_nine_orders_of_magnitude(seed, distribution):
    case = make_case(seed)
    time = np.geomspace(1e-3, 1e6, len(case.time))[case.time.argsort().argsort()]
    assert_optimal(case.X, make_outcome(time, case.event), case.L, distribution)


def test_a_small_scale_and_outlying_values_do_not_overflow(seed, distribution):
    case = make_case(seed)
    case.X[0, :10] = 3000
    path = aftnet_path(case.X, case.y, laplacian=case.L, distribution=distribution, sigma=0.005)
    assert path.converged.all()
    assert np.isfinite(path.coefs).all()


def test_the_ends_of_l1_ratio(seed, distribution):
    case = make_case(seed)
    lasso, ignored = (
        aftnet_path(case.X, case.y, laplacian=L, l1_ratio=1, distribution=distribution, tol=1e-10)
        for L in (case.L, None)
    )
    assert_allclose(lasso.coefs, ignored.coefs, atol=1e-6)
    ridge = aftnet_path(case.X, case.y, l1_ratio=0, distribution=distribution, tol=1e-8)
    sizes = np.linalg.norm(ridge.coefs, axis=1)
    assert ridge.coefs.all()
    assert (np.diff(sizes) > 0).all()
    assert sizes[-1] > 10 * sizes[0]
