"""The table of univariable and adjusted hazard ratios."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri, ndtr, ndtri

from aftnet_bio._validation.clinical.patients import Patients, Term
from aftnet_bio._validation.cox import fit_cox, proportional_hazards_p
from aftnet_bio._validation.metrics.groups import TAIL
from aftnet_bio._wording import counted

WALD_COLUMNS = ["hazard_ratio", "lower", "upper", "p_value"]
_MIN_EVENTS_PER_COEFFICIENT = 5
_SIGNIFICANCE = 0.05


def wald(coef: float, standard_error: float) -> dict[str, float]:
    margin = ndtri(1 - TAIL) * standard_error
    # A covariate in very small units can have a ratio per unit beyond the range of a float.
    with np.errstate(over="ignore"):
        figures = [*np.exp([coef, coef - margin, coef + margin]), 2 * ndtr(-abs(coef / standard_error))]
    return dict(zip(WALD_COLUMNS, map(float, figures), strict=True))


def hazard_ratio_table(patients: Patients, variance_factor: float, notes: list[str]) -> pd.DataFrame:
    """Each term alone in the patients who have it, and all together in those who have every one."""
    terms, complete = patients.terms, patients.complete
    alone = [row for term in terms for row in _ratios(patients, [term], term.known, variance_factor)]
    together = _ratios(patients, terms, complete, variance_factor)
    owners = [number for number, term in enumerate(terms) for _ in term.columns.T]
    proportional = np.full(len(terms), np.nan)
    if complete.any():
        outcome = patients.time[complete], patients.event[complete]
        proportional = proportional_hazards_p(*outcome, patients.design[complete], patients.strata[complete], owners)[0]
        proportional[0] = chdtrc(1, chdtri(1, proportional[0]) / variance_factor)
    table = pd.DataFrame([row for term in terms for row in _labels(patients, term)])
    table = table.join([pd.DataFrame(alone), pd.DataFrame(together).add_prefix("adjusted_")])
    table["proportional_hazards_p"] = proportional[owners]
    notes += _notes(patients, table)
    return table


def _ratios(
    patients: Patients, terms: Sequence[Term], rows: np.ndarray, variance_factor: float
) -> list[dict[str, float]]:
    design = np.hstack([term.columns for term in terms])
    if not rows.any():
        return [wald(np.nan, np.nan)] * design.shape[1]
    fit = fit_cox(patients.time[rows], patients.event[rows], design[rows], patients.strata[rows])
    errors = fit.standard_error
    if terms[0] is patients.score:
        errors[0] *= np.sqrt(variance_factor)
    return [wald(*estimate) for estimate in zip(fit.coef, errors, strict=True)]


def _labels(patients: Patients, term: Term) -> list[dict[str, object]]:
    if not term.levels:
        comparison = "per standard deviation" if term is patients.score else "per unit"
        described = [("", "", comparison, term.known)]
    else:
        reference, *levels = term.levels
        described = [
            (level, reference, f"{level} against {reference}", term.values == position)
            for position, level in enumerate(levels, start=1)
        ]
    return [
        {"term": term.name, "level": level, "reference": reference, "comparison": comparison}
        | {"n": int(members.sum()), "n_events": int(patients.event[members].sum())}
        for level, reference, comparison, members in described
    ]


def _notes(patients: Patients, table: pd.DataFrame) -> list[str]:
    complete, notes = patients.complete, []
    n_events = int(patients.event[complete].sum())
    if not complete.all():
        gaps = ", ".join(f"{t.name} for {(~t.known).sum():,}" for t in patients.covariates if not t.known.all())
        notes.append(
            f"The adjusted model uses the {complete.sum():,} of {len(complete):,} patients who have every covariate "
            f"(missing: {gaps})."
        )
    if 0 < n_events < _MIN_EVENTS_PER_COEFFICIENT * len(table):
        notes.append(
            f"The adjusted model has {counted(n_events, 'event')} for {counted(len(table), 'coefficient')}, so its "
            "hazard ratios and p-values are rough."
        )
    names = table["term"].where(table["level"] == "", table["term"] + " " + table["level"])
    names.iloc[0] = "the score"
    alone, adjusted = table["hazard_ratio"].isna(), table["adjusted_hazard_ratio"].isna()
    if alone.any():
        notes.append(
            f"No hazard ratio can be estimated for {', '.join(names[alone])}: among the patients who are compared, "
            "the value does not vary, or all events fall at one end of it."
        )
    if (adjusted & ~alone).any():
        notes.append(
            f"No adjusted hazard ratio can be estimated for {', '.join(names[adjusted & ~alone])}: the other terms "
            "determine the value, or too few events are left to tell them apart."
        )
    changing = table["term"].mask(table.index == 0, "the score")[table["proportional_hazards_p"] < _SIGNIFICANCE]
    if len(changing):
        notes.append(
            f"The effect of {', '.join(changing.unique())} seems to change with time (proportional-hazards p under "
            f"{_SIGNIFICANCE:g}), so read the hazard ratio as an average over the follow-up."
        )
    return notes
