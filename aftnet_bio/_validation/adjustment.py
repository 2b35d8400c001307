"""Clinical factors as the columns that a score, a gene or a pathway is adjusted for.

Whatever a straight line misses of a factor's effect is credited to any gene that follows the factor. So codes enter as
categories and other numbers as splines, as far as the events allow.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from aftnet_bio._model.scaling import Floats
from aftnet_bio._validation.metrics.arrays import mid_ranks

CATEGORIES, LINE, RANKS = "categories", "a straight line", "a straight line in its ranks"
MAX_CODES = 6
MAX_SPLINE_DF = 4
EVENTS_PER_SPLINE_COLUMN, MIN_EVENTS_PER_COLUMN = 10, 5
# A number that correlates less with the normal scores of its ranks is skewed or has outliers. A uniform one has 0.98.
SYMMETRIC_FROM = 0.95
CAP_IQRS = 3


@dataclass(frozen=True, eq=False)
class Coded:
    """One factor's columns, which are NaN for a patient who lacks any factor, and in words how it enters."""

    columns: Floats
    form: str


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The factors that vary. `is_reduced` says that the events were too few for some number's full flexibility."""

    factors: dict[str, Coded]
    n_patients: int
    is_reduced: bool = False

    @property
    def columns(self) -> Floats:
        return np.hstack([np.empty((self.n_patients, 0)), *(each.columns for each in self.factors.values())])


def adjustment(factors: pd.DataFrame, event: NDArray[np.bool_]) -> Adjustment:
    """The most flexible coding that the events support. Only their number is used, and not who had them."""
    varying = {str(name): values for name, values in factors.items() if values.nunique() > 1}
    complete = np.all([np.ones(len(factors), dtype=bool), *(pd.notna(each.array) for each in varying.values())], axis=0)
    n_events = np.count_nonzero(event[complete])
    steps = [(df, EVENTS_PER_SPLINE_COLUMN) for df in range(MAX_SPLINE_DF, 1, -1)] + [
        (1, MIN_EVENTS_PER_COLUMN),
        (0, 0),
    ]
    sizes = []
    for df, events_per_column in steps:
        coding = {name: _coded(values, complete, df) for name, values in varying.items()}
        sizes.append(sum(each.columns.shape[1] for each in coding.values()))
        if sizes[-1] * events_per_column <= n_events:
            break
    return Adjustment(coding, len(factors), sizes[-1] < sizes[0])


def is_number(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)


def one_column(values: Floats) -> Floats:
    """A number where its effect must run one way: as it is or, if it is skewed, by its ranks."""
    return _number(values, 1)[0]


def _coded(values: pd.Series, known: NDArray[np.bool_], df: int) -> Coded:
    """`df` is that of a spline. At 0, codes too are taken as a straight line."""
    if not is_number(values) or (df and 2 < values.nunique() <= MAX_CODES):
        labels = np.array([str(label) for label in compress(values.tolist(), known)], dtype=str)
        block, form = (labels[:, None] == np.unique(labels)[1:]).astype(np.float64), CATEGORIES
    else:
        block, form = _number(values.to_numpy(dtype=np.float64, na_value=np.nan)[known], df)
    columns = np.full((len(values), block.shape[1]), np.nan)
    columns[known] = block
    return Coded(columns, form)


def _number(values: Floats, df: int) -> tuple[Floats, str]:
    if len(np.unique(values)) <= MAX_CODES:
        return values[:, None], LINE
    scores = ndtri((mid_ranks(values) - 0.5) / len(values))[:, None]
    is_skewed = np.corrcoef(values, scores[:, 0])[0, 1] < SYMMETRIC_FROM
    if df <= 1:
        return (scores, RANKS) if is_skewed else (values[:, None], LINE)
    if not is_skewed:
        return _natural_spline(values, df), f"a spline with {df} df"
    # The spline serves the bulk of the values. The ranks serve a tail that levels off, and the line one that does not.
    low, high = np.quantile(values, [0.25, 0.75])
    capped = np.clip(values, low - CAP_IQRS * (high - low), high + CAP_IQRS * (high - low))
    tail = [scores] + [values[:, None]] * bool((capped != values).any())
    return np.hstack([_natural_spline(capped, df), *tail]), f"a spline with {df} df, and terms for its skew"


def _natural_spline(values: Floats, df: int) -> Floats:
    """It spans what R's `ns(values, df)` does, with knots at the quantiles. Tied knots count once."""
    from scipy.interpolate import CubicSpline

    knots = np.unique(np.quantile(values, np.linspace(0, 1, df + 1)))
    if len(knots) < 2:
        return np.empty((len(values), 0))
    return CubicSpline(knots, np.eye(len(knots)), bc_type="natural")(values)[:, 1:]
