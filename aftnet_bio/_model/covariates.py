"""Clinical covariates as unpenalised design columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aftnet_bio._model.factors import LONG_CODES, Factor, read_factor, without_codes
from aftnet_bio._wording import Notice, counted
from data_adapters import InputError
from data_adapters._shared.text import find_column

# Distances from the training mean, in standard deviations: of the median value, twice, and of a single one.
ANOTHER_UNIT_SDS = 20
SHIFTED_SDS = 3
OUTLIER_SDS = 6


@dataclass(frozen=True)
class NumericCovariate:
    """Enters as (value - center) / scale. A missing value takes the training mean."""

    name: str
    center: float
    scale: float
    codes: tuple[float, ...] | None  # if training had just two values

    @property
    def terms(self) -> list[str]:
        return [self.name]

    def read(self, values: pd.Series) -> Factor:
        """Codes for unknown are told by the training range, so that no patient's risk depends on who else is scored."""
        codes = [code for code in LONG_CODES if abs(code - self.center) > OUTLIER_SDS * self.scale]
        return without_codes(read_factor(values, "number", find_codes=False), codes)

    def encode(self, values: pd.Series) -> NDArray[np.float64]:
        return np.nan_to_num((self.read(values).values.to_numpy() - self.center) / self.scale)[:, None]

    def distances(self, values: pd.Series) -> NDArray[np.float64]:
        """How far each given value is from the training mean, in standard deviations. A flag's codes are not far."""
        encoded = self.encode(values.dropna())[:, 0]
        return np.where(np.isin(encoded, self.encode(pd.Series(self.codes or (), dtype=float))), 0, np.abs(encoded))

    def is_far(self, values: pd.Series) -> NDArray[np.bool_]:
        """For each given value. Less is far if most of them are."""
        distances = self.distances(values)
        return distances > (SHIFTED_SDS if distances.size and np.median(distances) > SHIFTED_SDS else OUTLIER_SDS)


@dataclass(frozen=True)
class CategoricalCovariate:
    """One 0/1 column for each level after the first. The first is the commonest, and stands in for a missing value."""

    name: str
    levels: tuple[str, ...]

    @property
    def terms(self) -> list[str]:
        return [f"{self.name}={level}" for level in self.levels[1:]]

    def read(self, values: pd.Series) -> Factor:
        factor = read_factor(values, "levels", self.levels)
        if unseen := sorted(set(factor.levels) - set(self.levels)):
            raise InputError(
                f"The covariate {self.name!r} has levels that the training cohort lacks: {', '.join(unseen[:5])}. "
                f"Recode them as one of: {', '.join(self.levels)}."
            )
        return factor

    def encode(self, values: pd.Series) -> NDArray[np.float64]:
        cells = self.read(values).values.to_numpy(dtype=object, na_value=None)  # pd.NA cannot be compared
        return (cells[:, None] == np.array(self.levels[1:], dtype=object)).astype(float)


Covariate = NumericCovariate | CategoricalCovariate


def learn_covariates(table: pd.DataFrame) -> tuple[Covariate, ...]:
    """Learn each column's coding. A category with no sample here keeps its column, so that folds agree."""
    learnt: list[Covariate] = []
    for name, values in table.items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            counts = values.value_counts()
            learnt.append(CategoricalCovariate(str(name), tuple(sorted(counts.index, key=lambda x: (-counts[x], x)))))
        else:
            center = float(values.mean()) if values.notna().any() else 0.0
            spread = float(values.std(ddof=0))
            codes = tuple(sorted(map(float, values.dropna().unique()))) if values.nunique() == 2 else None
            learnt.append(NumericCovariate(str(name), center, spread if spread > 0 else 1.0, codes))
    return tuple(learnt)


def encode_covariates(covariates: tuple[Covariate, ...], table: pd.DataFrame) -> NDArray[np.float64]:
    """The design matrix, samples x terms."""
    return np.hstack([np.empty((len(table), 0)), *(each.encode(_column(table, each.name)) for each in covariates)])


def level_members(covariate: Covariate, table: pd.DataFrame) -> dict[str, NDArray[np.bool_]]:
    """The samples of each level of a category or a flag, as the model codes them. A plain number has no levels."""
    values = _column(table, covariate.name)
    if isinstance(covariate, NumericCovariate):
        return {f"{code:g}": (values == code).to_numpy() for code in covariate.codes or ()}
    indicators = covariate.encode(values).astype(bool)
    return dict(zip(covariate.levels, np.vstack([~indicators.any(axis=1), indicators.T]), strict=True))


def check_covariates(covariates: tuple[Covariate, ...], table: pd.DataFrame) -> list[Notice]:
    """Refuse values that the coding cannot take, and return warnings about those that it may take wrongly."""
    warnings: list[Notice] = []
    for covariate in covariates:
        factor = covariate.read(_column(table, covariate.name))
        warnings += factor.notices
        if n_missing := factor.values.isna().sum():
            stand_in = "mean" if isinstance(covariate, NumericCovariate) else "commonest level"
            warnings.append(
                Notice(
                    "covariate-missing",
                    f"{covariate.name} is missing for {counted(n_missing, 'sample')}, "
                    f"so the training {stand_in} is used.",
                )
            )
        if isinstance(covariate, NumericCovariate):
            warnings += _check_range(covariate, factor.values)
    return warnings


def _check_range(covariate: NumericCovariate, values: pd.Series) -> list[Notice]:
    distances = covariate.distances(values)
    typical = np.median(distances) if distances.size else 0
    training = f"the training mean ({covariate.center:.4g}, with standard deviation {covariate.scale:.4g})"
    if typical > ANOTHER_UNIT_SDS:
        raise InputError(f"{covariate.name} lies far from {training}. Convert it to the training cohort's unit.")
    if covariate.codes and len(others := sorted(set(values.dropna()) - set(covariate.codes))):
        first, second = covariate.codes
        return [
            Notice(
                "covariate-coding",
                f"{covariate.name} was {first:g} or {second:g} in training, and has {others[-1]:g} here. "
                "Check its coding.",
            )
        ]
    n_far = int(covariate.is_far(values).sum())
    if not n_far:
        return []
    return [
        Notice(
            "covariate-far",
            f"{covariate.name} lies far from {training} for {counted(n_far, 'sample')}, whose risk it will dominate. "
            "Check its unit, and look for codes such as 999.",
        )
    ]


def _column(table: pd.DataFrame, name: str) -> pd.Series:
    column = find_column(table, name)
    if column is None:
        raise InputError(
            f"The model needs the clinical covariate {name}, which this cohort lacks. "
            "Give a clinical table that has a column of that name."
        )
    return table[column]


def independent_columns(design: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark the columns that add something to the intercept and to those before them. The rest cannot be estimated."""
    keep = np.zeros(design.shape[1], dtype=bool)
    centred = design - design.mean(axis=0)
    for column in range(design.shape[1]):
        keep[column] = True
        keep[column] = np.linalg.matrix_rank(centred[:, keep], tol=1e-8) == keep.sum()
    return keep
