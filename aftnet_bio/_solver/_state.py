"""What the compiled solver reads and writes. Everything is allocated here, once per path."""

from typing import NamedTuple

import numpy as np

from aftnet_bio._solver._distributions import get_distribution
from aftnet_bio._solver._layout import aligned_zeros
from aftnet_bio._solver._penalties import PENALTIES
from aftnet_bio._solver._problem import Problem

# Rows of State.genes.
COEF = 0  # the current point
TRIAL = 1  # the point being moved to; equal to COEF between steps
PREVIOUS = 2  # the solution at the λ before the last
GRADIENT = 3  # of the likelihood, at COEF
SLOPE = 4  # of the sparsity penalty, at COEF
CURVATURE = 5  # diagonal of the whole Hessian
CENTRE = 6  # the column's mean, weighted by the samples' curvatures
DIRECTION = 7  # of conjugate gradients; zero outside them
DESCENT = 8  # minus the gradient of the quadratic model, in conjugate gradients
WEIGHT = 9  # of the column in the sparsity penalty
NORM = 10
DIAGONAL = 11  # of the Laplacian

# Rows of State.samples.
RESIDUAL = 0  # standardised, at COEF
TRIAL_RESIDUAL = 1
MOVE = 2  # X (TRIAL − COEF)
LOSS = 3
FIRST = 4  # derivative of the loss
SECOND = 5
EVENT = 6

# Rows of State.light, which hold values relative to the largest of SECOND (or of FIRST), to fit single precision.
SAMPLE_WEIGHT = 0  # SECOND
WEIGHTED_MOVE = 1  # SAMPLE_WEIGHT times the centred X (TRIAL − COEF)
WEIGHTED_DIRECTION = 2  # the same for DIRECTION
LIGHT_FIRST = 3

# Rows of State.lists.
WORKING = 0  # the columns that may move
FACE = 1  # those of them that conjugate gradients move
MEMBER = 2  # 1 for each column in WORKING


class State(NamedTuple):
    """Vectors share a few matrices, because compile time grows with the number of arrays handed between kernels."""

    double: np.ndarray
    single: np.ndarray
    starts: np.ndarray
    neighbours: np.ndarray
    values: np.ndarray
    genes: np.ndarray
    samples: np.ndarray
    light: np.ndarray
    lists: np.ndarray
    n_samples: int
    sigma: float
    distribution: int
    fit_intercept: bool
    penalty: int
    gamma: float


def initial_state(problem: Problem) -> State:
    """Allocate the workspace, placed at the null model."""
    n_samples, n_columns = problem.X.shape
    columns, network, null = problem.columns, problem.network, problem.null
    genes = np.zeros((DIAGONAL + 1, n_columns))
    genes[[COEF, TRIAL, PREVIOUS]] = null.coef
    genes[GRADIENT], genes[WEIGHT] = null.gradient, problem.l1_weights
    genes[NORM], genes[DIAGONAL] = columns.norms, network.diagonal
    samples = aligned_zeros(EVENT + 1, n_samples, np.float64)
    samples[RESIDUAL, :n_samples], samples[EVENT, :n_samples] = null.e, problem.event_flags
    return State(
        double=columns.double,
        single=columns.single,
        starts=network.starts,
        neighbours=network.neighbours,
        values=network.values,
        genes=genes,
        samples=samples,
        light=aligned_zeros(LIGHT_FIRST + 1, n_samples, np.float32),
        lists=np.zeros((MEMBER + 1, n_columns), dtype=np.uint32),
        n_samples=n_samples,
        sigma=float(problem.sigma),
        distribution=get_distribution(problem.distribution).code,
        fit_intercept=bool(problem.fit_intercept),
        penalty=PENALTIES[problem.penalty].code,
        gamma=problem.concavity,
    )
