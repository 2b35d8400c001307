"""Each gene's association with survival, by the several tests that analysts screen with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._fitting.design import Design
from aftnet_bio._model.scaling import Floats, learn_scaling
from aftnet_bio._validation.cox import cox_each
from aftnet_bio._validation.metrics.arrays import mid_ranks
from aftnet_bio._validation.score_test import NullResiduals

# No logarithm of expression is larger.
_LARGEST_LOG = 30


@dataclass(frozen=True, eq=False)
class Screens:
    """`z` is screens x genes. `rows` holds, for each screen, the genes as it saw them, scaled to unit length."""

    z: Floats
    rows: list[Floats]


@dataclass(frozen=True, eq=False)
class Seen:
    """A cohort as an analyst may have seen it. `read` gives some of `genes`, those that vary, as samples x genes."""

    genes: pd.Index
    read: Callable[[pd.Index], Floats]
    time: Floats
    event: NDArray[np.bool_]
    _screened: dict[tuple[str, ...], Screens] = field(default_factory=dict)

    @classmethod
    def of_table(cls, expression: pd.DataFrame, time: Floats, event: NDArray[np.bool_]) -> "Seen":
        values, names = expression.to_numpy(), expression.columns
        varies = np.fmax.reduce(values, axis=0) > np.fmin.reduce(values, axis=0)
        return cls(names[varies], lambda genes: values[:, names.get_indexer(genes)], time, event)

    @classmethod
    def of_design(cls, design: Design) -> "Seen":
        study, names = design.study, pd.Index(design.study.genes)

        def read(genes: pd.Index) -> Floats:
            return study.expression(design.rows, names.get_indexer(genes))

        return cls(names[design.varies], read, design.time, design.event)

    def screens(self, genes: pd.Index) -> Screens:
        if (key := tuple(genes)) not in self._screened:
            self._screened[key] = _screens(self.read(genes).astype(np.float64), self.time, self.event)
        return self._screened[key]


def together(cohorts: Sequence[Seen], genes: pd.Index) -> tuple[Floats, Floats]:
    """The z over all cohorts, as screens x genes, and each cohort's weight in it."""
    weights = np.sqrt([cohort.event.sum() for cohort in cohorts])
    weights /= np.linalg.norm(weights)
    return np.tensordot(weights, [cohort.screens(genes).z for cohort in cohorts], 1), weights


def _screens(values: Floats, time: Floats, event: NDArray[np.bool_]) -> Screens:
    given = (np.where(gaps, np.nanmedian(values, axis=0), values) if (gaps := np.isnan(values)).any() else values).T
    ranks = pd.DataFrame(given).rank(axis=1).to_numpy()
    capped = learn_scaling(values, "winsorize").apply(values).T
    halves = (given > np.median(given, axis=1, keepdims=True)).astype(float)
    other_scale = np.exp2(given) if np.abs(given).max() < _LARGEST_LOG else np.log1p(np.abs(given))
    null = NullResiduals(time, event)
    z = [null.plain_z(capped), null.plain_z(ranks)]
    for rows in (given, other_scale, ranks, halves):
        z.append(np.nan_to_num(np.divide(*cox_each(time, event, rows))))
    # Those who ignore censoring compare the dead with the living, or correlate with the time.
    for outcome in (event.astype(float), -mid_ranks(time)):
        z.append(np.sqrt(len(time)) * _unit(ranks) @ _unit(outcome[None])[0])
    capped, ranks = _unit(capped), _unit(ranks)
    return Screens(np.array(z), [capped, ranks, _unit(given), _unit(other_scale), ranks, _unit(halves), ranks, ranks])


def _unit(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300)
