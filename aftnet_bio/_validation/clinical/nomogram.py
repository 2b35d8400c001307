"""A Cox model of the frozen score and the clinical factors, as the scales of a nomogram."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from aftnet_bio._validation import metrics
from aftnet_bio._validation.absolute_risk import CoxIncidence
from aftnet_bio._validation.adjustment import MAX_CODES, MIN_EVENTS_PER_COLUMN, one_column
from aftnet_bio._validation.clinical.patients import Patients, Term
from aftnet_bio._validation.cox import predictor_weights

# The weight of a level with fewer events can be vast, and would squeeze every other scale.
FEW_EVENTS = 3
_N_VALUES, _N_RISKS = 41, 201


def nomogram_tables(
    patients: Patients, given_score: np.ndarray, horizons: Sequence[float], notes: list[str]
) -> dict[str, pd.DataFrame]:
    """`nomogram` has the log hazard that each value of each term adds, and `nomogram_chances` what their sum means.

    A scale must run one way, so a number enters as a straight line, or in its ranks if it is skewed.
    """
    rows = patients.complete
    if patients.by_cohort or not patients.covariates or not rows.any():
        return {}
    time, event = patients.time[rows], patients.event[rows]
    # The scores of different folds are comparable only once they are standardised.
    score = Term("Score", given_score) if np.ptp(patients.strata) == 0 else Term("Score (SD)", patients.score.values)
    terms = [score, *patients.covariates]
    blocks = [term.columns[rows] if term.levels else one_column(term.values[rows]) for term in terms]
    design = np.hstack(blocks)
    if event.sum() < MIN_EVENTS_PER_COLUMN * design.shape[1]:
        notes.append(f"There is no nomogram with the factors: it needs {MIN_EVENTS_PER_COLUMN} events for each term.")
        return {}
    weights, limit = predictor_weights(time, event, design), metrics.supported_horizon(time, event)
    times = [at for at in sorted(set(horizons)) if time[event].min() <= at <= limit]
    if not times or np.isnan(weights).any():
        return {}
    ends = np.cumsum([block.shape[1] for block in blocks])
    parts = [block @ own for block, own in zip(blocks, np.split(weights, ends), strict=False)]
    parts = [part - np.median(part) for part in parts]
    scales = [_scale(term, term.values[rows], part, event) for term, part in zip(terms, parts, strict=True)]
    scales = [scale for scale in scales if len(scale) and np.ptp(scale["risk"]) > 0]
    if not scales:
        return {}
    risks = np.linspace(
        sum(each["risk"].min() for each in scales), sum(each["risk"].max() for each in scales), _N_RISKS
    )
    competing = None if patients.competing is None else patients.competing[rows]
    chances = CoxIncidence(time, event, competing, np.sum(parts, axis=0)).predict(risks, times)
    return {
        "nomogram": pd.concat(scales, ignore_index=True),
        "nomogram_chances": pd.DataFrame(
            {
                "horizon": np.repeat(times, _N_RISKS),
                "risk": np.tile(risks, len(times)),
                "event_free": 1 - chances.ravel(),
            }
        ),
    }


def _scale(term: Term, values: np.ndarray, risks: np.ndarray, event: np.ndarray) -> pd.DataFrame:
    """A row for each level, or for some of a number's values from its least to its greatest."""
    distinct, first = np.unique(values, return_index=True)
    if term.levels or len(distinct) <= MAX_CODES:
        usual = np.array([event[values == each].sum() >= FEW_EVENTS for each in distinct])
        levels = [term.levels[int(each)] if term.levels else f"{each:g}" for each in distinct[usual]]
        return pd.DataFrame({"term": term.name, "level": levels, "value": np.nan, "risk": risks[first][usual]})
    kept = np.unique(np.linspace(0, len(distinct) - 1, _N_VALUES).round().astype(int))
    return pd.DataFrame({"term": term.name, "level": "", "value": distinct[kept], "risk": risks[first][kept]})
