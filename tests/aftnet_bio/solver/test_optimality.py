import numpy as np
import pytest
from glum import GeneralizedLinearRegressor
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from aftnet_bio._estimators.path import aftnet_path
from aftnet_bio._solver import Problem, layout, solve_path
from tests.aftnet_bio.solver.support import LAWS, kkt_residual, make_case


@pytest.mark.filterwarnings("ignore:Line search failed")  # glum, once it is down to rounding error
@pytest.mark.parametrize("l1_ratio", [0.01, 0.5, 1.0])
def test_path_agrees_with_glum(case, l1_ratio):
    """For a fixed σ, the Weibull fit is a Poisson regression of the event flag with coefficients −β/σ."""
    path = aftnet_path(case.X, case.y, laplacian=case.L, l1_ratio=l1_ratio, tol=1e-10)
    sigma, p = path.sigma, case.X.shape[1]
    peer = GeneralizedLinearRegressor(
        family="poisson",
        alpha_search=True,
        alpha=list(path.lams),
        l1_ratio=l1_ratio,
        P1=np.full(p, sigma),
        P2=2 * sigma**2 * case.L.toarray() + 1e-10 * np.eye(p),
        gradient_tol=1e-9,
    ).fit(case.X, case.event, offset=np.log(case.time) / sigma)
    assert_allclose(path.coefs, -sigma * peer.coef_path_, atol=1e-5)
    assert_allclose(path.intercepts, -sigma * peer.intercept_path_, atol=1e-5)


@pytest.mark.parametrize("distribution", LAWS)
@pytest.mark.parametrize(("penalty", "gamma"), [("lasso", None), ("mcp", None), ("scad", None), ("mcp", 8.0)])
@pytest.mark.parametrize("l1_ratio", [0.0, 0.01, 0.5, 1.0])
def test_every_fit_is_optimal(case, distribution, penalty, gamma, l1_ratio):
    weights = np.random.default_rng(1).uniform(0.5, 2, case.X.shape[1])
    weights[case.L.diagonal().argmax()] = 0
    options = {"distribution": distribution, "penalty": penalty, "gamma": gamma, "l1_ratio": l1_ratio}
    options |= {"laplacian": case.L, "penalty_weights": weights}
    assert kkt_residual(aftnet_path(case.X, case.y, tol=1e-8, **options), case.X, case.y, **options) < 2e-8


@pytest.mark.parametrize("fit_intercept", [True, False])
def test_the_screen_in_bytes_misses_no_column_of_any_shape(monkeypatch, fit_intercept):
    monkeypatch.setattr(layout, "_MIN_CELLS_FOR_COARSE", 0)
    case = make_case(p=300)
    case.X[:, 10:50] *= np.geomspace(1e-3, 5, 40)
    case.X[:, 50:60] = np.repeat([0.0, 2.0], 5)
    case.X[np.arange(60), np.arange(60, 120)] = 25  # beyond the reach of a byte
    options = {"laplacian": case.L, "fit_intercept": fit_intercept}
    path = aftnet_path(case.X, case.y, tol=1e-8, **options)
    assert path.coefs[-1, 60:120].any()
    assert kkt_residual(path, case.X, case.y, **options) <= 1.01e-8 * path.lams[0] * 0.5


@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("solver", ["newton", "proximal"])
def test_the_reported_residual_is_the_true_one(tol, solver):
    case = make_case(p=30)
    path = aftnet_path(case.X, case.y, laplacian=case.L, tol=tol, solver=solver)
    residual = kkt_residual(path, case.X, case.y, laplacian=case.L) / (path.lams[0] * 0.5)
    assert residual == pytest.approx(path.residuals.max(), rel=1e-4)
    assert residual <= tol


@pytest.mark.parametrize("distribution", LAWS)
@pytest.mark.parametrize("fit_intercept", [True, False])
def test_both_solvers_reach_the_same_optimum(distribution, fit_intercept):
    case = make_case(p=20)
    options = {"laplacian": case.L, "distribution": distribution, "fit_intercept": fit_intercept}
    fast, plain = (
        aftnet_path(case.X, case.y, lams=[0.3, 0.03], tol=1e-10, solver=solver, **options)
        for solver in ("newton", "proximal")
    )
    assert fast.coefs.any(axis=1).all()
    assert_allclose(plain.coefs, fast.coefs, atol=1e-6)
    assert_allclose(plain.intercepts, fast.intercepts, atol=1e-6)
    assert kkt_residual(fast, case.X, case.y, **options) < 1e-7
    assert fast.intercepts.any() == fit_intercept


@pytest.mark.parametrize("penalty", ["mcp", "scad"])
def test_the_proximal_solver_finds_stationary_points_of_concave_penalties(penalty):
    case = make_case(p=20)
    path = aftnet_path(case.X, case.y, laplacian=case.L, lams=[0.3, 0.1], penalty=penalty, solver="proximal", tol=1e-7)
    assert kkt_residual(path, case.X, case.y, laplacian=case.L, penalty=penalty) < 1e-7
    assert kkt_residual(path, case.X, case.y, laplacian=case.L, penalty="lasso") > 1e-2


@pytest.mark.parametrize("form", ["normalised", "signed", "squared", "clique"])
def test_other_quadratic_forms(case, form):
    dense, p = case.L.toarray(), case.X.shape[1]
    root = np.sqrt(np.maximum(dense.diagonal(), 1e-9))
    laplacian = {
        "normalised": dense / np.outer(root, root),
        "signed": np.abs(dense),
        "squared": dense @ dense,
        "clique": p * np.eye(p) - 1,
    }[form]
    path = aftnet_path(case.X, case.y, laplacian=laplacian, l1_ratio=0.05, tol=1e-7)
    assert kkt_residual(path, case.X, case.y, laplacian=laplacian, l1_ratio=0.05) < 1e-7


def test_a_cold_start_and_any_order_of_penalties_give_the_path(case):
    path = aftnet_path(case.X, case.y, laplacian=case.L, tol=1e-10)
    for rows in ([49], [30, 2, 49, 30]):
        part = aftnet_path(case.X, case.y, laplacian=case.L, lams=path.lams[rows], tol=1e-10)
        assert_allclose(part.coefs, path.coefs[rows], atol=1e-6)
        assert_allclose(part.intercepts, path.intercepts[rows], atol=1e-6)


def test_many_genes_need_no_square_matrix():
    """A dense Laplacian, Gram matrix or Hessian would take 180 GB here."""
    case, p = make_case(n=20, p=4), 150_000
    X = np.random.default_rng(0).normal(size=(20, p))
    chain = sparse.diags_array([-0.5, 1.0, -0.5], offsets=[-1, 0, 1], shape=(p, p))
    path = aftnet_path(X, case.y, laplacian=chain, lams=[0.5])
    assert path.coefs.any()
    assert kkt_residual(path, X, case.y, laplacian=chain) < 2e-4


@pytest.mark.parametrize("solver", ["newton", "proximal"])
def test_stopping_short_is_reported(case, solver):
    with pytest.warns(ConvergenceWarning, match="of 50 fits did not converge"):
        path = aftnet_path(case.X, case.y, laplacian=case.L, solver=solver, tol=1e-9, max_iter=1)
    assert not path.converged[-1]
    residual = kkt_residual(path, case.X, case.y, laplacian=case.L) / (path.lams[0] * 0.5)
    assert path.residuals.max() == pytest.approx(residual)


@pytest.mark.parametrize("solver", ["newton", "proximal"])
def test_unchecked_nan_is_never_called_converged(case, solver):
    case.X[3, 50] = np.nan
    assert not solve_path(Problem(case.X, np.log(case.time), case.event, 1.0), [0.1], solver=solver).converged.any()
