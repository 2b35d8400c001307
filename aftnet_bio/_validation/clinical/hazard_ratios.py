"""The table of univariable and adjusted hazard ratios."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri, ndtr, ndtri

from aftnet_bio._validation.adjustment import LINE, MIN_EVENTS_PER_COLUMN
from aftnet_bio._validation.clinical.patients import Patients, Term
from aftnet_bio._validation.cox import CoxFit, fit_cox, proportional_hazards_p
from aftnet_bio._validation.fine_gray import fit_fine_gray
from aftnet_bio._validation.metrics.groups import TAIL
from aftnet_bio._wording import counted, with_interval

WALD_COLUMNS = ["hazard_ratio", "lower", "upper", "p_value"]
_SIGNIFICANCE = 0.05


def wald(coef: float, standard_error: float) -> dict[str, float]:
    margin = ndtri(1 - TAIL) * standard_error
    # A covariate in very small units can have a ratio per unit beyond the range of a float.
    with np.errstate(over="ignore"):
        figures = [*np.exp([coef, coef - margin, coef + margin]), 2 * ndtr(-abs(coef / standard_error))]
    return dict(zip(WALD_COLUMNS, map(float, figures), strict=True))


def hazard_ratio_table(patients: Patients, variance_factor: float, notes: list[str]) -> pd.DataFrame:
    """Each term alone in the patients who have it, and adjusted for the others in those who have every one.

    A spline has no one hazard ratio. So a number's own row takes it as a straight line, beside the others in full, and
    `factor_p_value` tests all that it adds.
    """
    terms, complete = patients.terms, patients.complete
    alone, together, factor_p = [], [], []
    whole = _fit(patients, patients.design, complete)
    for term in terms:
        others = [other.adjusting for other in terms if other is not term]
        widening = variance_factor if term is patients.score else 1.0
        alone += _ratios(patients, term, [], term.known, widening)
        together += _ratios(patients, term, others, complete, widening)
        without = _fit(patients, np.hstack([np.empty((len(complete), 0)), *others]), complete)
        statistic = np.maximum(2 * (whole.log_likelihood - without.log_likelihood), 0) / widening
        factor_p.append(chdtrc(term.adjusting.shape[1], statistic))
    proportional = np.full(len(terms), np.nan)
    if complete.any():
        outcome = patients.time[complete], patients.event[complete]
        labels = [number for number, term in enumerate(terms) for _ in term.adjusting.T]
        proportional = proportional_hazards_p(*outcome, patients.design[complete], patients.strata[complete], labels)[0]
        proportional[0] = chdtrc(1, chdtri(1, proportional[0]) / variance_factor)
    owners = [number for number, term in enumerate(terms) for _ in term.columns.T]
    table = pd.DataFrame([row for term in terms for row in _labels(patients, term)])
    table = table.join([pd.DataFrame(alone), pd.DataFrame(together).add_prefix("adjusted_")])
    table["proportional_hazards_p"] = proportional[owners]
    table["adjusted_as"] = [terms[owner].form for owner in owners]
    table["factor_p_value"] = np.where(table["adjusted_hazard_ratio"].isna(), np.nan, np.array(factor_p)[owners])
    notes += _notes(patients, table) + _on_forms(patients, variance_factor)
    return table if patients.competing is None else table.join(_subdistribution(patients, variance_factor, notes))


def _subdistribution(patients: Patients, variance_factor: float, notes: list[str]) -> pd.DataFrame:
    """The same rows by Fine and Gray's model."""
    alone, together = [], []
    for term in patients.terms:
        others = [other.adjusting for other in patients.terms if other is not term]
        widening = variance_factor if term is patients.score else 1.0
        alone += _ratios(patients, term, [], term.known, widening, patients.competing)
        together += _ratios(patients, term, others, patients.complete, widening, patients.competing)
    plain, adjusted = (
        with_interval(row["hazard_ratio"], row["lower"], row["upper"]) for row in (alone[0], together[0])
    )
    notes.append(
        f"These hazard ratios are cause-specific. The score's Fine-Gray ratio is {plain} alone and {adjusted} "
        "adjusted; hazard_ratios.tsv has the factors' too."
    )
    tables = {"subdistribution_": alone, "adjusted_subdistribution_": together}
    return pd.concat([pd.DataFrame(rows).add_prefix(prefix) for prefix, rows in tables.items()], axis=1)


def _fit(patients: Patients, design: np.ndarray, rows: np.ndarray, competing: np.ndarray | None = None) -> CoxFit:
    if not rows.any():
        return CoxFit(np.full(design.shape[1], np.nan), np.full((design.shape[1],) * 2, np.nan), np.nan, False)
    outcome, terms = (patients.time[rows], patients.event[rows]), (design[rows], patients.strata[rows])
    return fit_cox(*outcome, *terms) if competing is None else fit_fine_gray(*outcome, competing[rows], *terms)


def _ratios(
    patients: Patients,
    term: Term,
    others: Sequence[np.ndarray],
    rows: np.ndarray,
    variance_factor: float,
    competing: np.ndarray | None = None,
) -> list[dict[str, float]]:
    """Cox's, or with `competing` Fine and Gray's."""
    fit = _fit(patients, np.hstack([term.columns, *others]), rows, competing)
    estimates = zip(fit.coef, fit.standard_error * np.sqrt(variance_factor), strict=True)
    return [wald(*estimate) for estimate in estimates][: term.columns.shape[1]]


def _on_forms(patients: Patients, variance_factor: float) -> list[str]:
    """Why a reader's own Cox model, with every number as a straight line, gives other figures."""
    notes, numbers = [], [term for term in patients.covariates if term.numbers is not None]
    if curved := [term for term in numbers if term.form != LINE]:
        lines = [term.columns if term.numbers is None else term.numbers[:, None] for term in patients.covariates]
        [plain] = _ratios(patients, patients.score, lines, patients.complete, variance_factor)
        per_unit = " A hazard ratio per unit is that of a straight line through its factor."
        notes.append(
            f"The adjustment takes {'; '.join(f'{term.name} as {term.form}' for term in curved)}. With straight lines "
            f"instead, the score's adjusted hazard ratio would be "
            f"{with_interval(plain['hazard_ratio'], plain['lower'], plain['upper'])}."
            + per_unit
            * any(not term.levels for term in curved)
        )
    if patients.has_reduced_adjustment:
        notes.append(
            "There are too few events to adjust for every number with a full spline, so part of a curved effect may "
            "be credited to the score."
        )
    if variance_factor > 1:
        notes.append(
            f"The score's intervals and p-values allow for {variance_factor:g} times a plain Cox model's variance, "
            "because in cross-validation each patient both trains and tests."
        )
    return notes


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
    if 0 < n_events < MIN_EVENTS_PER_COLUMN * len(table):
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
