"""The score's effect within each level of each covariate."""

from itertools import count

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from aftnet_bio._validation.clinical.hazard_ratios import WALD_COLUMNS, wald
from aftnet_bio._validation.clinical.patients import MIN_EVENTS, Patients, Term
from aftnet_bio._validation.cox import CoxFit, fit_cox

_COLUMNS = {"covariate": object, "level": object, "n": int, "n_events": int}
_COLUMNS |= dict.fromkeys([*WALD_COLUMNS, "interaction_p"], float)


def subgroup_table(patients: Patients, variance_factor: float, notes: list[str]) -> pd.DataFrame:
    """Hazard ratios are per standard deviation of all patients, so that levels can be compared."""
    rows = []
    for term in patients.covariates:
        groups = _groups(term)
        fits = {
            level: _fit(patients, [members])
            for level, members in groups.items()
            if patients.event[members].sum() >= MIN_EVENTS
        }
        fits = {level: fit for level, fit in fits.items() if np.isfinite(fit.coef[0])}
        interaction_p = np.nan
        if len(fits) > 1:
            # Likelihood ratio of a slope for each level against one for all. Each level has its own baseline in both.
            common = _fit(patients, [groups[level] for level in fits])
            statistic = 2 * (sum(fit.log_likelihood for fit in fits.values()) - common.log_likelihood)
            interaction_p = chdtrc(len(fits) - 1, np.maximum(statistic, 0) / variance_factor)
        for level, members in groups.items():
            coef, error = (fits[level].coef[0], fits[level].standard_error[0]) if level in fits else (np.nan, np.nan)
            counts = {"covariate": term.name, "level": level, "n": members.sum()}
            counts["n_events"] = patients.event[members].sum()
            rows.append(counts | wald(coef, error * np.sqrt(variance_factor)) | {"interaction_p": interaction_p})
        if lacking := [level for level in groups if level not in fits]:
            notes.append(
                f"The score has no hazard ratio where {term.name} is {' or '.join(lacking)}: that takes at least "
                f"{MIN_EVENTS} events and a finite estimate. "
                + ("The test for interaction uses the other levels." if len(fits) > 1 else "Interaction is not tested.")
            )
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _groups(term: Term) -> dict[str, np.ndarray]:
    values = term.values
    if term.levels:
        return {level: values == position for level, position in sorted(zip(term.levels, count()))}
    distinct, median = np.unique(values[term.known]), np.nanmedian(values)
    if len(distinct) == 2:
        return {f"{value:.15g}": values == value for value in distinct}
    if median == distinct[-1]:
        return {f"< {median:g}": values < median, f"≥ {median:g}": values >= median}
    return {f"≤ {median:g}": values <= median, f"> {median:g}": values > median}


def _fit(patients: Patients, groups: list[np.ndarray]) -> CoxFit:
    """One slope for the score, in patients who are compared only within their group and stratum."""
    rows = np.any(groups, axis=0)
    strata = patients.strata * len(groups) + np.argmax(groups, axis=0)
    return fit_cox(patients.time[rows], patients.event[rows], patients.score.values[rows], strata[rows])
