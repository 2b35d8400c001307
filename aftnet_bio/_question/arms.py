"""The two arms of a treatment column."""

from collections.abc import Collection

import pandas as pd

from aftnet_bio._model.factors import Factor, as_labels, read_factor
from aftnet_bio._question.conditions import has_level, levels_of, listed_levels
from data_adapters import InputError
from data_adapters._shared.options import option
from data_adapters._shared.text import find_column

_NO, _YES = ("0", "no"), ("1", "yes")
_CONTROLS = (*_NO, "negative", "none", "placebo", "control", "untreated", "observation", "standard")


def find_arms(cells: pd.Series, treated: str = "") -> tuple[str, str]:
    """The control arm and the treated one. Unless one is named, or reads as a control, the first is the control."""
    factor = read_factor(cells)
    if len(arms := levels_of(factor)) != 2:
        remedy = f" Keep two of them with {option('where', f'{cells.name} in A,B')}." * (len(arms) > 2)
        raise InputError(
            f"The treatment column {cells.name!r} must have two arms among the patients who are kept, and it has "
            f"{len(arms):,}: {listed_levels(factor)}.{remedy}"
        )
    if treated and not (named := _level(factor, treated)):
        raise InputError(f"{cells.name} has no arm {treated!r}. Its arms are: {listed_levels(factor)}.")
    controls = set(arms) - {named} if treated else {_level(factor, word) for word in _CONTROLS}
    control, other = sorted(arms, key=lambda arm: arm not in controls)
    return control, other


def as_arms(cells: pd.Series, arms: tuple[str, ...]) -> pd.Series:
    """Categories, the control first. One cohort's 1 and 0 are another's yes and no."""
    factor, known = read_factor(cells), Factor(pd.Series(arms, dtype="category"))
    names = {level: _level(known, level) for level in levels_of(factor)}
    if others := [level for level, arm in names.items() if not arm]:
        raise InputError(
            f"The treatment column {cells.name!r} has {others[0]!r}, and the arms are {arms[0]!r} and {arms[1]!r}. "
            f"Code the arms alike in every cohort, or keep only those two with {option('where')}."
        )
    return as_labels(factor.values).map(names).astype(pd.CategoricalDtype(pd.Index(arms, dtype=object)))


def check_not_in_score(arms: pd.Series | None, covariates: Collection[str]) -> None:
    if arms is not None and find_column(list(covariates), str(arms.name)):
        raise InputError(
            f"{arms.name} is a covariate of the score, so the risk groups depend on it and cannot show whom it helps. "
            f"Fit the score without it, naming it in {option('adjust')} instead, or do without {option('treatment')}."
        )


def _level(factor: Factor, typed: str) -> str:
    """The level that is meant, or an empty string."""
    word = Factor(pd.Series([typed], dtype="category"))
    synonyms = next((words for words in (_NO, _YES) if any(map(word.level, words))), ())
    found = (as_labels(factor.values[has_level(factor, each)]) for each in (typed, *synonyms))
    return next((labels.iloc[0] for labels in found if len(labels)), "")
