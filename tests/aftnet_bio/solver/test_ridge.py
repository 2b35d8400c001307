"""The kernel solver against coordinate descent, exact inverses, and really leaving each sample out."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from aftnet_bio import aftnet_path, make_outcome
from aftnet_bio._fitting.problems import penalty_matrix
from aftnet_bio._solver import get_distribution
from aftnet_bio._solver.ridge import RidgeBatch, coefficient_errors, leading_factors, leave_one_out_path, solve_ridge
from aftnet_bio._solver.smoothing import Smoother

N, P, RHO = 70, 120, 150.0


def problem(seed=0):
    rng = np.random.default_rng(seed)
    X, Z = rng.normal(size=(N, P)), np.column_stack([np.ones(N), rng.normal(size=N)])
    survival = X[:, :20].sum(axis=1) / 4 + Z[:, 1] + np.log(rng.exponential(size=N))
    censoring = rng.normal(1, 2, N)
    return X, Z, np.minimum(survival, censoring), survival <= censoring


def batch(Z, y, event, used, distribution="weibull"):
    rows = [np.broadcast_to(each, (len(used), *each.shape)) for each in (y, event, Z)]
    return RidgeBatch(rows[0], rows[1], used, rows[2], np.full(len(used), RHO), get_distribution(distribution))


@pytest.mark.parametrize("distribution", ["weibull", "lognormal", "loglogistic"])
def test_each_problem_of_a_batch_is_solved_as_by_coordinate_descent(distribution):
    X, Z, y, event = problem()
    used = np.array([np.arange(N) >= 0, np.arange(N) % 2 == 0])
    fits = solve_ridge(
        lambda rows: rows @ X @ X.T, batch(Z, y, event, used, distribution), 1e-7, leading_factors(X @ X.T)
    )
    assert fits.converged.all()
    for rows, dual, free in zip(used, fits.dual, fits.free, strict=True):
        path = aftnet_path(
            np.column_stack([X, Z[:, 1]])[rows],
            make_outcome(np.exp(y[rows]), event[rows]),
            l1_ratio=0,
            lams=[RHO / (2 * rows.sum())],
            sigma=1,
            unpenalized=[P],
            distribution=distribution,
            tol=1e-9,
        )
        np.testing.assert_allclose([*dual @ X, *free[::-1]], [*path.coefs[0], path.intercepts[0]], atol=1e-5)


def test_approximate_leave_one_out_is_close_to_refitting_without_each_sample():
    X, Z, y, event = problem()
    [(fit, approximate, genes)] = leave_one_out_path(X @ X.T, [batch(Z, y, event, np.ones((1, N), dtype=bool))], 1e-6)
    refits = solve_ridge(lambda rows: rows @ X @ X.T, batch(Z, y, event, ~np.eye(N, dtype=bool)), 1e-6)
    exact = (refits.free * Z).sum(axis=1) + refits.genes.diagonal()
    in_sample = Z @ fit.free[0] + fit.genes[0]
    assert np.abs(approximate - exact).mean() < 0.1 * np.abs(in_sample - exact).mean()
    assert np.corrcoef(genes, refits.genes.diagonal())[0, 1] > 0.98


def test_standard_errors_match_the_spread_over_new_outcomes():
    X, Z, *_ = problem()
    y, event, used = (
        np.random.default_rng(1).normal(size=(600, N)),
        np.ones((600, N), dtype=bool),
        np.ones((600, N), dtype=bool),
    )
    many = RidgeBatch(y, event, used, np.broadcast_to(Z, (600, N, 2)), np.full(600, RHO), get_distribution("lognormal"))
    spread = (solve_ridge(lambda rows: rows @ X @ X.T, many, 1e-5).dual @ X).std(axis=0)
    one = batch(Z, y[0], event[0], used[:1], "lognormal")
    [(fit, _, _)] = leave_one_out_path(X @ X.T, [one], 1e-6)
    np.testing.assert_allclose(coefficient_errors(X @ X.T, one, fit, X.T), spread, rtol=0.12)


@pytest.mark.parametrize(
    ("form", "shift", "by_degree"), [("shifted_normalized", 1, False), ("nearly_plain", 0.03, True)]
)
def test_smoothing_inverts_the_penalty_matrix(form, shift, by_degree):
    rng, graph = np.random.default_rng(0), nx.gnm_random_graph(80, 70, seed=0)
    nx.set_edge_attributes(graph, {edge: rng.choice([-1, 1]) * rng.uniform(0.2, 3) for edge in graph.edges}, "weight")
    adjacency = sparse.csr_array(nx.to_scipy_sparse_array(graph))
    smoother, rows = Smoother(adjacency, shift, by_degree=by_degree), rng.normal(size=(80, 70))
    np.testing.assert_allclose(penalty_matrix(adjacency, form) @ smoother.apply(rows, 1e-9), rows, atol=1e-6)
    rough = smoother.apply(np.eye(80), 0.2)
    np.testing.assert_allclose(rough, rough.T, atol=1e-12)
    assert np.linalg.eigvalsh(rough).min() > 0
