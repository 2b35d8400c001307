"""What the compiled solver reads and writes. Everything is allocated here, once per path."""

from typing import NamedTuple

import numpy as np

from aftnet_bio._solver.distributions import get_distribution
from aftnet_bio._solver.layout import aligned_zeros
from aftnet_bio._solver.penalties import PENALTIES
from aftnet_bio._solver.problem import Problem
from aftnet_bio._solver.vectors import OVERHANG

# Rows of State.genes, indexed by column.
COEF = 0  # the current point
TRIAL = 1  # the point being moved to; equal to COEF between steps
PREVIOUS = 2  # the solution at the λ before the last
GRADIENT = 3  # of the likelihood, at COEF
PULL = 4  # the Laplacian times COEF
TRIAL_PULL = 5  # the Laplacian times TRIAL
SLOPE = 6  # of the sparsity penalty, at COEF
WEIGHT = 7  # of the column in the sparsity penalty
NORM = 8
VARIANCE = 9  # of the column under SAMPLE_WEIGHT, when last measured
DOUBT = 10  # how far GRADIENT may be from its true value, per unit of NORM
DIAGONAL = 11  # of the Laplacian
COARSE_STEP = 12
COARSE_ERROR = 13

# Rows of State.face, indexed by position in the list FACE.
VALUE = 0
LINEAR = 1  # the model's gradient, less the part that comes from WEIGHTED_MOVE
DESCENT = 2  # minus the model's gradient
SCALED = 3  # DESCENT, preconditioned
DIRECTION = 4
BEND = 5  # the quadratic penalty's Hessian times DIRECTION
RIDGE = 6  # diagonal of that Hessian
CURVATURE = 7  # stands in for the diagonal of the likelihood's Hessian; 0 once the coefficient has left the face
PIVOT = 8  # inverse pivots of the preconditioner
SIGN = 9  # the penalty's signed slope: the coefficient must keep this sign, unless it is 0
SCRATCH = 10

# Rows of State.samples.
RESIDUAL = 0  # standardised, at COEF
TRIAL_RESIDUAL = 1
MOVE = 2  # X (TRIAL − COEF)
LOSS = 3
FIRST = 4  # derivative of the loss
SECOND = 5
CHECKED_FIRST = 6  # FIRST, when the columns outside the working set were last checked
EVENT = 7

# Rows of State.light, in single precision.
SAMPLE_WEIGHT = 0  # SECOND over its sum
WEIGHTED_MOVE = 1  # SAMPLE_WEIGHT times the centred X (TRIAL − COEF)
IMAGE = 2  # the centred X DIRECTION
LIGHT_FIRST = 3  # FIRST over its length

# Rows of State.lists.
WORKING = 0  # the columns that may move
FACE = 1  # those that conjugate gradients move; also a scratch list
POSITION = 2  # by column: one more than its position in the face, or 0
MEMBER = 3  # by column: 1 if it is in WORKING
ORDER = 4  # all columns, by increasing degree
CROSSING = 5  # positions in the face whose coefficients a step would carry past zero
EDGES_BEFORE = 6  # by position in the face: where its entries of State.edges start, as in a CSR matrix


class State(NamedTuple):
    """Vectors share a few matrices, because compile time grows with the number of arrays handed between kernels."""

    double: np.ndarray
    single: np.ndarray
    coarse: np.ndarray
    starts: np.ndarray
    neighbours: np.ndarray
    values: np.ndarray
    genes: np.ndarray
    face: np.ndarray
    edges: np.ndarray  # the earlier positions in the face to which each position is linked
    edge_values: np.ndarray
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
    genes = np.zeros((COARSE_ERROR + 1, n_columns))
    genes[[COEF, TRIAL, PREVIOUS]] = null.coef
    genes[GRADIENT], genes[WEIGHT] = null.gradient, problem.l1_weights
    genes[NORM], genes[DIAGONAL] = columns.norms, network.diagonal
    genes[COARSE_STEP], genes[COARSE_ERROR] = columns.steps, columns.errors
    genes[DOUBT] = np.inf
    genes[VARIANCE] = columns.norms**2 / n_samples
    samples = aligned_zeros(EVENT + 1, n_samples, np.float64)
    samples[RESIDUAL, :n_samples], samples[EVENT, :n_samples] = null.e, problem.event_flags
    lists = np.zeros((EDGES_BEFORE + 1, n_columns + OVERHANG), dtype=np.uint32)
    lists[ORDER, :n_columns] = np.argsort(np.diff(network.starts), kind="stable")
    return State(
        double=columns.double,
        single=columns.single,
        coarse=columns.coarse,
        starts=network.starts,
        neighbours=network.neighbours,
        values=network.values,
        genes=genes,
        face=aligned_zeros(SCRATCH + 1, n_columns + OVERHANG, np.float64),
        edges=np.zeros(len(network.values) + 1, dtype=np.uint32),
        edge_values=np.zeros(len(network.values) + 1),
        samples=samples,
        light=aligned_zeros(LIGHT_FIRST + 1, n_samples, np.float32),
        lists=lists,
        n_samples=n_samples,
        sigma=float(problem.sigma),
        distribution=get_distribution(problem.distribution).code,
        fit_intercept=bool(problem.fit_intercept),
        penalty=PENALTIES[problem.penalty].code,
        gamma=problem.concavity,
    )
